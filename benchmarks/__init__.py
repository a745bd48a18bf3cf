"""Measurements behind the figures in the docs. Run each as ``python -m benchmarks.NAME``."""

import os

# One BLAS thread, so that timings compare and parallel runs do not fight over cores.
for _variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(_variable, "1")
