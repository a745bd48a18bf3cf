"""Cross-entropy: the default method, its several runs, and its classic form."""
