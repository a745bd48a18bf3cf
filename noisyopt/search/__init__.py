"""Search: spaces, sampling distributions, cross-entropy, MRAS and the loop that drives both."""
