"""A search's calls in stages, each of which waits for its last call."""

from __future__ import annotations

import numpy as np

from noisyopt.sampling.batch import Algorithm
from noisyopt.search.replications import Replications
from noisyopt.search.state import SearchState
from noisyopt.selection.replicator import run_stages


class InStages:
    """``running`` has the replications of the proposal that is under way."""

    def __init__(self, state: SearchState) -> None:
        self._state = state
        self.running: Replications | None = None

    def advance(self) -> Algorithm[None]:
        """One proposal: replicate it, refine its elite, and tell the strategy."""
        state, spent = self._state, self._state.budget.spent
        proposal = state.strategy.ask(state.calls_left(), pending=np.empty((0, state.space.width)))
        running, candidate_of, first = state.begin(proposal)
        self.running, statistics, whole = running, running.statistics, True
        if first.any():
            yield from running.replicate(first)
            whole = state.budget.spent - spent >= first.sum()
        if whole:
            repeats = state.repeats(running, proposal, candidate_of)
            yield from run_stages(repeats, running.replicate)
        self.running = None
        state.remember(running)
        # Where time ran out, a candidate without a call would pass for one that failed.
        places = np.flatnonzero(whole | (statistics.counts + running.failures > 0)[candidate_of])
        if whole or len(places):
            state.tell(proposal, places, running, candidate_of[places])
