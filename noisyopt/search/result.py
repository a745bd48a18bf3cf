"""What a search returns."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from noisyopt.core import checks
from noisyopt.core.arrays import Floats, Ints
from noisyopt.report.export import as_frame, as_plain
from noisyopt.report.findings import Findings
from noisyopt.report.layout import as_html, as_text
from noisyopt.report.naming import renamed
from noisyopt.report.printed import parts_of
from noisyopt.search.reporting import Background, findings_of, page_for
from noisyopt.selection.result import Selection
from noisyopt.selection.verdict import Ending

_TABLES = ("history", "finalists", "constraints", "failures")
_LONGEST_HISTORY = 2000


class Result(OptimizeResult):  # type: ignore[misc]
    """What a search returns: a SciPy ``OptimizeResult`` that prints in plain words.

    Values have the sign that the objective gave them.

    Attributes:
        x: The answer: an array, or a dict for named variables.
        fun: The expected value at ``x``, or the statistic that ``objective`` names, estimated from
            replications that had no part in choosing it. In an unconfirmed result it is only the
            search's own estimate.
        stderr: The standard error of ``fun``, or NaN if the answer was not measured.
        ci: The confidence interval (low, high) of ``fun``. Its ends are NaN if there is none.
        success: Whether ``status`` is 0.
        status: 0 if the answer is confirmed, 1 if it is unconfirmed, 2 if nothing is feasible or
            the objective fails at the answer, and 99 if the callback stopped the search.
        message: How the run ended, and anything that the reader of the answer should know.
        guarantee: What ``cleanup="kn++"`` promises about the finalists, or None.
        nfev: The calls of the objective, clean-up included.
        nit: The generations, or the batches of the Gaussian process.
        method: The method that gave the answer: "gp", "ce" or "mras".
        model: What the Gaussian process learnt about each variable, as `noisyopt.plot.model`
            draws it. It is also given if large noise made that search hand over to cross-entropy,
            and is None for the other methods.
        history: A dict for each generation, with ``nit``, ``nfev``, the centre ``x``, the mean
            ``fun`` of its draws with its ``stderr``, the ``population``, and the standard
            deviation of the ``noise``. While the Gaussian process runs, ``x`` is its answer so far
            and ``fun`` what it expects there. A long history is thinned to at most 2,000 entries.
        finalists: A dict for each point in the clean-up, with ``x``, ``mean``, ``stderr``,
            ``count`` and ``selected``, and under noisy constraints ``p_feasible``.
        constraints: A dict for each noisy constraint at ``x``, with ``name``, ``low``, ``high``,
            ``mean``, ``stderr`` and ``p_feasible``.
        p_feasible: The probability that ``x`` keeps all noisy constraints, or None without any.
        failures: A dict for each call that failed, under an ``on_error`` that lets the run go on,
            with its ``x``, ``seed``, ``error`` and the ``action`` that was taken.
        failure_rate: The share of the clean-up's calls at ``x`` that failed, or None if it made
            no calls there. ``fun`` is the mean of the calls that succeed.
        confidence: That of ``ci``, or None if the answer was not measured.
        improvement: With a ``baseline``, a dict: the ``mean`` gain over it with its ``stderr`` and
            ``ci``, and the value of the ``baseline``. Above 0 is a gain, whether the search
            minimised or maximised. It is None without a baseline, or if nothing was measured.
        outputs: For each output that has a name, a dict: its ``mean`` at ``x`` with its ``stderr``
            and ``ci``, from the calls that measured ``fun``. With a baseline, ``baseline`` is the
            same dict for that design.

    Example:
        >>> import noisyopt
        >>> def cost(x, rng):
        ...     return (x[0] - 1) ** 2 + rng.normal(0, 0.1)
        >>> result = noisyopt.minimize(cost, bounds=[(-5, 5)], budget=40, rng=1)
        >>> result.success, result.method
        (True, 'gp')
        >>> sorted(result.to_dict()["history"][0])
        ['fun', 'nfev', 'nit', 'noise', 'population', 'stderr', 'x']
    """

    _background = Background({})

    def to_dict(self) -> dict[str, Any]:
        """Give the result as plain data, to store or to send.

        Returns:
            Every field by its name, as plain dicts, lists, numbers and text.
        """
        return {name: as_plain(value) for name, value in self.items()}

    def to_pandas(self, table: str = "history") -> Any:
        """Give one of the result's lists as a table. It needs pandas.

        Args:
            table: "history", "finalists", "constraints" or "failures".

        Returns:
            A DataFrame with a row for each entry of that list.
        """
        rows = self[checks.one_of("table", table, _TABLES)]
        return as_frame({name: [row[name] for row in rows] for name in rows[:1] and rows[0]})

    def to_html(
        self, path: str | os.PathLike[str] | None = None, *, names: Mapping[str, str] | None = None
    ) -> str:
        """Make a report of one page, which needs no other file and no network.

        It gives the decision in plain words, the evidence for it, and what was run.

        Args:
            path: A file to write it to.
            names: The reader's names for variables and outputs, by those that the page would show,
                as in ``{"value": "daily profit", "x[0]": "price"}``.

        Returns:
            The page's HTML.
        """
        return page_for(renamed(self._findings(), names), self._background, path)

    def __repr__(self) -> str:
        return as_text(parts_of(self._findings()))

    def _repr_html_(self) -> str:
        return as_html(parts_of(self._findings()))

    def _findings(self) -> Findings:
        return findings_of(self, self._background.setup)


def with_background(result: Result, background: Background) -> Result:
    """It is kept apart from the fields, which are what users store and compare."""
    object.__setattr__(result, "_background", background)
    return result


class History:
    """A dict for each generation; for every second, fourth and so on, once there are many."""

    def __init__(self) -> None:
        self.entries: list[dict[str, Any]] = []
        self.generations = 0
        self._stride = 1

    def add(
        self, nfev: int, x: Any, values: Floats, streams: Ints, population: int, noise: float
    ) -> None:
        """``values`` are the generation's first replications, in the objective's own sign."""
        finite = np.isfinite(values)
        values, streams = values[finite], streams[finite] - streams.min()
        n, independent = len(values), np.count_nonzero(np.bincount(streams))
        mean = float(values.sum()) / n if n else math.nan
        deviations = np.bincount(streams, values - mean)  # values on one stream err together
        stderr = math.nan
        if independent > 1:
            stderr = math.sqrt(deviations @ deviations * independent / (independent - 1)) / n
        self.add_level(nfev, x, mean, stderr, population, noise)

    def add_level(
        self, nfev: int, x: Any, mean: float, stderr: float, population: int, noise: float
    ) -> None:
        level = {"x": x, "fun": mean, "stderr": stderr, "population": population, "noise": noise}
        self._append({"nit": 0, "nfev": nfev} | level)

    def repeat(self, nfev: int, population: int) -> None:
        """For calls that went elsewhere, and left the search's best guess as it was."""
        self._append(self.entries[-1] | {"nfev": nfev, "population": population})

    def _append(self, entry: dict[str, Any]) -> None:
        if self.entries and self.entries[-1]["nit"] % self._stride:
            self.entries.pop()
        self.generations += 1
        self.entries.append(entry | {"nit": self.generations})
        if len(self.entries) > _LONGEST_HISTORY:
            self._stride *= 2
            self.entries = self.entries[1:-1:2] + self.entries[-1:]


