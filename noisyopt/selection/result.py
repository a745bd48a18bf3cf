"""What a selection procedure returns."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, ClassVar, NamedTuple

import numpy as np

from noisyopt.core import evidence
from noisyopt.core.arrays import Floats, Ints, ranking
from noisyopt.core.paired import View, pairs_of
from noisyopt.core.statistics import RunningStatistics, Statistics
from noisyopt.report import words
from noisyopt.report.designs import point_of, readable
from noisyopt.report.export import as_frame, as_plain
from noisyopt.report.findings import Design, Findings
from noisyopt.report.layout import as_html, as_text
from noisyopt.report.naming import renamed
from noisyopt.report.page import page_of
from noisyopt.report.printed import parts_of
from noisyopt.selection.verdict import Ending, Verdict

_DESIGNS_PRINTED, _DESIGNS_ON_A_PAGE = 20, 50
_WELL_RUN = 10  # calls
_BOUNDS = {"pcs": "the chance of a right choice", "eoc": "the expected loss"}


class Standard(NamedTuple):
    """What is known of the standard. A known mean has no error and no replications."""

    mean: float
    stderr: float
    replications: int


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Selection:
    """The chosen designs, and the evidence for them. Values are in the objective's own sign.

    From ``select_pareto``, ``selected`` is the front in order of the first objective, and ``means``
    and ``stderrs`` have a column for each objective.

    Attributes:
        selected: Indices into ``designs``, best first. Empty if the standard stays. A design
            that was ruled out for its failures is never selected.
        best: The first selected design itself; else the standard, or None.
        designs: All the designs.
        means: Each design's sample mean. The winner's flatters it, since it was chosen for it.
            On shared streams, each is corrected for the streams that its design did not run.
        stderrs: The standard error of each mean.
        counts: The replications behind each mean.
        nfev: All calls of the objective.
        pcs: The probability of correct selection, P(CS): a lower bound on the posterior
            probability that the choice is the best.
        eoc: The expected opportunity cost, EOC: an upper bound on the posterior expected loss
            from the choice. Either is NaN where its bound would say nothing, and the message
            then tells why.
        guarantee: What is promised, starting with "proven", "asymptotic" or "heuristic"; or None.
        message: Why the procedure stopped.
        success: False if the run was cut short, every design failed, or none is feasible at the
            confidence asked for.
        fun: After a clean-up, the winner's value from replications that had no part in the choice.
        stderr: The standard error of ``fun``.
        ci: The confidence interval of ``fun``.
        standard: After a comparison with a standard, its ``mean``, ``stderr`` and ``replications``.
        constraints: Under ``noisy_constraints``, a dict for each, about ``best``: its ``name``,
            ``low``, ``high``, ``mean``, ``stderr`` and ``p_feasible``.
        p_feasible: The posterior probability that ``best`` keeps them all.
        feasibilities: That probability for each design.
        failures: The replications that failed, under an ``on_error`` that lets the run go on.
        failure_rate: The share of the calls of ``best`` that failed, or of all the selected after
            a front's clean-up. ``means`` and ``fun`` are of the calls that succeed.
        confidence: That of ``ci`` and of the intervals in ``outputs``.
        improvement: After a clean-up with a baseline, the gain over it, as in `Result`.
        outputs: Each named output at ``best``, as in `Result`. Unless a clean-up measured them,
            they are of the calls that chose it.

    Example:
        >>> import noisyopt
        >>> def cost(design, rng):
        ...     return rng.normal(design, 1.0)
        >>> selection = noisyopt.select_best(cost, [3.0, 1.0, 5.0], budget=90, rng=1)
        >>> selection.best, selection.selected, selection.nfev
        (1.0, [1], 90)
        >>> selection.pcs > 0.95
        True
    """

    selected: list[int]
    best: Any
    designs: Sequence[Any]
    means: Floats
    stderrs: Floats
    counts: Ints
    nfev: int
    pcs: float
    eoc: float
    guarantee: str | None
    message: str
    success: bool = True
    fun: float | None = None
    stderr: float | None = None
    ci: tuple[float, float] | None = None
    standard: Standard | None = None
    constraints: list[dict[str, Any]] = field(default_factory=list)
    p_feasible: float | None = None
    feasibilities: Floats | None = None
    failures: list[dict[str, Any]] = field(default_factory=list)
    failure_rate: float | None = None
    confidence: float | None = None
    improvement: dict[str, Any] | None = None
    outputs: dict[str, dict[str, Any]] = field(default_factory=dict)
    _setup: ClassVar[Mapping[str, Any]] = {}  # see with_setup

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"outputs": {}} | state)  # which an older pickle lacks

    def to_dict(self) -> dict[str, Any]:
        """Give the selection as plain data, to store or to send.

        Returns:
            Every field by its name, the designs included, as plain dicts, lists, numbers and text.
        """
        data = {each.name: getattr(self, each.name) for each in fields(self)}
        data |= {
            "best": point_of(self.best),
            "designs": list(map(point_of, self.designs)),
            "standard": self.standard and self.standard._asdict(),
        }
        return {name: as_plain(value) for name, value in data.items()}

    def to_pandas(self) -> Any:
        """Give the designs and their estimates as a table. It needs pandas.

        Returns:
            A DataFrame with a row for each design, in their own order. Its columns are ``design``,
            ``selected``, ``mean``, ``stderr`` and ``count``, and under noisy constraints
            ``p_feasible``. Several objectives give ``mean_1``, ``stderr_1``, ``mean_2`` and so on.
        """
        selected = np.isin(np.arange(len(self.counts)), self.selected)
        columns: dict[str, Any] = {"design": list(self.designs), "selected": selected}
        for suffix, means, stderrs in self._objectives():
            columns |= {f"mean{suffix}": means, f"stderr{suffix}": stderrs}
        columns["count"] = self.counts
        if self.feasibilities is not None:
            columns["p_feasible"] = self.feasibilities
        return as_frame(columns)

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
        return page_of(renamed(findings_of(self, _DESIGNS_ON_A_PAGE), names), path)

    def __repr__(self) -> str:
        return as_text(parts_of(findings_of(self)))

    def _repr_html_(self) -> str:
        return as_html(parts_of(findings_of(self)))

    def _objectives(self) -> list[tuple[str, Floats, Floats]]:
        if self.means.ndim == 1:
            return [("", self.means, self.stderrs)]
        columns = enumerate(zip(self.means.T, self.stderrs.T, strict=True), start=1)
        return [(f"_{number}", means, stderrs) for number, (means, stderrs) in columns]


def findings_of(selection: Selection, most: int = _DESIGNS_PRINTED) -> Findings:
    """With the selected designs, and then the nearest to them; for a front, the most sampled."""
    means, selected, k = selection.means, selection.selected, len(selection.counts)
    rest, distances = np.setdiff1d(np.arange(k), selected), -selection.counts.astype(float)
    if means.ndim == 1 and selected and np.isfinite(means[selected[-1]]):
        distances = np.abs(means - means[selected[-1]])
    chances, is_counted = selection.feasibilities, selection._setup.get("is_counted", True)
    designs = [
        Design(
            readable(selection.designs[index]),
            place < len(selected),
            np.ravel(means[index]).tolist(),
            np.ravel(selection.stderrs[index]).tolist(),
            int(selection.counts[index]) if is_counted else None,
            None if chances is None else float(chances[index]),
        )
        for place, index in enumerate([*selected, *rest[ranking(distances[rest])].tolist()][:most])
    ]
    return Findings.of(
        vars(selection),
        x=readable(selection.best),
        setup=selection._setup,
        nfev=selection.nfev if is_counted else None,
        is_confirmed=selection.success,
        designs=designs,
        design_count=k,
        selected_count=len(selected),
    )


def with_setup(selection: Selection, **setup: Any) -> Selection:
    """With what its report says was run. That is no field, so ``replace`` leaves it behind."""
    object.__setattr__(selection, "_setup", setup)
    return selection


class Conclusion(NamedTuple):
    """A selection's evidence, and the ending that gives it its success, guarantee and message."""

    selection: Selection
    ending: Ending


