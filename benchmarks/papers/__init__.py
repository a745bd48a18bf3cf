"""The four papers' results beside ours: ``python -m benchmarks.papers``."""
