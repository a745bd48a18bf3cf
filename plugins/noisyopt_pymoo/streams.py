"""Giving ``_evaluate`` its streams, although pymoo calls it with points alone.

Seeds are chosen in the algorithm's own process, which makes a run the same on any workers.
"""

from __future__ import annotations

import copy
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any, Protocol

import numpy as np

import noisyopt
from noisyopt_pymoo.individuals import key_of

SEED = "ocba_seed"  # in an individual's data, until its value is read


class SeedSource(Protocol):
    elite: noisyopt.EliteSelector


class StreamedEval:
    """An evaluator's ``_eval``. Pickles refer to this class by name."""

    def __init__(self, evaluator: Any, source: SeedSource) -> None:
        self.evaluator, self.source = evaluator, source

    def __call__(
        self, problem: Any, pop: Any, *args: Any, ocba_seeds: list[int] | None = None, **kwargs: Any
    ) -> Any:
        elite, seeds = self.source.elite, list[int]()
        if names := elite.random_parameters(problem._evaluate):
            seeds = ocba_seeds or elite.seeds(key_of(each.X) for each in pop)
            for individual, seed in zip(pop, seeds, strict=True):
                individual.data[SEED] = seed
        with _passing(problem, names, seeds):
            return type(self.evaluator)._eval(self.evaluator, problem, pop, *args, **kwargs)


@contextmanager
def _passing(problem: Any, names: tuple[str, ...], seeds: list[int]) -> Iterator[None]:
    """pymoo passes keywords on only if the problem asks for them, and never one for each row."""
    with ExitStack() as undo:
        if problem.elementwise:
            undo.callback(
                setattr, problem, "elementwise_runner", runner := problem.elementwise_runner
            )
            problem.elementwise_runner = partial(_run, problem, runner, names, seeds)
        elif seeds:
            streams = {name: [_stream(name, seed) for seed in seeds] for name in names}
            problem._evaluate_vectorized = partial(problem._evaluate_vectorized, **streams)
            undo.callback(delattr, problem, "_evaluate_vectorized")
        yield


def _stream(name: str, seed: int) -> Any:
    return seed if name == "seed" else np.random.default_rng(seed)


def _run(
    problem: Any,
    runner: Callable[..., Any],
    names: tuple[str, ...],
    seeds: list[int],
    function: Any,
    points: Any,
) -> Any:
    problem.elementwise_runner = runner  # since the problem is sent to the workers
    if seeds:
        return runner(partial(_evaluate, function, names), list(zip(points, seeds, strict=True)))
    function.__dask_tokenize__ = uuid.uuid4  # or Dask would merge the calls of equal points
    return runner(function, points)


def _evaluate(function: Any, names: tuple[str, ...], call: tuple[Any, int]) -> Any:
    (x, seed), function = call, copy.copy(function)
    function.kwargs = {name: _stream(name, seed) for name in names} | function.kwargs
    return function(x)
