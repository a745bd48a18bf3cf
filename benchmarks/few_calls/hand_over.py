"""What the default gains by handing over to cross-entropy, where noise is not what limits it."""

from __future__ import annotations

import numpy as np

from benchmarks.harness import print_table
from benchmarks.search.bbob import UNTUNED_FUNCTIONS, Case
from benchmarks.search.regret import regret
from benchmarks.search.study import Study, logs

_SIZES = ((3, 600), (6, 1200))  # variables and calls
_NOISES = ("none", "moderate Gaussian", "severe Cauchy", "additive", "severe Gaussian")
_SCHEMES = {"auto": "noisyopt", "gp": "noisyopt, gp", "ce": "noisyopt, ce"}


def _mean(study: Study, scheme: str, noise: str) -> float:
    """One run of each case, with the seeds taking turns."""
    cases = [Case(f, d, noise, calls) for d, calls in _SIZES for f in UNTUNED_FUNCTIONS]
    jobs = [(scheme, case, study.seeds[i % len(study.seeds)]) for i, case in enumerate(cases)]
    return float(np.exp(logs(study.collect(regret, jobs)).mean()))


def report(study: Study) -> None:
    rows = [[n, *(_mean(study, scheme, n) for scheme in _SCHEMES.values())] for n in _NOISES]
    print_table("Regret on BBOB", ["Noise", *_SCHEMES], rows)
