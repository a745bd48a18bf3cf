"""noisyopt against the noisy optimisers in common use."""
