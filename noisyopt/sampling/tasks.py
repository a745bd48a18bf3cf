"""Replications in a form that can be sent to a worker."""

from __future__ import annotations

import pickle
from functools import cached_property, lru_cache
from typing import Any

from noisyopt.sampling.failures import Outcome
from noisyopt.sampling.objective import Objective
from noisyopt.sampling.rounds import Round


class Task:
    """Not a tuple or a dataclass, since Dask would search those for tasks of its own."""

    def __init__(self, x: Any, seed: int, outputs: int | None) -> None:
        self.arguments = x, seed, outputs

    def run_packed(self, packed: bytes) -> Outcome:
        return _unpack(packed).replicate(*self.arguments)


class Portable:
    """Runs tasks. Even with a lambda inside, it passes through the standard library's pickle."""

    def __init__(self, objective: Objective) -> None:
        self._objective = objective

    def __call__(self, task: Task) -> Outcome:
        return self._objective.replicate(*task.arguments)

    def __reduce__(self) -> tuple[Any, ...]:
        return _portable, (self._packed,)

    @cached_property
    def _packed(self) -> bytes:
        return pack(self._objective)


def pack(thing: Any, name: str = "fun and args") -> bytes:
    import cloudpickle

    try:
        packed: bytes = cloudpickle.dumps(thing)
    except Exception as error:
        raise TypeError(
            f"workers: {name} cannot be sent to another process ({error}). Make such "
            "objects inside fun, or give a ThreadPoolExecutor."
        ) from error
    return packed


@lru_cache(maxsize=2)
def _unpack(packed: bytes) -> Objective:
    objective: Objective = pickle.loads(packed)
    return objective


def _portable(packed: bytes) -> Portable:
    return Portable(_unpack(packed))


def tasks_of(round_: Round) -> dict[int, Task]:
    seeds, outputs, missing = round_.seeds.tolist(), round_.batch.outputs, round_.missing
    points = round_.points(missing)
    return {i: Task(x, seeds[i], outputs) for i, x in zip(missing, points, strict=True)}
