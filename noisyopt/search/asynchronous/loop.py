"""Proposals that overlap: whenever a worker is free, there is a call for it."""

from __future__ import annotations

import numpy as np

from noisyopt.sampling.feed import Feed
from noisyopt.search.asynchronous.draws import Draw, Gathered, draws_of
from noisyopt.search.asynchronous.flight import InFlight
from noisyopt.search.asynchronous.generations import Generations
from noisyopt.search.state import SearchState
from noisyopt.search.strategies.base import Proposal
from noisyopt.search.strategies.generational import Generation


class Asynchronous:
    def __init__(self, state: SearchState) -> None:
        self._state, self._flight = state, InFlight(state)
        self._open: list[Draw] = []  # that are learnt from one by one, as they end
        self._generations = Generations(state, self._flight, self._open)

    @property
    def workers(self) -> int:
        """One is free, since the feed has its turn."""
        return len(self._flight) + 1

    def advance(self) -> Feed[None]:
        """One proposal's calls start. The strategy is told of those that have ended by then."""
        state = self._state
        proposal = state.strategy.ask(state.calls_left(), self._flight.rows)
        if isinstance(proposal, Generation):
            yield from self._generations.fill(proposal)
        else:
            draws = draws_of(state, proposal)
            self._open += draws
            yield from self._flight.start_first_calls(draws)
        self._tell_what_has_ended()

    def wind_up(self, unawaited: float) -> Feed[None]:
        """Learn from what has ended. This share of all calls may be left in flight."""
        yield from self._flight.wait_until(unawaited * self._state.budget.spent)
        self._generations.finish()
        self._tell_what_has_ended()

    def _tell_what_has_ended(self) -> None:
        ended: dict[Proposal, list[Draw]] = {}
        for draw in self._open:
            if draw.candidate.has_ended:
                ended.setdefault(draw.proposal, []).append(draw)
        self._open[:] = [draw for draw in self._open if not draw.candidate.has_ended]
        told = [proposal for proposal in ended if not isinstance(proposal, Generation)]
        for stray in [proposal for proposal in ended if isinstance(proposal, Generation)]:
            Gathered(self._state, ended[stray], stray).remembered(part=True)
        for proposal in told:
            gathered = Gathered(self._state, ended[proposal], proposal).remembered(part=True)
            places, more = np.array([d.place for d in ended[proposal]]), proposal is not told[-1]
            self._state.tell(proposal, places, gathered.running, gathered.candidate_of, more)
