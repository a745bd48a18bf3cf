"""Where a generation's extra calls go, and how many of them pay."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice, takewhile
from typing import Any

import numpy as np

from noisyopt.core import joint
from noisyopt.core.apportion import toward_shares
from noisyopt.core.arrays import Floats, Ints, owners_of
from noisyopt.selection.population.archive import Archive, Evaluate, Keys
from noisyopt.selection.population.doubts import Doubts, gravest
from noisyopt.selection.population.ranking import Ranking

LOSSES = {"ocba-m": joint.student_loss, "ocba-m-ll": joint.normal_loss, "equal": joint.student_loss}

# The fall in the expected loss that a call must bring, in the population's spreads. It stands for
# what the call would bring at a new genome, which is more if a model learns from that too.
_PRICE, _MODELLED_PRICE = 0.1, 0.3
_STAGES = 2  # at most, so that batches are wide
_FIRST_PROBES = 8  # calls that show how large the noise is
_ROUNDS = 24  # in which a stage is planned

_LARGEST = 1e150  # whose square floating point holds
_FENCE = 1.5  # interquartile ranges: Tukey's rule for outliers
_FEW = 8  # values, that it takes to place the quartiles
_LONGEST_TAIL = 10.0  # deviations of the noise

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
        chosen = Counter(key for key, _ in islice(self._best_calls(calls), calls))
        return [key for key in keys for _ in range(chosen[key])]

    def _best_calls(self, calls: int) -> Iterator[tuple[Any, float]]:
        """Each with its gain. Every output is measured in its own spread."""
        archive = self.archive
        if not (keys := archive.contenders(self.keys)):
            return
        ranking, memory = archive.ranking(keys, self.optimistic), archive.memory
        ages = np.array([memory.generation - memory.records[key].since for key in keys])
        units, (variances, noises) = ranking.units(), self._uncertainty(keys, ranking, ages)
        doubts = [each.scaled(units) for each in self.question(keys, ranking) if len(each.gaps)]
        if not doubts:
            return
        # A mistake costs for as long as it lasts, and a genome that has lasted will last longer.
        doubts = gravest(doubts, variances / units / units, tenures := 1.0 + ages)
        involved = np.unique(np.concatenate([each.involved for each in doubts]))
        among, outputs = [keys[index] for index in involved], []
        for output in sorted({each.output for each in doubts}):
            own = [each.weighed(involved, tenures) for each in doubts if each.output == output]
            gaps, contrasts = map(np.concatenate, zip(*own, strict=True))
            covariance = archive.estimator.covariance(output, among, variances[involved, output])
            noise, unit = noises[involved, output], units[output]
            outputs.append(
                joint.Gaps(gaps, contrasts, covariance / unit / unit, noise / unit / unit)
            )
        at_once = min(calls // _ROUNDS, len(among) // 8) + 1
        for design, gain in joint.best_calls(outputs, LOSSES[archive.allocation], at_once):
            yield among[design], gain

    def _uncertainty(self, keys: Keys, ranking: Ranking, ages: Ints) -> tuple[Floats, Floats]:
        """For each genome and output, the variances of its estimate and of a further call."""
        archive, noises = self.archive, ranking.variances.copy()
        if not any(archive.noisy):  # it is sought as if it were as large as the differences
            noises[:] = np.minimum(ranking.units(), _LARGEST) ** 2
        variances = noises / ranking.counts[:, None]
        for output, beliefs in archive.estimator.beliefs.items():
            for row, belief in enumerate(map(beliefs.get, keys)):
                if belief:
                    variances[row, output], noises[row, output] = belief.variance, belief.noise
        # A mean far ahead of all the new ones may owe that to a long tail, or to a change.
        if ranking.objectives == 1 and archive.noisy[0]:
            means = ranking.means[:, 0]
            new = means[ages == 0]
            low, high = np.percentile(new if len(new) >= _FEW else means, (25, 75))
            leads = np.minimum(high - means, _LONGEST_TAIL * math.sqrt(archive.pooled[0]))
            variances[:, 0] += ((means < low - _FENCE * (high - low)) * leads / ranking.counts) ** 2
        return variances, noises
