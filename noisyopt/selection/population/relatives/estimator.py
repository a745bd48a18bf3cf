"""From a population's calls to each genome's estimate, with the help of relatives and streams."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from noisyopt.core.arrays import Floats
from noisyopt.selection.population.memory import Memory, has_worked
from noisyopt.selection.population.outputs import Outputs
from noisyopt.selection.population.relatives.cells import Cells
from noisyopt.selection.population.relatives.genes import Genes, as_rows
from noisyopt.selection.population.relatives.kernels import OWN, Kernel, kernels, linear_kernels
from noisyopt.selection.population.relatives.process import Fit
from noisyopt.selection.population.relatives.regression import Regression

Features = Callable[[Any], Any]  # from a key to the genome's genes

# Genomes in the Gaussian process, for small and for large populations. Its time is cubic in them.
_WINDOWS = (300, 700)
_POPULATIONS = 1.5  # that the window holds, between those two
_LEAST_KNOWN = (41, 10)  # genomes, without shared streams and with: fewer say too little of kinship
_NEWCOMERS = 8  # that it takes to fit again, so that a steady-state loop stays quick
_RETIREES = 20  # that go to the long trend together
_NO_GENES = Genes(b"", b"")


class Belief(NamedTuple):
    """Of one genome in one signed output, when it had ``size`` values whose mean was ``own``."""

    mean: float
    variance: float
    spread: float  # the variance of its difference from the population's average
    noise: float  # the variance of a further call
    size: int
    own: float

    def updated(self, size: int, own: float, noise: float) -> float:
        """The mean, now that there are ``size`` values. Those that are new have this ``noise``."""
        if (new := size - self.size) <= 0:
            return self.mean
        latest = own + (own - self.own) * self.size / new
        return latest + (self.mean - latest) * (noise / ((noise + new * self.variance) or 1.0))


class Estimator:
    """``beliefs`` are by output and key. A genome without one is judged on its own values."""

    def __init__(self, memory: Memory, outputs: Outputs, *, long_trend: bool) -> None:
        self._memory, self._outputs, self._long_trend = memory, outputs, long_trend
        self._genes: dict[Hashable, Genes] = {}  # in order of their last use
        self._regressions: dict[int, Regression] = {}
        self.beliefs: dict[int, dict[Hashable, Belief]] = {}
        self._newcomers = 0
        # What only lasts for a generation
        self._window = 0
        self._pool: list[Hashable] = []
        self._others: list[Hashable] = []
        self._kernels: dict[int, dict[str, Kernel]] = {}
        self._covariances: dict[int, tuple[dict[Hashable, int], Floats]] = {}

    @property
    def size(self) -> int:
        """The genomes whose samples it needs."""
        return len(self._genes)

    def covariance(self, output: int, keys: list[Any], variances: Floats) -> Floats:
        """With the model's correlations, and these variances."""
        places, joint = self._covariances.get(output, ({}, np.empty((0, 0))))
        known = np.array([index for index, key in enumerate(keys) if key in places], int)
        rows = np.array([places[keys[index]] for index in known], int)
        covariance = np.diag(variances)
        covariance[np.ix_(known, known)] = joint[np.ix_(rows, rows)]
        np.fill_diagonal(covariance, np.maximum(variances, covariance.diagonal()))
        return covariance

    def drop(self, key: Hashable) -> None:
        for beliefs in self.beliefs.values():
            beliefs.pop(key, None)

    def forget(self) -> None:
        self.beliefs, self._regressions = {}, {}
        self.end_generation()

    def end_generation(self) -> None:
        self._kernels, self._covariances = {}, {}

    def update(
        self,
        keys: list[Any],
        features: Features | None,
        repeats: Mapping[int, Floats],
        *,
        at_once: bool,
    ) -> None:
        """Fit these genomes, which must have worked, in the outputs that ``repeats`` has."""
        for key in keys:
            if (genes := self._genes.pop(key, None)) is None:
                genes = Genes.of(features(key)) if features else _NO_GENES
                self._newcomers += 1
            self._genes[key] = genes
        # Values on different streams cannot be compared without the model.
        shared, fitted = bool(self._memory.calls), next(iter(self.beliefs.values()), {})
        lacking = max(self._newcomers, sum(key not in fitted for key in keys))
        if not keys or not (at_once or shared or lacking >= min(_NEWCOMERS, len(keys) / 2)):
            return
        # Of a population that is larger than the window, an even sample is known.
        self._window = int(np.clip(_POPULATIONS * len(keys), *_WINDOWS))
        stride = -(-len(keys) // self._window)
        self._pool = [key for start in range(stride) for key in keys[start::stride]]
        self._newcomers, self.beliefs, self._kernels = 0, {}, {}
        with self._within_floating_point():
            self._others = self._latest_others(keys, repeats)
            genomes = [self._genes[key] for key in self._pool + self._others]
            known = min(len(genomes), self._window + _RETIREES)
            parts = kernels(genomes, known) if len(genomes) >= _LEAST_KNOWN[shared] else {}
            if parts or shared:
                parts[OWN] = Kernel(np.eye(len(genomes), known, dtype="f"), np.ones(len(genomes)))
                rows = as_rows([each.numbers for each in genomes])
                self._kernels = {
                    output: parts | self._trend(output, rows, known) for output in repeats
                }
        self.refit(repeats, learn=True)

    def refit(self, repeats: Mapping[int, Floats], *, learn: bool = False) -> None:
        """Take in further calls of the same genomes."""
        self.beliefs = {output: each for output, each in self.beliefs.items() if output in repeats}
        keys, memory = self._pool + self._others, self._memory
        if not (self._kernels and all(has_worked(memory.records[key].means) for key in self._pool)):
            return
        with self._within_floating_point():
            cells, size = Cells.of(keys, memory), len(self._pool)
            effects = np.zeros_like(cells.values)
            for output in self._kernels.keys() & repeats.keys():
                sign, regression = self._outputs.signs[output], self._regressions[output]
                own, parts = cells.output(output, sign), self._kernels[output]
                fit = regression.fit(parts, own, size, repeats[output], learn=learn)
                effects[:, output] = sign * fit.effects
                self._believe(output, fit, sign)
            if learn:
                self._fold(keys, cells, effects)

    def _believe(self, output: int, fit: Fit, sign: float) -> None:
        records = map(self._memory.records.__getitem__, self._pool)
        rows = np.transpose([fit.means, fit.variances, fit.spreads, fit.noises]).tolist()
        self.beliefs[output] = {
            key: Belief._make((*row, own.size, sign * own.means[output]))
            for key, own, row in zip(self._pool, records, rows, strict=True)
        }
        places = dict(zip(self._pool, range(len(fit.covariance)), strict=False))
        self._covariances[output] = places, fit.covariance

    def _fold(self, keys: list[Any], cells: Cells, effects: Floats) -> None:
        """The calls on old streams join their genomes' others, less what their streams added."""
        old = np.isin(cells.seeds, self._memory.retire_streams(self._window))
        for cell in np.flatnonzero(old):
            key, seed = keys[cells.owners[cell]], int(cells.seeds[cell])
            self._memory.fold(key, seed, tuple(effects[cell].tolist()))

    def _regression(self, output: int) -> Regression:
        is_limit = output >= self._outputs.objectives
        return self._regressions.setdefault(output, Regression(is_limit=is_limit))

    def _trend(self, output: int, rows: Floats | None, known: int) -> dict[str, Kernel]:
        trend = self._regression(output).trend
        if rows is None or (forecasts := trend.predict(rows)) is None:
            return {}
        return linear_kernels({"long": forecasts[:, None].astype("f")}, known)

    def _latest_others(self, keys: list[Any], repeats: Mapping[int, Floats]) -> list[Any]:
        """Those that there is no room for are retired."""
        memory, present = self._memory, set(keys)
        others = [
            key
            for key in self._genes
            if key not in present
            and memory.is_current(key)
            and has_worked(memory.records[key].means)
        ]
        excess = len(others) - max(self._window - len(keys), 0)
        excess *= excess >= _RETIREES
        retired = {key: self._genes[key].numbers for key in others[:excess]}
        self._genes = {key: self._genes[key] for key in others[excess:] + keys}
        if retired and self._long_trend and (rows := as_rows(list(retired.values()))) is not None:
            cells = Cells.of(list(retired), memory)
            for output in self._regressions.keys() & repeats.keys():
                own = cells.output(output, self._outputs.signs[output])
                self._regressions[output].retire(rows, own, repeats[output])
        return others[excess:][::-1]

    @contextmanager
    def _within_floating_point(self) -> Iterator[None]:
        """Near its limits, each genome's own values still serve."""
        try:
            with np.errstate(over="raise", invalid="raise", divide="raise", under="ignore"):
                yield
        except (np.linalg.LinAlgError, FloatingPointError, OverflowError):
            self.forget()

    def state(self) -> dict[str, Any]:
        return {
            "genes": [(key, *genes) for key, genes in self._genes.items()],
            "beliefs": {o: [(k, *b) for k, b in each.items()] for o, each in self.beliefs.items()},
            "regressions": {output: each.state() for output, each in self._regressions.items()},
            "newcomers": self._newcomers,
        }

    def restore(self, state: dict[str, Any]) -> None:
        """The model of an earlier release is dropped, and fitted again to its samples."""
        self._genes = {key: Genes(*genes) for key, *genes in state["genes"]}
        if "beliefs" in state:
            for output, beliefs in state["beliefs"].items():
                self.beliefs[output] = {key: Belief(*belief) for key, *belief in beliefs}
            for output, regression in state["regressions"].items():
                self._regression(output).restore(regression)
            self._newcomers = state["newcomers"]
