"""Real simulations, whose noise is the model's own: the benchmark that judges the search."""