def tabulate(
    designs: Sequence[Any], statistics: Statistics, view: View, selected: Ints, signs: Any
) -> Selection:
    """The designs' samples and a choice among them, with no evidence for it yet."""
    counts, stderrs = statistics.counts, statistics.stderrs
    if view.anchors is not None:  # the anchors' further streams have a part in each mean
        own, most = np.maximum(view.counts, 1), view.counts[view.anchors].max(initial=1)
        share = np.minimum(own / most, 1)
        stderrs = np.sqrt(stderrs.T**2 * share + view.variances.T / own * (1 - share)).T
    return Selection(
        selected=selected.tolist(),
        best=designs[selected[0]] if len(selected) else None,
        designs=designs,
        means=signs * np.where(counts > 0, view.means.T, np.nan).T,
        stderrs=np.where(statistics.means < np.inf, stderrs, np.nan),
        counts=counts.copy(),
        nfev=int(counts.sum()),
        pcs=math.nan,
        eoc=math.nan,
        guarantee=None,
        message="",
    )


def summarise(
    designs: Sequence[Any],
    statistics: RunningStatistics,
    selected: Ints,
    sign: float,
    known_mean: float | None = None,
) -> Selection:
    """With P(CS) and EOC. ``known_mean`` is that of design 0, a standard that was never sampled."""
    view, chosen = View(*statistics.arrays), np.isin(np.arange(len(designs)), selected)
    paired = pairs_of(statistics) if known_mean is None else None
    if paired and paired.comparable[chosen].any():
        view = paired.anchored(chosen)
    table = tabulate(designs, statistics, view, selected, sign)
    means, variances = view.means.copy(), view.variances
    if known_mean is not None:
        means[0], variances[0] = known_mean, 0.0
        table.means[0], table.stderrs[0] = sign * known_mean, 0.0
    if len(selected) and len(selected) == np.count_nonzero(~statistics.failed):
        return replace(table, pcs=1.0, eoc=0.0)
    if len(selected) and has_evidence(statistics, first=int(known_mean is not None)):
        pcs, eoc = evidence.of_choice(means, variances, statistics.counts, selected)
        return replace(table, pcs=pcs, eoc=eoc)
    return table


