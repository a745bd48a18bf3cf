"""Generations that do not wait for their slowest draws."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from noisyopt.core.arrays import Floats
from noisyopt.search.asynchronous.draws import Draw, draws_of
from noisyopt.search.state import SearchState
from noisyopt.search.strategies.generational import Generation

MODE = os.environ.get("MODE", "A")
UNIT = int(os.environ.get("UNIT", 2))


@dataclass(eq=False)
class Pair:
    """Two neighbours, which may be mirrored. One that breaks a constraint has no draw."""

    genes: Floats
    violations: Floats
    draws: list[Draw]
    made: object = None

    @property
    def has_ended(self) -> bool:
        return all(draw.candidate.has_ended for draw in self.draws)


def pairs_of(state: SearchState, generation: Generation) -> Iterator[Pair]:
    """Without end: the generation's own, and then more from its distribution."""
    while True:
        draws, genes = deque(draws_of(state, generation)), generation.genes
        g = generation.source.gaussian
        import copy

        made = copy.copy(g)
        for start in range(0, len(genes), UNIT):
            violations = generation.violations[start : start + UNIT]
            own = [draws.popleft() for _ in range(np.count_nonzero(violations == 0))]
            yield Pair(genes[start : start + UNIT], violations, own, made)
        generation = generation.author.draw(generation.plan, len(genes))


def generation_of(pairs: list[Pair], like: Generation) -> Generation:
    genes = np.concatenate([pair.genes for pair in pairs])
    violations = np.concatenate([pair.violations for pair in pairs])
    rows = np.zeros_like(genes)
    if draws := [draw for pair in pairs for draw in pair.draws]:
        rows[violations == 0] = [draw.candidate.row for draw in draws]
    generation = Generation(like.author, like.plan, genes, rows, violations)
    generation.aside = like.aside
    g, cols = like.source.gaussian, like.author.context.space.axis_columns
    if g is not None and MODE != "A":
        generation.true = genes
        moved, at = genes.copy(), 0
        for p in pairs:
            m = p.made
            if m.mean is not g.mean:
                x = p.genes[:, cols]
                moved[at : at + len(x), cols] = g.mean + (
                    g.colour(m.whiten(x, m.mean)) if MODE == "B" else x - m.mean
                )
            at += len(p.genes)
        generation.genes = moved
    return generation
