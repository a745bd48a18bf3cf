"""Searching for a quantile or a CVaR, and the intervals of statistics."""
