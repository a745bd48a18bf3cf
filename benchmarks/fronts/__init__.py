"""Several noisy objectives: the plugins against fixed averaging."""
