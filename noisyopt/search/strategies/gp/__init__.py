"""The search for small budgets, which asks a Gaussian process where to call next."""
