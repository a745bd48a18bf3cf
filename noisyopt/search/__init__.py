"""Search: spaces, sampling distributions, the methods and the one loop that drives them."""
