"""All that is known of the genomes, and the one way to learn more."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterable, Sequence
from itertools import repeat
from typing import Any

import numpy as np

from noisyopt.core.arrays import Floats
from noisyopt.core.statistics import RunningStatistics, shrink_variances
from noisyopt.selection.population.changes import Changes
from noisyopt.selection.population.diversity import Sharing, benefits_of_doubt, optimism
from noisyopt.selection.population.independence import Batching, RepeatWatch
from noisyopt.selection.population.memory import Memory, Row, Samples, has_worked
from noisyopt.selection.population.noise import Noise
from noisyopt.selection.population.outputs import Outputs
from noisyopt.selection.population.ranking import Ranking
from noisyopt.selection.population.relatives.estimator import Estimator, Features
from noisyopt.selection.population.streams import Streams

Keys = Sequence[Hashable]
Evaluate = Callable[..., Iterable[Any]]

# Calls on one stream. More compare better with each other, and fewer meet more scenarios, which is
# what places a mean against a limit.
_SHARERS, _LIMITED_SHARERS = 5, 2
_MOST_MODELS = 10  # one for each objective: lexicase selection may have hundreds


class Archive:
    """Memory holds values as the user gave them. Arrays are signed, so that smaller is better."""

    def __init__(
        self, outputs: Outputs, allocation: str, streams: Streams, step: int, *, steady: bool
    ) -> None:
        self.outputs, self.allocation, self.streams = outputs, allocation, streams
        self.memory, self.noise = Memory(), Noise()
        self.watch, self.batching = RepeatWatch(), Batching(step)
        self.estimator = Estimator(self.memory, outputs, long_trend=steady)
        self.changes = Changes(self.memory)
        self.parameters: tuple[str, ...] = ()  # by which evaluate takes its streams
        self.benefits: dict[Hashable, Row] = {}  # of the doubt, signed, to add to the estimates
        self.sharing = Sharing()
        self.nfev = 0

    @property
    def pooled(self) -> list[float]:
        """Each output's variance."""
        return self.noise.variances(self.outputs.width or 1 + len(self.outputs.limits))

    @property
    def noisy(self) -> list[bool]:
        """Whether each output has given one genome two different values."""
        return [noise > 0 for noise in self.pooled]

    @property
    def is_exact(self) -> bool:
        """Whether so many repeats have agreed that there seems to be no noise."""
        if any(self.noisy):
            return False
        return self.noise.is_ruled_out([each.means[0] for each in self.memory.records.values()])

    @property
    def has_noisy_limits(self) -> bool:
        return any(self.noisy[self.outputs.objectives :])

    @property
    def shares_streams(self) -> bool:
        return self.streams.shared and bool(self.parameters)

    @property
    def skew(self) -> float:
        """The size of the skewness of the objective's noise, if that is evident."""
        return self.noise.skew if self.outputs.objectives == 1 else 0.0

    def seeds(self, keys: Iterable[Hashable]) -> list[int]:
        return self.streams.seeds(keys, _LIMITED_SHARERS if self.has_noisy_limits else _SHARERS)

    def add(self, key: Hashable, row: Row, seed: int | None = None) -> None:
        memory, seed = self.memory, seed if self.streams.shared else None
        if memory.is_current(key):
            if seed in memory.calls.get(key, ()):
                return  # the same scenario again, which tells nothing new
            self.changes.see(key, known := memory.records[key], row, seed)
            self.noise.see(known, row, memory)
        else:
            self.estimator.drop(key)
        memory.add(key, row, seed)

    def replicate(
        self, keys: list[Any], evaluate: Evaluate, seeds: list[int] | None = None
    ) -> Floats:
        """A row of fresh values for each key."""
        rows: list[Row] = [()] * len(keys)
        if self.parameters:
            seeds = seeds or self.seeds(keys)
            rows = self._call(keys, evaluate, seeds) if keys else []
        elif keys:
            rows = self.batching.run(keys, lambda part: self._call(part, evaluate), any(self.noisy))
        return np.asarray(np.reshape(rows, (len(keys), self.outputs.width)) * self.outputs.signs)

    def _call(
        self, keys: list[Any], evaluate: Evaluate, seeds: list[int] | None = None
    ) -> list[Row]:
        self.nfev += len(keys)
        streams = {
            name: seeds if name == "seed" else list(map(np.random.default_rng, seeds or ()))
            for name in self.parameters
        }
        rows = [self.outputs.read(value) for value in evaluate(keys, **streams)]
        if len(rows) != len(keys):
            raise ValueError(f"evaluate returned {len(rows)} values for {len(keys)} candidates")
        for key, row, seed in zip(keys, rows, seeds or repeat(None), strict=False):
            self.add(key, row, seed)
        if not seeds:
            watched = self.noisy.index(True) if any(self.noisy) else 0
            self.watch.check(keys, [row[watched] for row in rows])
        return rows

    def notice_changes(self) -> None:
        if self.changes.notice():
            self.estimator.forget()
            self.noise.restart([watch.variance for watch in self.changes.watches])

    def fit(self, keys: Keys, features: Features | None, *, at_once: bool) -> None:
        if (features or self.memory.calls) and (repeats := self._modelled()):
            pool = [key for key in distinct(self.contenders(keys)) if self.memory.is_current(key)]
            self.estimator.update(pool, features, repeats, at_once=at_once)
        else:
            self.estimator.forget()

    def refit(self) -> None:
        self.estimator.refit(self._modelled())

    def _modelled(self) -> dict[int, Floats]:
        """The outputs that get a model, each with its latest repeats.

        An objective counts as noisy until it is repeated. A front's limits are judged by its own
        values, since no fresh ones prove them.
        """
        first, noisy = self.outputs.objectives, self.noisy
        outputs = range(len(noisy) if first == 1 and len(noisy) <= _MOST_MODELS else first)
        unknown = not self.noise.dof
        modelled = [output for output in outputs if noisy[output] or (unknown and output < first)]
        return {
            output: self.noise.repeats_of(output, self.outputs.signs[output])
            for output in modelled
            if first <= _MOST_MODELS
        }

    def contenders(self, keys: Iterable[Hashable]) -> list[Any]:
        """Those with finite values, unless they break a limit that has shown no noise."""
        records, first, noisy = self.memory.records, self.outputs.objectives, self.noisy
        working = [key for key in keys if (known := records.get(key)) and has_worked(known.means)]
        for output, (low, high) in enumerate(self.outputs.limits.tolist(), first):
            if not noisy[output]:
                working = [key for key in working if low <= records[key].means[output] <= high]
        return working

    def statistics(self, keys: Keys) -> list[RunningStatistics]:
        return self.memory.statistics(keys, self.outputs.signs)

    def estimate(self, key: Hashable, optimistic: bool) -> Row:
        """Signed. Values that came after the model's fit count as if they had no relatives."""
        own = self.memory.records[key]
        row = [sign * mean for sign, mean in zip(self.outputs.signs, own.means, strict=True)]
        if not has_worked(own.means):
            return tuple(row)
        for output, beliefs in self.estimator.beliefs.items():
            if belief := beliefs.get(key):
                row[output] = belief.updated(own.size, row[output], self.noise.variance(output))
        if optimistic and (benefit := self.benefits.get(key)):
            return tuple(mean + more for mean, more in zip(row, benefit, strict=True))
        return tuple(row)

    def ranking(self, keys: Keys, optimistic: bool = False) -> Ranking:
        each, first, pooled = self.statistics(keys), self.outputs.objectives, self.pooled
        counts = each[0].counts
        variances = np.column_stack(
            [
                shrink_variances(x.variances, x.dof, noise)
                for x, noise in zip(each, pooled, strict=True)
            ]
        )
        # The survivors' own variances understate a constraint's. With 0/1 output, they are the
        # very genomes that have shown no fault yet.
        variances[:, first:] = np.maximum(variances[:, first:], pooled[first:])
        means = np.column_stack([x.means for x in each])
        for output, beliefs in self.estimator.beliefs.items():
            for row, belief in enumerate(map(beliefs.get, keys)):
                if belief:  # what all estimates err by together matters only at a limit
                    error = belief.spread if output < first else belief.variance
                    variances[row, output] = error * belief.size
                    means[row, output] = belief.updated(
                        counts[row], means[row, output], pooled[output]
                    )
        if optimistic and self.benefits:
            means += [self.benefits.get(key, (0.0,) * len(pooled)) for key in keys]
        return Ranking(means, variances, counts, self.outputs.limits)

    def stderrs(self, key: Hashable) -> Row:
        """Of its estimates themselves, and not of their differences from other genomes'."""
        stderrs = self.ranking([key]).stderrs[0]
        for output, beliefs in self.estimator.beliefs.items():
            if belief := beliefs.get(key):
                stderrs[output] = math.sqrt(belief.variance)
        return tuple(stderrs.tolist())

    def ranked(self, keys: Keys, m: int, optimistic: bool = False) -> list[Any]:
        """The best ``m`` of these contenders, best first."""
        return [keys[i] for i in self.ranking(keys, optimistic).order(m)[:m]] if keys else []

    def give_benefits(self, entries: Keys, survivors: int) -> None:
        """``entries`` has a genome's key once for each of its copies."""
        self.benefits, self.sharing, first = {}, Sharing(), self.outputs.objectives
        if not (keys := distinct(self.contenders(entries))):
            return
        ranking, modelled = self.ranking(keys), self.estimator.beliefs.keys() & range(first)
        gains, noises = optimism(ranking, modelled), np.array(self.pooled[:first])
        for output in modelled:
            noises[output] = np.median(
                [x.noise for x in self.estimator.beliefs[output].values()] or 0
            )
        if first == 1 and self.estimator.beliefs and len(keys) < len(entries):
            self.sharing = Sharing.among(ranking.means[:, 0], math.sqrt(noises[0]))
        # In the first generation too little is known of the noise, and nothing is lost yet.
        if first > 1 and self.memory.generation and noises.any():
            feasible = np.flatnonzero(ranking.violations() == 0)
            points = (ranking.means - gains)[feasible, :first]
            for index, gain in benefits_of_doubt(points, np.sqrt(noises), survivors).items():
                gains[feasible[index], :first] += gain
        rows = zip(keys, (-gains).tolist(), strict=True)
        self.benefits = {key: tuple(row) for key, row in rows if any(row)}

    def replace_samples(self, key: Hashable, count: int, means: Floats, stderrs: Floats) -> None:
        """``means`` are signed."""
        row, squares = means * self.outputs.signs, stderrs**2 * count * (count - 1)
        self.estimator.drop(key)
        self.benefits.pop(key, None)
        columns = tuple(row.tolist()), tuple(squares.tolist())
        self.memory.put(key, Samples(int(count), *columns, self.memory.generation))

    def state(self) -> dict[str, Any]:
        return {
            "nfev": self.nfev,
            "width": self.outputs.width,
            "samples": self.memory.state(),
            **self.noise.state(),
            "warned": self.watch.warned,
            "independent": self.batching.independent,
            "streams": self.streams.state(),
            "relatives": self.estimator.state(),
            "changes": self.changes.state(),
            "benefits": list(self.benefits.items()),
            "sharing": tuple(self.sharing),
        }

    def restore(self, state: dict[str, Any]) -> None:
        self.nfev, self.watch.warned = state["nfev"], state["warned"]
        if width := state.get("width", len(state["noise"])):
            self.outputs.settle(width)
        self.memory.restore(state["samples"])
        self.noise.restore(state)
        if state["version"] > 1:
            self.estimator.restore(state["relatives"])
            self.changes.restore(state["changes"])
        if state["version"] > 2:
            self.streams.restore(state["streams"])
            self.batching.independent = state["independent"]
            self.benefits, self.sharing = dict(state["benefits"]), Sharing(*state["sharing"])


def distinct(keys: Iterable[Hashable]) -> list[Any]:
    return list(dict.fromkeys(keys))