def make_result(ending: Ending, x: Any, fun: float, nfev: int, history: History) -> Result:
    """A result with no error bar yet."""
    return Result(
        x=x,
        fun=fun,
        stderr=math.nan,
        ci=(math.nan, math.nan),
        status=ending.verdict.status,
        **ending.fields,
        nfev=nfev,
        nit=history.generations,
        history=list(history.entries),
        finalists=[],
        constraints=[],
        p_feasible=None,
        failures=[],
        failure_rate=None,
        method=None,
        model=None,
        confidence=None,
        improvement=None,
        outputs={},
    )


def result_of(selection: Selection, ending: Ending, nfev: int, history: History) -> Result:
    """The result of a search that ended in this clean-up."""
    result = make_result(ending, selection.best, math.nan, nfev, history)
    result.finalists = finalists_of(selection)
    if selection.selected:
        measured: tuple[str, ...] = (
            "fun",
            "stderr",
            "ci",
            "constraints",
            "p_feasible",
            "failure_rate",
        )
        measured += ("confidence", "improvement", "outputs")
        result.update({name: getattr(selection, name) for name in measured})
    else:  # every finalist failed
        result.update(x=selection.designs[0], fun=float(selection.means[0]))
    return result


def finalists_of(selection: Selection) -> list[dict[str, Any]]:
    columns: dict[str, Any] = {
        "mean": selection.means,
        "stderr": selection.stderrs,
        "count": selection.counts,
    }
    columns["selected"] = np.isin(np.arange(len(selection.counts)), selection.selected)
    if selection.feasibilities is not None:
        columns["p_feasible"] = selection.feasibilities
    return [
        {"x": x} | {name: column[index].item() for name, column in columns.items()}
        for index, x in enumerate(selection.designs)
    ]
