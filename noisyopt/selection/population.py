"""``EliteSelector``: noise handling for any population-based optimiser."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from noisyopt.core import checks
from noisyopt.core.arrays import Floats, owners_of, ranking
from noisyopt.core.statistics import shrink_variances
from noisyopt.selection.elite import EliteRefiner
from noisyopt.selection.population_cleanup import clean_up_shortlist, share_of
from noisyopt.selection.population_memory import Memory, Samples
from noisyopt.selection.population_noise import Effort, RepeatWatch
from noisyopt.selection.result import Selection

Keys = Sequence[Hashable]
Evaluate = Callable[[list[Any]], Iterable[float]]

_VERSION = 1  # of the pickled state

_REFRESH_SHARE = 0.5  # of a generation's extra replications; the rest go to the boundary
_STAGES = 2  # at the boundary: few, so that batches are wide


class EliteSelector:
    """Keeps each genome's samples across generations, and adds more where selection is in doubt.

    A genome is known by a hashable key. Report the optimiser's own evaluations to `observe`, call
    `refine` or `refine_pairs` before each selection, and select by `mean`. Their ``evaluate``
    takes a list of keys, with repeats, and returns a fresh value for each. An infinitely bad value
    marks a genome infeasible.

    Args:
        extra: The most extra replications in a generation. By default they follow the noise.
        allocation: "ocba-m", "ocba-m-ll" or "equal".
        memory: The generations for which a sample counts, if the objective drifts.
        maximize: Larger values are better.

    Attributes:
        nfev: All values so far, observed or asked for.
    """

    def __init__(
        self,
        *,
        extra: int | None = None,
        allocation: str = "ocba-m",
        memory: int | None = None,
        maximize: bool = False,
    ) -> None:
        self._extra = None if extra is None else checks.whole("extra", extra, least=0)
        self._lifetime = None if memory is None else checks.whole("memory", memory)
        self._refiner = EliteRefiner(allocation)
        self._memory, self._effort, self._watch = Memory(), Effort(), RepeatWatch()
        self._arrivals = 0  # values observed since the last generation
        self._limit = math.inf  # the count of calls at which this generation must stop
        self.maximize = maximize
        self.nfev = 0

    def observe(self, key: Hashable, value: float) -> None:
        """Take in, and count, a value that the optimiser obtained itself."""
        self.nfev += 1
        self._arrivals += 1
        self._memory.add(key, self._checked(value))

    def mean(self, key: Hashable) -> float:
        """The genome's estimate. One without samples is infinitely bad."""
        samples = self._memory.records.get(key)
        return self._sign * math.inf if samples is None else samples.mean

    def samples(self, key: Hashable) -> tuple[int, float, float, int] | None:
        """The count, mean, sum of squared deviations and first generation of a genome's values."""
        samples = self._memory.records.get(key)
        return None if samples is None else samples[:]

    def recall(self, key: Hashable, samples: tuple[int, float, float, int]) -> None:
        """Take back what `samples` gave, if the genome has since been dropped from memory."""
        if key not in self._memory.records:
            since = min(samples[3], self._memory.generation)
            self._memory.records[key] = Samples(*samples[:3], since)

    def forget(self) -> None:
        """Declare all samples out of date. Each genome starts anew when it is next refined."""
        self._memory.generation += 1
        self._memory.horizon = self._memory.generation

    def refine(
        self, keys: Keys, m: int, evaluate: Evaluate, *, keep: Keys = (), limit: float = math.inf
    ) -> None:
        """One generation: replicate so as to find the best ``m`` entries of ``keys``.

        ``keep`` names genomes outside the contest, such as the best so far, which are remembered
        and refreshed too. At most ``limit`` calls are made.
        """
        m = checks.whole("m", m)
        allowance = self._begin([*keys, *keep], evaluate, limit)
        feasible = [key for key in keys if math.isfinite(self.mean(key))]
        elite = _distinct(self._ranked(feasible)[:m])
        pool = _distinct(feasible)
        allowance -= self._refresh(elite, pool, keep, evaluate, allowance)
        if pool:
            self._contest(pool, len(elite), evaluate, allowance, paired=False)
        self._end([*keys, *keep])

    def refine_pairs(
        self,
        incumbents: Keys,
        challengers: Keys,
        evaluate: Evaluate,
        *,
        keep: Keys = (),
        limit: float = math.inf,
    ) -> None:
        """Like `refine`, where each challenger competes with its own incumbent alone."""
        pairs = list(zip(incumbents, challengers, strict=True))
        keys = [*incumbents, *challengers]
        allowance = self._begin([*keys, *keep], evaluate, limit)
        pool = _distinct(key for key in keys if math.isfinite(self.mean(key)))
        feasible = set(pool)
        winners = _distinct(self._ranked(pair)[0] for pair in pairs if feasible.intersection(pair))
        allowance -= self._refresh(self._ranked(winners), pool, keep, evaluate, allowance)
        duels = [key for a, b in pairs if a != b and {a, b} <= feasible for key in (a, b)]
        if duels:
            self._contest(duels, len(duels) // 2, evaluate, allowance, paired=True)
        self._end([*keys, *keep])

    def shortlist(self, keys: Iterable[Hashable], size: int, caution: float = 1.0) -> list[Any]:
        """The best feasible genomes, with ``caution`` standard errors held against each."""
        pool = _distinct(key for key in keys if math.isfinite(self.mean(key)))
        if not pool:
            return []
        statistics = self._memory.statistics(pool, self._sign)
        variances = shrink_variances(statistics.variances, statistics.dof, self._refiner.noise)
        bounds = statistics.means + caution * np.sqrt(variances / statistics.counts)
        return [pool[index] for index in ranking(bounds)[:size]]

    def cleanup_budget(self, total: int) -> int:
        """How many of a run's calls to keep for `clean_up`, given the noise so far."""
        return share_of(total, self._effort.severity)

    def clean_up(
        self,
        designs: Mapping[Any, Any],
        evaluate: Evaluate,
        *,
        budget: int,
        procedure: str = "ocba-ll",
        delta: float | None = None,
        confidence: float = 0.95,
    ) -> Selection:
        """Shortlist among ``designs``, which are by key, and run `noisyopt.clean_up` on those.

        The winner's samples are replaced by those behind ``fun``, which no choice has biased.
        """
        budget = checks.enough_budget(budget, 2, "a clean-up")
        selection, count = clean_up_shortlist(
            lambda size: self.shortlist(designs, size),
            lambda keys: self._replicate(keys, evaluate),
            budget,
            procedure=procedure,
            maximize=self.maximize,
            delta=delta,
            confidence=confidence,
        )
        assert selection.fun is not None
        assert selection.stderr is not None
        squares = selection.stderr**2 * count * (count - 1)
        winner = Samples(count, selection.fun, squares, self._memory.generation)
        self._memory.records[selection.best] = winner
        finalists = [designs[key] for key in selection.designs]
        return replace(selection, best=designs[selection.best], designs=finalists)

    @property
    def _sign(self) -> float:
        return -1.0 if self.maximize else 1.0

    def _ranked(self, keys: Iterable[Hashable]) -> list[Hashable]:
        return sorted(keys, key=self.mean, reverse=self.maximize)

    def _checked(self, value: float) -> float:
        if not self._sign * value > -math.inf:
            raise ValueError(
                f"the objective returned {value}, which cannot be ranked: return a finite number, "
                f"or {self._sign * math.inf} for an infeasible candidate"
            )
        return float(value)

    def _begin(self, keys: Keys, evaluate: Evaluate, limit: float) -> int:
        """Give a value to genomes that have no current one. Returns the extra replications."""
        self._limit = self.nfev + limit
        missing = [key for key in _distinct(keys) if not self._memory.is_current(key)]
        self._replicate(missing[: self._affordable(len(missing))], evaluate)
        arrivals, self._arrivals = self._arrivals, 0
        wanted = self._effort.allowance(arrivals) if self._extra is None else self._extra
        return self._affordable(wanted)

    def _affordable(self, wanted: int) -> int:
        return int(max(min(wanted, self._limit - self.nfev), 0))

    def _refresh(
        self, elite: Keys, pool: Keys, keep: Keys, evaluate: Evaluate, allowance: int
    ) -> int:
        """One more value of the least sampled leaders. Returns the calls made.

        The luckiest lie far from the boundary, where an allocation rule would never look again.
        """
        if not elite or not allowance:
            return 0
        records, inside = self._memory.records, set(pool)
        outside = [key for key in keep if key not in inside and math.isfinite(self.mean(key))]
        share = math.ceil(_REFRESH_SHARE * allowance)
        chosen = sorted(elite, key=lambda key: records[key].size)[:share]
        if outside:
            leaders = self._ranked([*elite, *_distinct(outside)])[: len(elite)]
            chosen += [key for key in leaders if key not in inside][: (allowance + 6) // 8]
        before = np.array([self.mean(key) for key in chosen])
        field = np.array([self.mean(key) for key in pool])
        self._effort.measure(before, self._replicate(chosen, evaluate), field)
        return len(chosen)

    def _contest(
        self, keys: Keys, m: int, evaluate: Evaluate, allowance: int, *, paired: bool
    ) -> None:
        """Spend the allowance at the boundary of the top m.

        Centred on their midpoints, all pairs have the one boundary 0 with their winners above it,
        so that duels are a top-m problem too.
        """
        statistics = self._memory.statistics(keys, self._sign)
        end, step = self.nfev + allowance, max(math.ceil(allowance / _STAGES), 1)
        offsets = _centre_pairs(statistics.means) if paired else np.zeros(len(keys))
        for extra in self._refiner.refine(statistics, m, lambda: end - self.nfev, step):
            owners = owners_of(extra)
            values = self._replicate([keys[owner] for owner in owners.tolist()], evaluate)
            statistics.add(owners, self._sign * values - offsets[owners])
            if paired:
                offsets += _centre_pairs(statistics.means)

    def _replicate(self, keys: list[Any], evaluate: Evaluate) -> Floats:
        if not keys:
            return np.empty(0)
        self.nfev += len(keys)
        values = [self._checked(value) for value in evaluate(keys)]
        if len(values) != len(keys):
            raise ValueError(f"evaluate returned {len(values)} values for {len(keys)} candidates")
        for key, value in zip(keys, values, strict=True):
            self._memory.add(key, value)
        self._watch.check(keys, values)
        return np.array(values)

    def _end(self, keys: Keys) -> None:
        memory = self._memory
        memory.keep(keys)
        self._watch.keep(keys)
        memory.generation += 1
        if self._lifetime is not None:
            memory.horizon = max(memory.horizon, memory.generation - self._lifetime + 1)

    def __getstate__(self) -> dict[str, Any]:
        """Plain data, apart from the keys, so that checkpoints outlive changes to the classes."""
        return {
            "version": _VERSION,
            "settings": {
                "extra": self._extra,
                "allocation": self._refiner.allocation,
                "memory": self._lifetime,
                "maximize": self.maximize,
            },
            "nfev": self.nfev,
            "arrivals": self._arrivals,
            "samples": self._memory.state(),
            "effort": asdict(self._effort),
            "noise": [(self._refiner.noise, self._refiner._dof)],  # one for each output
            "warned": self._watch.warned,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["version"] > _VERSION:
            raise ValueError(f"this checkpoint has version {state['version']}: upgrade noisyopt")
        EliteSelector.__init__(self, **state["settings"])
        self.nfev, self._arrivals = state["nfev"], state["arrivals"]
        self._memory.restore(state["samples"])
        self._effort = Effort(**state["effort"])
        ((self._refiner.noise, self._refiner._dof),) = state["noise"]
        self._watch.warned = state["warned"]


def _distinct(keys: Iterable[Hashable]) -> list[Hashable]:
    return list(dict.fromkeys(keys))


def _centre_pairs(means: Floats) -> Floats:
    """Move each two neighbours, in place, so that 0 lies midway. Returns what was taken off."""
    midpoints = np.nan_to_num(means[::2] / 2 + means[1::2] / 2, posinf=0.0).repeat(2)
    means -= midpoints
    return np.asarray(midpoints)
