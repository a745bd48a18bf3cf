"""Where a generation's extra calls go, and how many of them pay."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice, takewhile
from typing import Any

import numpy as np

from noisyopt.core import joint
from noisyopt.core.apportion import toward_shares
from noisyopt.core.arrays import Floats, Ints, owners_of
from noisyopt.selection.population.archive import Archive, Evaluate, Keys
from noisyopt.selection.population.doubts import Doubts
from noisyopt.selection.population.ranking import Ranking

LOSSES = {"ocba-m": joint.student_loss, "ocba-m-ll": joint.normal_loss, "equal": joint.student_loss}

# The fall in the expected loss that a call must bring, in the population's spreads. It stands for
# what the call would bring at a new genome, which is more if a model learns from that too.
_PRICE, _MODELLED_PRICE = 0.1, 0.3
_STAGES = 2  # at most, so that batches are wide
_MOST_DOUBTS = 100  # that are weighed together: the time is quadratic in them
_FIRST_PROBES = 8
_ROUNDS = 24  # in which a stage is planned

Question = Callable[[list[Any], Ranking], list[Doubts]]  # from the contenders and their ranking


@dataclass(frozen=True)
class Resampling:
    """The extra calls among ``keys`` that settle the ``question``."""

    archive: Archive
    evaluate: Evaluate
    keys: Keys
    question: Question
    optimistic: bool = False

    def worthwhile(self, most: int) -> int:
        """How many calls would pay."""
        price = _MODELLED_PRICE if self.archive.estimator.beliefs else _PRICE
        paying = takewhile(lambda call: call[1] > price, self._best_calls(most))
        return sum(1 for _ in islice(paying, most))

    def spend(self, calls: int, step: int) -> None:
        """In batches that are multiples of ``step``. It stops when no noise shows."""
        archive = self.archive
        size = max(calls / _STAGES, len(self.keys) / 2)
        # Until the noise is known, the rule cannot tell which gaps are safe.
        stage = size if archive.noise.dof else min(size, _FIRST_PROBES)
        while calls and (chosen := self._stage(min(step * math.ceil(stage / step), calls))):
            stage = size
            archive.replicate(chosen, self.evaluate)
            archive.refit()
            calls = (calls - len(chosen)) * (not archive.is_exact)

    def _stage(self, calls: int) -> list[Any]:
        keys = self.archive.contenders(self.keys)
        if self.archive.allocation == "equal" and keys:
            counts = np.array([self.archive.memory.records[key].size for key in keys])
            owners = owners_of(toward_shares(np.ones(len(keys)), counts, calls))
            return [keys[owner] for owner in owners.tolist()]
        places = {key: place for place, key in enumerate(keys)}
        return sorted(
            (key for key, _ in islice(self._best_calls(calls), calls)), key=places.__getitem__
        )

    def _best_calls(self, calls: int) -> Iterator[tuple[Any, float]]:
        if not (keys := self.archive.contenders(self.keys)):
            return
        ranking = self.archive.ranking(keys, self.optimistic)
        variances, noises = self.archive.uncertainty(keys, ranking)
        units = ranking.units()
        variances, noises = variances / units**2, noises / units**2
        doubts = [each.scaled(units) for each in self.question(keys, ranking) if len(each.gaps)]
        # A mistake costs for as long as it lasts, and a genome that has lasted will last longer.
        memory = self.archive.memory
        tenures = np.array([1.0 + memory.generation - memory.records[key].since for key in keys])
        if not doubts:
            return
        risks = [each.risks(variances) * each.stakes(tenures) for each in doubts]
        least = np.sort(np.concatenate(risks))[-_MOST_DOUBTS:][0]
        doubts = [
            x.only(np.flatnonzero(r >= least)[:_MOST_DOUBTS])
            for x, r in zip(doubts, risks, strict=True)
        ]
        involved: Ints = np.unique(np.concatenate([each.involved for each in doubts]))
        among, outputs = [keys[index] for index in involved], []
        for output in sorted({each.output for each in doubts}):
            own = [each for each in doubts if each.output == output]
            stakes = np.concatenate([each.stakes(tenures) for each in own])
            gaps = stakes * np.concatenate([each.gaps for each in own])
            contrasts = stakes[:, None] * np.vstack([each.contrasts(involved) for each in own])
            square = units[output] ** 2
            covariance: Floats = self.archive.estimator.covariance(
                output, among, variances[involved, output] * square
            )
            outputs.append(
                joint.Gaps(gaps, contrasts, covariance / square, noises[involved, output])
            )
        loss, at_once = LOSSES[self.archive.allocation], min(calls // _ROUNDS, len(among) // 8) + 1
        for design, gain in joint.best_calls(outputs, loss, at_once):
            yield among[design], gain
