"""Symbolic regression on mini-batches of rows whose labels carry fresh noise."""

from __future__ import annotations

import operator
from collections.abc import Sequence
from typing import Any

import numpy as np
from deap import gp
from scipy import special

from benchmarks.simulations.problem import Floats

BATCH = 8
LABEL_NOISE = 0.3
_LARGEST = 31  # nodes

_PRIMITIVES = gp.PrimitiveSet("regression", 1)
_OPERATIONS = {"add": operator.add, "sub": operator.sub, "mul": operator.mul}
for _operation in _OPERATIONS.values():
    _PRIMITIVES.addPrimitive(_operation, 2)
_PRIMITIVES.addTerminal(0.5)


def grow(**_: Any) -> Any:
    return gp.genHalfAndHalf(_PRIMITIVES, 1, 3)


def mate(first: Any, second: Any) -> tuple[Any, ...]:
    return _limited(*gp.cxOnePoint(first, second))


def mutate(tree: Any) -> tuple[Any, ...]:
    return _limited(*gp.mutUniform(tree, grow, _PRIMITIVES))


def mini_batch(u: Floats) -> Floats:
    x = 2 * u[:, :BATCH] - 1
    return np.hstack([x, x**4 + x**3 + x**2 + x + LABEL_NOISE * special.ndtri(u[:, BATCH:])])


def squared_error(trees: Sequence[Any], batches: Floats) -> Floats:
    x, labels = batches[:, :BATCH], batches[:, BATCH:]
    inputs = [x] if len(trees) == 1 else x
    misses = [predict(tree, rows) + 0 * rows for tree, rows in zip(trees, inputs, strict=True)]
    return ((np.reshape(misses, x.shape) - labels) ** 2).mean(axis=1)


def _limited(*trees: Any) -> tuple[Any, ...]:
    return tuple(tree if len(tree) <= _LARGEST else type(tree)(grow()) for tree in trees)


def predict(tree: Any, rows: Any) -> Any:
    stack: list[Any] = []
    for node in reversed(tree):
        if node.arity:
            stack.append(_OPERATIONS[node.name](stack.pop(), stack.pop()))
        else:
            stack.append(rows if node.name == "ARG0" else node.value)
    return stack[0]
