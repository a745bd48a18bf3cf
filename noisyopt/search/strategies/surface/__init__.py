"""The search by response surfaces: for counts, and for the approach to a noisy limit."""
