"""The mathematics: pure NumPy and SciPy. Smaller is better, and designs lie on the last axis."""
