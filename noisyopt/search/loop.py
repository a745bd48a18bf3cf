"""The one search loop: draw, replicate, refine the elite, learn; and at the end, clean up."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from noisyopt.core.arrays import Floats
from noisyopt.core.statistics import RunningStatistics
from noisyopt.sampling.batch import Algorithm, Budget
from noisyopt.search.cross_entropy import SelfTuningCrossEntropy
from noisyopt.search.generation import Generation
from noisyopt.search.memory import Archive, Leaders, Pool, Samples
from noisyopt.search.methods import LEAST_POPULATION, MRAS
from noisyopt.search.mras import ModelReference
from noisyopt.search.noise import NoiseWatch
from noisyopt.search.polish import polish
from noisyopt.search.result import Result, Status
from noisyopt.search.settings import SearchSettings
from noisyopt.search.strategy import Context, Plan, Strategy
from noisyopt.search.textbook import TextbookCrossEntropy
from noisyopt.selection.cleanup import Cleanup
from noisyopt.selection.elite import EliteRefiner
from noisyopt.selection.result import Selection

T = dict(clean=0.06, root=0.5, per=8, k=6)
_PATIENCE = 100


class Search:
    def __init__(self, settings: SearchSettings, budget: Budget, key: int, sign: float) -> None:
        self._settings, self._budget, self._sign = settings, budget, sign
        self._space = space = settings.space
        self._noise = NoiseWatch()
        self._context = Context(
            space,
            np.random.default_rng([key, 1]),
            budget.limit - self._reserve(),
            settings.cleanup.step,
            self._noise,
        )
        self._restarts = 0
        self._strategy = self._new_strategy()
        self._refiner = EliteRefiner(settings.allocation)
        self._archive, self._leaders = Archive(), Leaders(space.width)
        self._pool = Pool(space.width)
        self._earlier: list[Floats] = []
        self._generation: Generation | None = None
        self._cleanup: Cleanup | None = None
        self.history: list[dict[str, Any]] = []

    def run(self) -> Algorithm[Result]:
        status, budget = Status.CONFIRMED, self._budget
        idle = 0
        while self._calls_left() >= LEAST_POPULATION and idle < _PATIENCE and self._space.size > 1:
            spent = budget.spent
            yield from self._one_generation()
            idle = idle + 1 if budget.spent == spent else 0
            if self._settings.callback and self._settings.callback(self.so_far()):
                status = Status.STOPPED
                break
            if self._strategy.converged:
                self._earlier.append(self._strategy.recommendation())
                self._restarts += 1
                self._strategy = self._new_strategy()
        budget.limit = min(budget.limit, budget.spent + self._reserve() + LEAST_POPULATION)
        rows = self._shortlist()
        if not len(rows):
            return self._result(Status.INFEASIBLE, "No feasible point was found.", None)
        self._cleanup = Cleanup(
            list(self._space.points(rows.copy())),
            lambda owners: self._space.points(rows[owners]),
            self._settings.cleanup,
            budget,
            sign=self._sign,
            favourite=True,
            noisy=self._noise.seen,
        )
        selection = yield from self._cleanup.run()
        return self._result(status, selection.message, selection)

    def so_far(self) -> Result:
        return self._result(Status.UNCONFIRMED, "Unconfirmed: the run ended early.", None)

    def _result(self, status: Status, message: str, selection: Selection | None) -> Result:
        result = Result(
            x=None,
            fun=math.nan,
            stderr=math.nan,
            ci=(math.nan, math.nan),
            success=status == Status.CONFIRMED,
            status=int(status),
            message=message,
            nfev=self._budget.spent,
            nit=len(self.history),
            guarantee=None,
            history=self.history,
            finalists=[],
        )
        if selection is not None:
            result.update(
                x=selection.best,
                fun=selection.fun,
                stderr=selection.stderr,
                ci=selection.ci,
                guarantee=selection.guarantee,
            )
            result.finalists = [
                {
                    "x": x,
                    "mean": mean,
                    "stderr": stderr,
                    "count": count,
                    "selected": index in selection.selected,
                }
                for index, (x, mean, stderr, count) in enumerate(
                    zip(
                        selection.designs,
                        selection.means.tolist(),
                        selection.stderrs.tolist(),
                        selection.counts.tolist(),
                        strict=True,
                    )
                )
            ]
        elif self.history:
            result.update(x=self.history[-1]["x"], fun=self.history[-1]["fun"])
        return result

    def _new_strategy(self) -> Strategy:
        method = self._settings.method
        if isinstance(method, MRAS):
            return ModelReference(self._context, method)
        if method.textbook:
            return TextbookCrossEntropy(self._context, method)
        return SelfTuningCrossEntropy(self._context, method, self._restarts)

    def _reserve(self) -> int:
        limit = self._settings.budget
        if self._noise.absent:
            return 2
        share = 0.25 if self._settings.cleanup.procedure == "kn++" else T["clean"]
        return max(min(int(share * limit + T["root"] * math.sqrt(limit)), limit - 6), 2)

    def _calls_left(self) -> int:
        return self._budget.remaining - self._reserve()

    def _one_generation(self) -> Algorithm[None]:
        space, noise, strategy = self._space, self._noise, self._strategy
        plan = strategy.plan(self._calls_left())
        if noise.absent:
            plan = replace(plan, replications=1, extra=noise.probes)
        plan = replace(
            plan, population=max(min(plan.population, self._calls_left() // plan.replications), 2)
        )
        genes = strategy.sample(plan.population)
        rows, violations = self._rows(genes)
        crn = self._settings.cleanup.crn and noise.seen
        generation = self._generation = Generation(
            space, genes, rows, violations, self._budget, crn=crn
        )
        statistics = generation.statistics
        if space.discrete:
            self._pool.recall(generation.rows, statistics)
        first = np.where(
            noise.absent & (statistics.counts > 0),
            0,
            min(plan.replications, self._calls_left() // plan.population),
        )
        known = int(statistics.dof.clip(0).sum())
        if first.any():
            yield from generation.replicate(first)
            k = len(generation.rows)
            until = max(self._calls_left() - plan.extra, 0)
            m = min(max(round(plan.elite_fraction * k), 1), k - 1)
            step = max(self._context.step, k // 2, plan.extra // 4)
            if m:
                yield from generation.run(
                    self._refiner.refine(statistics, m, lambda: self._calls_left() - until, step)
                )
        noise.observe(statistics, int(statistics.dof.clip(0).sum()) - known)
        if space.discrete:
            self._pool.keep(generation.rows, statistics)
        self._leaders.offer(generation.rows, statistics, self._refiner.noise)
        strategy.learn(generation, self._refiner.noise)
        if batches := generation.batches:
            owners = np.concatenate([b.owners for b in batches])
            values = np.concatenate([b.values for b in batches])
            if not noise.absent:
                self._archive.add(
                    Samples(
                        generation.rows[owners],
                        values,
                        np.concatenate([b.streams for b in batches]),
                    )
                )
            self.history.append(
                {
                    "nfev": self._budget.spent,
                    "x": space.point(space.rows(strategy.distribution.mode()[None])[0]),
                    "fun": self._sign * float(batches[0].values.mean()),
                    "population": plan.population,
                    "noise": math.sqrt(self._refiner.noise),
                }
            )

    def _rows(self, genes: Floats) -> tuple[Floats, Floats]:
        rows, constraints = self._space.rows(genes), self._settings.constraints
        if not constraints:
            return rows, np.zeros(len(rows))
        gaussian = self._strategy.distribution.gaussian
        return constraints.repair(rows, np.empty(0) if gaussian is None else gaussian.spreads)

    def _shortlist(self) -> Floats:
        space, strategy = self._space, self._strategy
        if self._noise.absent:
            return self._leaders.rows[:1]
        genes = strategy.recommendation()
        rows = space.rows(np.array([genes, *self._earlier[-2:]]))
        gaussian = strategy.distribution.gaussian
        if strategy.polishes and gaussian is not None and self._archive.generations:
            samples = self._archive.generations
            all_rows = np.concatenate([s.rows for s in samples])
            values = np.concatenate([s.values for s in samples])
            centre = space.axes.fold(genes[space.axis_columns])
            better = polish(space.axes, gaussian, centre, space.folded(all_rows), values, None)
            row = rows[0].copy()
            row[space.axis_columns] = space.axes.values_within(better)
            rows = np.vstack([row, rows])
        rows = np.vstack([rows, self._leaders.rows])
        rows = rows[np.sort(np.unique(rows, axis=0, return_index=True)[1])]
        return rows[: max(min(self._budget.remaining // T["per"], T["k"]), 1)]
