"""Proposals that overlap: whenever a worker is free, there is a call for it."""

from __future__ import annotations

import os
from dataclasses import replace

import numpy as np

from noisyopt.core.arrays import Ints
from noisyopt.sampling.feed import Call, Feed, calls_of
from noisyopt.search.asynchronous.draws import Candidate, Draw, Gathered, draws_of
from noisyopt.search.asynchronous.flight import InFlight
from noisyopt.search.asynchronous.generations import Pair, generation_of, pairs_of
from noisyopt.search.methods import LEAST_POPULATION
from noisyopt.search.state import SearchState
from noisyopt.search.strategies.base import Proposal
from noisyopt.search.strategies.generational import Generation

_LEAST_SIZE = float(os.environ.get("SIZE", 1))
_UNAWAITED = float(
    os.environ.get("UN", 0.1)
)  # of the search's calls: more start the clean-up sooner, and on less knowledge


class Asynchronous:
    def __init__(self, state: SearchState) -> None:
        self._state, self._flight = state, InFlight(state.space.width)
        self._open: list[Draw] = []  # that are told one by one, as they end
        self._pairs: list[Pair] = []  # that wait for a generation
        self._generation: Generation | None = None  # the last one asked for

    @property
    def workers(self) -> int:
        return len(self._flight) + 1

    def advance(self) -> Feed[None]:
        """One proposal's calls start. The strategy is told of those that have ended by then."""
        state = self._state
        proposal = state.strategy.ask(state.calls_left, self._flight.rows)
        if isinstance(proposal, Generation):
            yield from self._fill(proposal)
        else:
            plan = proposal.plan  # nothing waits for these, so their elite cannot be refined
            each = plan.replications + int(plan.extra / plan.population)
            each = min(each, max(state.calls_left // max(len(proposal.rows), 1), 1))
            proposal.plan = replace(plan, replications=each, extra=0)
            draws = draws_of(state, proposal)
            self._open += draws
            yield from self._start(draws)
        self._tell_open()

    def wind_up(self) -> Feed[None]:
        """Learn from what has ended. The clean-up need not wait for the last few calls."""
        while len(calls := self._flight.calls) > _UNAWAITED * self._state.budget.spent:
            yield calls
            self._flight.review()
        if self._generation is not None:
            self._close(self._generation, LEAST_POPULATION)
        self._abandon_pairs()
        self._tell_open()

    def _start(self, draws: list[Draw]) -> Feed[None]:
        for candidate in (draw.candidate for draw in draws):
            while candidate.unsent:
                call = candidate.unsent.pop(0)
                if self._state.calls_left > 0:
                    yield from self._send(call, candidate, candidate.first)

    def _send(self, call: Call, candidate: Candidate, calls: list[Call]) -> Feed[None]:
        calls.append(call)
        self._flight.add(call, candidate.row)
        yield call
        self._flight.review()

    def _fill(self, generation: Generation) -> Feed[None]:
        """Draw until a generation's worth has ended. Slower draws count in a later one."""
        state = self._state
        if self._generation is not None and self._generation.source is not generation.source:
            self._abandon_pairs()
        self._generation, fresh = generation, pairs_of(state, generation)
        size = len(generation.genes)
        size = max(size, int(_LEAST_SIZE * self.workers))
        refined = False
        while True:
            started, ended = (sum(len(p.genes) for p in ps) for ps in (self._pairs, self._ended()))
            if not refined and started >= size and 2 * ended >= size:
                refined = True
                yield from self._refine(generation)
            elif (refined and self._close(generation, size)) or state.calls_left <= 0:
                return
            else:
                self._pairs.append(pair := next(fresh))
                yield from self._start(pair.draws)

    def _ended(self) -> list[Pair]:
        return [pair for pair in self._pairs if pair.has_ended]

    def _refine(self, generation: Generation) -> Feed[None]:
        """Among the draws that have values. Each stage goes by what has ended when it starts."""
        state, draws = self._state, [draw for pair in self._ended() for draw in pair.draws]
        if not draws:
            return
        gathered = Gathered(state, draws, generation)
        gathered.preview()
        statistics = gathered.running.statistics
        if (suspects := state.noise.suspects(statistics)) is not None:
            yield from self._repeat(gathered, suspects)
        if state.noise.absent:
            return
        plan = replace(generation.plan, population=len(draws))
        for extra in state.refinement(statistics, plan):
            yield from self._repeat(gathered, extra)
            (now := Gathered(state, draws, generation)).preview()
            counts, newer = statistics.counts + extra, now.running.statistics
            statistics.means[:], statistics.counts[:] = newer.means, counts
            statistics.squares[:] = newer.squares * (counts - 1) / np.maximum(newer.dof, 1)

    def _repeat(self, gathered: Gathered, extra: Ints) -> Feed[None]:
        candidates = {owner: candidate for candidate, owner in gathered.owners.items()}
        for call in calls_of(gathered.running.batch(extra)):
            if self._state.calls_left > 0:
                candidate = candidates[call.owner]
                yield from self._send(call, candidate, candidate.extra)

    def _close(self, like: Generation, size: int) -> bool:
        """Tell the strategy of the pairs that have ended, if they have so many draws."""
        pairs = self._ended()
        if sum(len(pair.genes) for pair in pairs) < size:
            return False
        self._pairs = [pair for pair in self._pairs if not pair.has_ended]
        draws = [draw for pair in pairs for draw in pair.draws]
        gathered = self._remember(draws, like, part=False)
        places = np.arange(len(draws))
        self._state.tell(
            generation_of(pairs, like), places, gathered.running, gathered.candidate_of
        )
        return True

    def _abandon_pairs(self) -> None:
        """Their distribution has no more generations for now, so only the log learns of them."""
        self._open += [draw for pair in self._pairs for draw in pair.draws]
        self._pairs = []

    def _tell_open(self) -> None:
        ended: dict[Proposal, list[Draw]] = {}
        for draw in self._open:
            if draw.candidate.has_ended:
                ended.setdefault(draw.proposal, []).append(draw)
        self._open = [draw for draw in self._open if not draw.candidate.has_ended]
        for number, (proposal, draws) in enumerate(ended.items(), start=1):
            gathered = self._remember(draws, proposal, part=True)
            if not isinstance(proposal, Generation):
                places, more = np.array([draw.place for draw in draws]), number < len(ended)
                self._state.tell(proposal, places, gathered.running, gathered.candidate_of, more)

    def _remember(self, draws: list[Draw], like: Proposal, part: bool) -> Gathered:
        gathered = Gathered(self._state, draws, like)
        gathered.record()
        self._state.remember(gathered.running, part)
        return gathered
