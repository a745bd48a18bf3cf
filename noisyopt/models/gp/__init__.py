"""A Gaussian process of the expected value, which also learns the noise. See docs/gp.md."""
