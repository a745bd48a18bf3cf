"""One run of a procedure on the user's objective, from the first call to the result."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from noisyopt.core.arrays import Ints, ranking
from noisyopt.sampling.sampler import Sampler
from noisyopt.selection.candidates import BatchMeans, Candidates, Points
from noisyopt.selection.procedures import STANDARD, Procedure
from noisyopt.selection.result import UNCONFIRMED, Selection, Standard, summarise
from noisyopt.selection.stages import Outcome, Settings


class Run:
    """In a comparison with a standard, that is the first design, and is reported apart."""

    def __init__(
        self,
        designs: Sequence[Any],
        procedure: Procedure,
        settings: Settings,
        sampler: Sampler,
        batch_size: int,
    ) -> None:
        self._designs, self._procedure, self._settings = designs, procedure, settings
        self._sampler, self._batch_size = sampler, batch_size
        points, k = points_among(designs), len(designs)
        self._candidates = (
            Candidates(points, k, crn=settings.crn)
            if batch_size == 1
            else BatchMeans(points, k, batch_size, settings.crn)
        )
        self._statistics = self._candidates.statistics

    def result(self) -> Selection:
        budget = self._sampler.budget
        stages = self._procedure.run(
            self._statistics, self._settings, lambda: budget.remaining // self._batch_size
        )
        outcome = self._sampler.run(self._candidates.run(stages), self._so_far)
        return self._selection(outcome.selected, *self._verdict(outcome))

    def _so_far(self) -> Selection:
        means = self._statistics.means.copy()
        if self._settings.options.standard_mean is not None:
            means[0] = self._settings.options.standard_mean
        return self._selection(ranking(means)[: self._settings.m], UNCONFIRMED, None)

    def _verdict(self, outcome: Outcome) -> tuple[str, str | None]:
        """Why the procedure stopped, and what can be promised."""
        statistics, settings = self._statistics, self._settings
        promise = self._procedure.promise(settings)
        infeasible = (statistics.means == np.inf) & settings.simulated(len(self._designs))
        if len(infeasible) - infeasible.sum() <= settings.m:
            return "There was no choice to make among the designs that never failed.", None
        if statistics.noise_free and outcome.finished:
            message = "No design gave two different values, so the ranking is taken to be exact."
            return message, promise
        if promise is None:
            return "The budget is spent.", None
        if not outcome.finished:
            return self._why_unfinished(outcome), None
        if statistics.silent:
            return (
                "No design gave two different values, but too few were seen to rule out noise, so "
                "the guarantee does not hold: raise n0."
            ), None
        if self._procedure.rule is None and (statistics.counts[infeasible] > settings.n0).any():
            return (
                "A design failed after others had been measured against it, so the guarantee does "
                "not hold: run again without it."
            ), None
        return "The evidence is enough.", promise

    def _why_unfinished(self, outcome: Outcome) -> str:
        target = self._settings.target
        if outcome.needed is not None:
            calls = float(outcome.needed) * self._batch_size
            advice = f"The second stage needs {calls:,.0f} calls in all: raise budget or delta."
        elif target.stop == "eoc":
            advice = "The leaders may be tied: raise budget or max_loss."
        elif target.delta is None:
            advice = "The leaders may be tied: raise budget, or use stop='pgs' with a delta."
        else:
            advice = "The leaders may be tied: raise budget or delta."
        return (
            f"The cap of {self._sampler.budget.limit:,} calls came before the evidence was enough, "
            f"so the guarantee does not hold. {advice}"
        )

    def _selection(self, selected: Ints, message: str, guarantee: str | None) -> Selection:
        selection = summarise(
            self._designs,
            self._statistics,
            selected,
            sign=self._sampler.sign,
            nfev=self._sampler.budget.spent,
            message=message,
            guarantee=guarantee,
            known_mean=self._settings.options.standard_mean,
        )
        selection = replace(selection, counts=selection.counts * self._batch_size)
        selection = with_failures(selection, self._sampler)
        return _standard_apart(selection) if self._procedure.name in STANDARD else selection


def points_among(designs: Sequence[Any]) -> Points:
    return lambda owners: [designs[owner] for owner in owners.tolist()]


def with_failures(selection: Selection, sampler: Sampler) -> Selection:
    if not sampler.failures:
        return selection
    message = f"{selection.message} Of {selection.nfev:,} calls, {len(sampler.failures):,} failed."
    return replace(selection, failures=list(sampler.failures), message=message)


def _standard_apart(selection: Selection) -> Selection:
    means, stderrs, counts = selection.means, selection.stderrs, selection.counts
    stays = selection.selected == [0] and not selection.message.startswith(UNCONFIRMED)
    return replace(
        selection,
        selected=[index - 1 for index in selection.selected if index > 0],
        designs=selection.designs[1:],
        means=means[1:],
        stderrs=stderrs[1:],
        counts=counts[1:],
        standard=Standard(float(means[0]), float(stderrs[0]), int(counts[0])),
        message=f"The standard stays. {selection.message}" if stays else selection.message,
    )
