"""The rows of open proposals, with their calls."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from noisyopt.core.arrays import Floats
from noisyopt.sampling.batch import Batch
from noisyopt.sampling.feed import Call, batch_of, calls_of
from noisyopt.search.replications import Replications
from noisyopt.search.state import SearchState
from noisyopt.search.strategies.base import Proposal


@dataclass(eq=False)
class Candidate:
    """``unsent`` calls join ``first`` as they start. ``extra`` ones refine the elite."""

    row: Floats
    unsent: list[Call] = field(default_factory=list)
    first: list[Call] = field(default_factory=list)
    extra: list[Call] = field(default_factory=list)

    @property
    def has_ended(self) -> bool:
        return not self.unsent and all(c.value is not None for c in (*self.first, *self.extra))


@dataclass(eq=False)
class Draw:
    """A proposal's row, at ``place``. Equal rows may share their candidate."""

    proposal: Proposal
    place: int
    candidate: Candidate


def draws_of(state: SearchState, proposal: Proposal) -> list[Draw]:
    running, candidate_of, first = state.begin(proposal)
    candidates = [Candidate(row) for row in running.rows]
    for call in calls_of(running.batch(first)) if first.any() else ():
        candidates[call.owner].unsent.append(call)
    return [Draw(proposal, i, candidates[each]) for i, each in enumerate(candidate_of.tolist())]


class Gathered:
    """Some draws, from any proposals that are alike, as if they were a proposal of their own."""

    def __init__(self, state: SearchState, draws: Sequence[Draw], like: Proposal) -> None:
        rows = np.reshape([draw.candidate.row for draw in draws], (-1, state.space.width))
        self._state = state
        rows, self.candidate_of = state.candidates(rows)
        self.running: Replications = state.replications(rows, like)
        pairs = zip(draws, self.candidate_of.tolist(), strict=True)
        self.owners = {draw.candidate: owner for draw, owner in pairs}

    def remembered(self, part: bool) -> Gathered:
        """Each call counts once, even if another draw shares its candidate."""
        for batch in self._batches():
            self.running.record(batch)
        for candidate in self.owners:
            candidate.first, candidate.extra = [], []
        self._state.remember(self.running, part)
        return self

    def previewed(self) -> Gathered:
        """With statistics of the calls that have ended, and nothing else changed."""
        for batch in self._batches():
            self.running.preview(batch)
        return self

    def _batches(self) -> Iterable[Batch]:
        ordered = sorted(self.owners.items(), key=lambda item: item[1])
        firsts = [(call, owner) for each, owner in ordered for call in each.first]
        extras = [(call, owner) for each, owner in ordered for call in each.extra]
        for stage in (firsts, extras):
            if ended := [(call, owner) for call, owner in stage if call.value is not None]:
                calls, owners = zip(*ended, strict=True)
                yield batch_of(calls, np.array(owners))
