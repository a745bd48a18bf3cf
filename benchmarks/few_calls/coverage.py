"""Whether the interval holds when the clean-up has four calls."""

from __future__ import annotations

from benchmarks.search.honesty import report_coverage
from benchmarks.search.study import Study


def report(study: Study) -> None:
    report_coverage(study, budget=60, runs=100 * len(study.seeds))
