"""How often the clean-up's 95% interval holds the answer's true mean."""

from __future__ import annotations

from typing import Any

import numpy as np
from distributed import Client
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.problem import ElementwiseProblem
from pymoo.optimize import minimize
from pymoo.parallelization.dask import DaskParallelization

from benchmarks.evolution.models import MODELS, TUNED, UNTUNED
from benchmarks.evolution.study import Study, cases_of
from benchmarks.harness import print_table
from noisyopt_pymoo import OCBACallback

_ON_DASK, _DASK_CALLS, _DASK_SEEDS = "project", 100, range(1001, 1201)


class _Simulation(ElementwiseProblem):
    def _evaluate(self, x: Any, out: Any, *args: Any, rng: Any = None, **kwargs: Any) -> None:
        model = MODELS[_ON_DASK]
        out["F"] = model.costs([x], [model.draw(np.random.default_rng(rng))])[0]


def report(study: Study) -> None:
    cases, model, rows = cases_of(TUNED | UNTUNED), MODELS[_ON_DASK], []
    with Client(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as client:

        def covers(_: str, streams: str, seed: int) -> float:
            runner, callback = (
                DaskParallelization(client),
                OCBACallback(crn=streams == "shared" or None),
            )
            problem = _Simulation(n_var=model.size, xl=0, xu=1, elementwise_runner=runner)
            result = minimize(
                problem, GA(12), ("n_eval", _DASK_CALLS), seed=seed, callback=callback
            )
            low, high = result.data["ocba"].ci
            return float(low <= model.mean(result.X)[0] <= high)

        for streams in ("shared", "own"):
            on_dask = study.ours.collect(covers, [("Dask", streams, seed) for seed in _DASK_SEEDS])
            in_process = study.outcomes(cases, streams)["covered"]
            for where, covered in {"In one process": in_process, "On Dask": on_dask}.items():
                error = np.sqrt(0.95 * 0.05 / len(covered))
                rows.append(
                    [where, streams, len(covered), f"{np.mean(covered):.1%}", f"{error:.1%}"]
                )
    print_table("The 95% interval", ["Where", "Streams", "Runs", "Held", "Standard error"], rows)
