"""The evidence in runs that were made elsewhere, and where the next ones should go."""

from __future__ import annotations

import warnings
from dataclasses import dataclass, replace
from difflib import get_close_matches

import numpy as np

from noisyopt.core import evidence
from noisyopt.core.arrays import Floats, Ints, ranking
from noisyopt.core.blocks import compare_in_blocks, fold_inflation
from noisyopt.core.checks import LONGEST_COMPARED
from noisyopt.core.interval import Estimate, estimate, student, tied
from noisyopt.core.noise import count_unit, looks_binary
from noisyopt.core.paired import View, keeping_pace
from noisyopt.core.skew import skewness_of_each
from noisyopt.core.statistics import RunningStatistics
from noisyopt.selection.allocate import allocation_rule, checked_extra
from noisyopt.selection.procedures.stages import Options
from noisyopt.selection.result import Selection, has_evidence, tabulate
from noisyopt.tables import Results
from noisyopt.tables.groups import joined, means_of, one_of_each, places_within


@dataclass(frozen=True)
class Samples:
    """The values that count as independent, and how many runs each is the mean of."""

    owners: Ints
    values: Floats
    sizes: Ints
    blocks: Ints | None

    def merged(self, groups: Ints, blocks: Ints | None) -> Samples:
        sizes = np.bincount(groups, self.sizes).astype(np.int64)
        return Samples(
            one_of_each(groups, self.owners), means_of(groups, self.values), sizes, blocks
        )


