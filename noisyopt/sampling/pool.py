"""What every kind of ``workers`` looks like from outside."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass
from typing import Any

from noisyopt.sampling.cluster_notes import Notes
from noisyopt.sampling.failures import Outcome
from noisyopt.sampling.rounds import Round

Answer = Future[Outcome | None]  # None from a call that was skipped after a halt


@dataclass(frozen=True)
class Pool:
    """Workers that are ready for calls.

    Attributes:
        call: Runs a whole round.
        size: How many calls it can make at once, if that is known.
        submit: Starts one call, given its point, seed and number of outputs.
        lost_by: What an answer raises if its worker died, perhaps by another call's fault.
        notes: Where a cluster keeps values for a run that resumes.
    """

    call: Callable[[Round], object]
    size: Callable[[], int | None] = lambda: None
    submit: Callable[[Any, int, int | None], Answer] | None = None
    lost_by: type[Exception] | tuple[()] = ()
    notes: Notes | None = None

    @property
    def is_remote(self) -> bool:
        """Whether a worker goes on to its next call while its answer is still on the way."""
        return self.notes is not None


def answered(outcome: Outcome) -> Answer:
    answer = Answer()
    answer.set_result(outcome)
    return answer
