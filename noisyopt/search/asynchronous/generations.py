"""Generations that do not wait for their slowest draws. Those count in a later one."""

from __future__ import annotations

import copy
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from noisyopt.core.arrays import Floats, Ints
from noisyopt.sampling.feed import Feed, calls_of
from noisyopt.search.asynchronous.draws import Draw, Gathered, draws_of
from noisyopt.search.asynchronous.flight import InFlight
from noisyopt.search.distributions.gaussian import Gaussian
from noisyopt.search.methods import LEAST_POPULATION
from noisyopt.search.state import SearchState
from noisyopt.search.strategies.generational import Generation

# A small generation has so many draws for each call in flight, up to a size at which one will do.
# Larger generations have a smaller share of late draws, and there are fewer of them.
_DRAWS_A_CALL, _AMPLE = 2.5, 20


@dataclass(eq=False)
class _Pair:
    """Two neighbours, which may be mirrored. One that breaks a constraint has no draw."""

    genes: Floats
    violations: Floats
    draws: list[Draw]
    origin: Gaussian | None  # as it was when they were drawn


class Generations:
    """``strays`` receives the draws that no generation will rank, for the log alone."""

    def __init__(self, state: SearchState, flight: InFlight, strays: list[Draw]) -> None:
        self._state, self._flight, self._strays = state, flight, strays
        self._running: list[_Pair] = []
        self._ended: list[_Pair] = []
        self._latest: Generation | None = None

    def fill(self, generation: Generation) -> Feed[None]:
        """Start draws until a generation's worth has ended, and tell the strategy of those."""
        latest = self._latest or generation
        if latest.source is not generation.source or latest.jumps != generation.jumps:
            self._abandon()
        self._latest, fresh, refined = generation, self._pairs(generation), False
        calls = len(self._flight)
        size = max(len(generation.genes), calls, min(_DRAWS_A_CALL * calls, _AMPLE))
        while True:
            ended = self._review()
            if not refined and ended + len(self._flight) >= size and 2 * ended >= size:
                refined = True
                yield from self._refine(generation)
            elif refined and ended >= size:
                self._close(generation)
                return
            elif self._state.calls_left() <= 0:
                return
            else:
                self._running.append(pair := next(fresh))
                yield from self._flight.start_first_calls(pair.draws)

    def finish(self) -> None:
        """No more draws will start."""
        if self._latest is not None and self._review() >= LEAST_POPULATION:
            self._close(self._latest)
        self._abandon()

    def _pairs(self, generation: Generation) -> Iterator[_Pair]:
        """Without end: the generation's own, and then more from its distribution."""
        origin = copy.copy(generation.source.gaussian)
        while True:
            draws, genes = deque(draws_of(self._state, generation)), generation.genes
            for start in range(0, len(genes), 2):
                violations = generation.violations[start : start + 2]
                own = [draws.popleft() for _ in range(np.count_nonzero(violations == 0))]
                yield _Pair(genes[start : start + 2], violations, own, origin)
            generation = generation.author.draw(generation.plan, len(genes))

    def _review(self) -> int:
        """About how many draws have ended."""
        pairs, self._running = self._running, []
        for pair in pairs:
            has_ended = all(draw.candidate.has_ended for draw in pair.draws)
            (self._ended if has_ended else self._running).append(pair)
        return 2 * len(self._ended)

    def _refine(self, generation: Generation) -> Feed[None]:
        """Among the draws that have values. Each stage goes by what has ended when it starts."""
        state, draws = self._state, _draws_in(self._ended)
        if not draws:
            return
        gathered = Gathered(state, draws, generation).previewed()
        statistics = gathered.running.statistics
        for extra in state.repeats(gathered.running, generation, gathered.candidate_of):
            yield from self._repeat(gathered, extra)
            newer = Gathered(state, draws, generation).previewed().running.statistics
            statistics.counts += extra  # so that calls in flight are not asked for again
            statistics.means[:] = newer.means
            statistics.squares[:] = newer.squares * statistics.dof / np.maximum(newer.dof, 1)
        self._running, self._ended = self._ended + self._running, []

    def _repeat(self, gathered: Gathered, extra: Ints) -> Feed[None]:
        candidates = {owner: candidate for candidate, owner in gathered.owners.items()}
        for call in calls_of(gathered.running.batch(extra)):
            candidate = candidates[call.owner]
            yield from self._flight.start(call, candidate.row, candidate.extra)

    def _close(self, like: Generation) -> None:
        pairs, self._ended, draws = self._ended, [], _draws_in(self._ended)
        drawn = np.concatenate([pair.genes for pair in pairs])
        violations = np.concatenate([pair.violations for pair in pairs])
        rows = np.zeros_like(drawn)
        rows[violations == 0] = np.reshape([d.candidate.row for d in draws], (-1, rows.shape[1]))
        genes = np.concatenate([self._brought_up_to_date(pair, like) for pair in pairs])
        generation = Generation(like.author, like.plan, genes, rows, violations)
        generation.aside, generation.jumps, generation.drawn = like.aside, like.jumps, drawn
        gathered = Gathered(self._state, draws, like).remembered(part=False)
        self._state.tell(generation, np.arange(len(draws)), gathered.running, gathered.candidate_of)

    def _brought_up_to_date(self, pair: _Pair, like: Generation) -> Floats:
        """Its genes, placed about the present mean as they lay about their origin.

        Their ranks tell of the slope and the curvature, which have changed little. At their own
        places they would drag the distribution back to where it was.
        """
        gaussian, origin = like.source.gaussian, pair.origin
        if gaussian is None or origin is None or origin.mean is gaussian.mean:
            return pair.genes
        genes, columns = pair.genes.copy(), self._state.space.axis_columns
        offsets = gaussian.colour(origin.whiten(genes[:, columns], origin.mean))
        genes[:, columns] = gaussian.mean + offsets
        return genes

    def _abandon(self) -> None:
        self._strays += _draws_in(self._ended + self._running)
        self._running, self._ended = [], []


def _draws_in(pairs: list[_Pair]) -> list[Draw]:
    return [draw for pair in pairs for draw in pair.draws]