class Recorded:
    """A table's results, with smaller better, and the choice of the best ``m``."""

    def __init__(self, results: Results, m: int, sign: float, batch_size: int) -> None:
        self.results, self.m, self.sign, self.batch_size = results, m, sign, batch_size
        self.statistics = RunningStatistics(len(results.names))
        self.samples: Samples | None = None
        if results.moments:
            self._add_summaries()
            self.runs = self.statistics.counts
        else:
            self.samples = samples = _samples(results, sign, batch_size)
            self.statistics.add(samples.owners, samples.values)
            self.runs = np.bincount(samples.owners, samples.sizes).astype(np.int64)

        self.means, self.view = self.statistics.means, View(*self.statistics.arrays)
        self.paired = np.zeros(len(self.runs), bool)
        if self.samples and self.samples.blocks is not None:
            arrays = self.samples.owners, self.samples.blocks, self.samples.values
            comparison = compare_in_blocks(self.statistics, *arrays, m)
            if comparison.paired.any():
                self.means, self.view, self.paired = comparison
        if results.blocks and results.blocks.folds:
            inflation = fold_inflation(self.runs, results.blocks.folds)
            self.statistics.squares *= inflation
            self.view = self.view._replace(variances=self.view.variances * inflation)
        self.order = ranking(self.means)

    def _add_summaries(self) -> None:
        results, moments = self.results, self.results.moments
        assert moments
        if self.batch_size > 1:
            raise ValueError("--batch-size needs single runs, and this table holds summaries")
        if moments.counts is None or moments.variances is None:
            self.statistics.add(results.owners, self.sign * results.values)
            return
        squares, places = moments.variances * (moments.counts - 1), places_within(results.owners)
        # A merge takes each design once.
        for rows in np.split(places.argsort(kind="stable"), np.bincount(places).cumsum()[:-1]):
            means = self.sign * results.values[rows]
            self.statistics.merge(results.owners[rows], moments.counts[rows], means, squares[rows])

    @property
    def counts_are_known(self) -> bool:
        return not self.results.moments or self.results.moments.counts is not None

    @property
    def averaged(self) -> bool:
        """Whether some design has several runs in one block."""
        return bool((self.runs > self.statistics.counts * self.batch_size).any())

    @property
    def corrected(self) -> bool:
        """Whether some means allow for the blocks that their designs lack."""
        return not np.array_equal(self.means, self.statistics.means)

    @property
    def paired_lead(self) -> tuple[float, float] | None:
        """Of the worst selected design over the best other one, and its standard error."""
        last, rival = self.order[self.m - 1 : self.m + 1]
        if not self.paired[rival]:
            return None
        means, variances, counts, _ = self.view
        return float(means[rival] - means[last]), float(np.sqrt(variances[rival] / counts[rival]))

    def selection(self) -> Selection:
        selected, (means, variances, counts, _) = self.order[: self.m], self.view
        own = View(*self.statistics.arrays)
        table = tabulate(
            self.results.names, self.statistics, own._replace(means=self.means), selected, self.sign
        )
        table = replace(table, counts=self.runs, nfev=int(self.runs.sum()))
        if not has_evidence(self.statistics):
            return table
        pcs, eoc = evidence.of_choice(means, variances, counts, selected)
        return replace(table, pcs=pcs, eoc=eoc)

    def intervals(self, confidence: float) -> list[Estimate]:
        statistics = self.statistics
        if self.samples and looks_binary(self.samples.values) and not self.corrected:
            values = self.sign * self.samples.values[self.samples.owners.argsort(kind="stable")]
            parts = np.split(values, statistics.counts.cumsum()[:-1])
            return [estimate(part, confidence) for part in parts]
        means, stderrs = (self.sign * self.means).tolist(), statistics.stderrs.tolist()
        columns = zip(means, stderrs, statistics.counts.tolist(), self._skews(), strict=True)
        intervals = [student(mean, error, n, confidence, skew) for mean, error, n, skew in columns]
        if self.samples and not statistics.noise_free and (unit := count_unit(self.samples.values)):
            steps = np.sqrt(np.fmax(statistics.cautious_variances, unit**2)).tolist()
            for i in np.flatnonzero(statistics.stderrs == 0).tolist():  # counts tie by chance
                intervals[i] = tied(means[i], statistics.counts[i], confidence, steps[i], steps[i])
        return intervals

    def _skews(self) -> list[float]:
        """Of each mean. A summary does not tell it."""
        counts = np.maximum(self.statistics.counts, 1)
        if self.samples is None:
            return [0.0] * len(counts)
        values, owners = self.sign * self.samples.values, self.samples.owners
        return list((skewness_of_each(values, owners, len(counts)) / np.sqrt(counts)).tolist())

    def next_runs(self, extra: int, procedure: str | None, delta: float | None) -> Ints:
        """In whole batches."""
        if not self.counts_are_known:
            raise ValueError("--next needs the number of runs behind each mean: give --runs")
        means, variances, counts, anchors = self.view
        # A value that is the mean of several runs stands for that many, each as much noisier.
        batches = self.runs // self.batch_size
        variances = variances * batches / counts
        rule = allocation_rule(
            len(means), self.m, procedure, delta, Options(), crn=anchors is not None
        )
        stage = rule(means, variances, batches, checked_extra(extra) // self.batch_size, self.m)
        if anchors is not None:
            view = View(means, variances, batches, anchors)
            stage = keeping_pace(stage, view, batches, np.ones(len(means), bool))
        return stage * self.batch_size


def _samples(results: Results, sign: float, batch_size: int) -> Samples:
    owners, blocks = results.owners, results.blocks
    samples = Samples(
        owners, sign * results.values, np.ones_like(owners), blocks.codes if blocks else None
    )
    if blocks and (groups := joined(owners, blocks.codes)).max() + 1 < len(groups):
        samples = samples.merged(groups, one_of_each(groups, blocks.codes))
    counts = np.bincount(samples.owners)
    _check_counts(results, counts, batch_size)
    return _in_batches(samples, counts, batch_size) if batch_size > 1 else samples


def _check_counts(results: Results, counts: Ints, size: int) -> None:
    fewest = results.names[counts.argmin()]
    if counts.min() < size:
        raise ValueError(f"--batch-size {size} is more than the {counts.min()} runs of {fewest!r}")
    if counts.max() < 2 * size:
        raise ValueError(
            f"no design has {2 * size} runs, so the noise is unknown ({results.source}). The file "
            "must hold several runs of a design, or a column called 'sd' or 'se' beside the means. "
            "If the designs are named elsewhere, give --design"
        )
    if counts.min() < 2 * size:
        others = [
            name for name in results.names if name != fewest and len(name) <= LONGEST_COMPARED
        ]
        alike = "".join(f" Is it {name!r}?" for name in get_close_matches(fewest, others, 1, 0.8))
        message = f"{fewest!r} has one value, so its noise is taken from the others.{alike}"
        warnings.warn(message, stacklevel=1)
    if left := int((counts % size).sum()):
        warnings.warn(f"{left:,} runs fill no whole batch, and are left out.", stacklevel=1)


def _in_batches(samples: Samples, counts: Ints, size: int) -> Samples:
    """Two batches are a pair if they hold the same blocks."""
    numbers = places_within(samples.owners) // size
    kept = np.flatnonzero(numbers < (counts // size)[samples.owners])
    groups, blocks = joined(samples.owners[kept], numbers[kept]), None
    if samples.blocks is not None:
        members = np.sort(samples.blocks[kept][groups.argsort(kind="stable")].reshape(-1, size))
        blocks = np.unique(members, axis=0, return_inverse=True)[1].ravel()
    whole = Samples(samples.owners[kept], samples.values[kept], samples.sizes[kept], None)
    return whole.merged(groups, blocks)