def with_gaps_explained(conclusion: Conclusion, statistics: RunningStatistics) -> Conclusion:
    """Says which designs were never run, and why P(CS) or the expected loss is absent."""
    (selection, ending), k = conclusion, len(statistics.counts)
    absent = [text for name, text in _BOUNDS.items() if math.isnan(getattr(selection, name))]
    untried = int(np.count_nonzero(selection.counts == 0))
    is_quiet = statistics.silent and statistics.scatter[1] and not untried
    if not (absent and selection.selected) or is_quiet:
        return conclusion
    if untried:
        why = f"{untried:,} of the {k:,} designs were never run"
    else:
        why = "the designs have too few calls each for a useful bound"
    note = f"There is no figure for {' or '.join(absent)}, since {why}."
    field = np.flatnonzero((statistics.counts >= _WELL_RUN) & ~statistics.failed)
    if len(selection.selected) < len(field) < k and np.isin(selection.selected, field).all():
        some = summarise(
            field.tolist(), statistics.of(field), field.searchsorted(selection.selected), 1
        )
        if math.isfinite(some.eoc):
            note += (
                f" Among the {len(field):,} with {_WELL_RUN} calls or more, the expected loss is "
                f"at most {some.eoc:.3g}."
            )
    return Conclusion(selection, ending.noting(note))


def with_failure_rate(
    conclusion: Conclusion, failures: int, calls: int, *, any_failed: bool
) -> Conclusion:
    """The counts are the answer's. The message gives them if any call of the run failed."""
    selection, ending = conclusion
    if any_failed and calls:
        what = "each design's value" if selection.fun is None else "its value"
        ending = ending.noting(
            f"At the answer {failures:,} of {calls:,} calls failed, and {what} is the mean of the "
            "calls that succeed."
        )
    return Conclusion(replace(selection, failure_rate=failures / calls if calls else None), ending)


def has_evidence(statistics: Statistics, first: int = 0) -> bool:
    """Silence that is too short to mean no noise is no evidence either."""
    return bool(
        statistics.counts[first:].all() and (not statistics.silent or statistics.noise_free)
    )


def requiring_feasibility(
    ending: Ending, chance: float, confidence: float, subject: str = "design is"
) -> Ending:
    if chance >= confidence:
        return ending
    odds = words.chance(chance)
    closest = f"The one returned comes closest, and its chance to keep the limits is {odds}."
    return ending.overruled(
        Verdict.INFEASIBLE, subject=subject, confidence=confidence, closest=closest
    )
