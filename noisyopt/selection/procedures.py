"""The procedures by name, with their defaults and what they promise."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from noisyopt.core import checks, rules
from noisyopt.core.statistics import RunningStatistics
from noisyopt.core.stopping import Target
from noisyopt.selection.kn import kn_plus_plus
from noisyopt.selection.sequential import sequential
from noisyopt.selection.stages import Outcome, Room, Settings, Stages

CAP = 1_000_000  # replications beyond the first stage, where the user sets no budget


@dataclass(frozen=True)
class Procedure:
    """``rule`` is set if the procedure is the sequential loop around an allocation rule."""

    name: str
    run: Callable[[RunningStatistics, Settings, Room], Stages[Outcome]]
    promise: Callable[[Settings], str | None]
    n0: int
    step: int | None = None
    rule: rules.Rule | None = None

    def configure(
        self,
        k: int,
        *,
        m: int,
        budget: int | None,
        n0: int | None,
        step: int | None,
        target: Target,
        crn: bool,
    ) -> tuple[Settings, int]:
        """Checked settings with the defaults filled in, and the most calls that may be made."""
        if self.rule is None and target.delta is None:
            raise ValueError(f"{self.name!r} needs delta, the smallest difference that matters")
        if self.rule is None and target.stop != "budget":
            raise ValueError(f"{self.name!r} has its own rule for stopping: leave stop out")
        if self.rule is not None and target.stop == "budget" and budget is None:
            raise ValueError(
                "give a budget, or another rule to stop by: stop='pcs', 'pgs' or 'eoc'"
            )
        least = 2 if n0 is None else checks.whole("n0", n0, least=2)
        if budget is not None:
            budget = checks.enough_budget(budget, k * least, f"{least} calls of {k} designs")
        # By default the first stage takes half of the budget at most.
        first = least if n0 else self.n0 if budget is None else min(self.n0, budget // (2 * k))
        step = self.step if step is None else checks.whole("step", step)
        settings = Settings(max(first, least), m, step, target, bool(crn), probe=n0 is None)
        return settings, k * settings.n0 + CAP if budget is None else budget


def _posterior_promise(settings: Settings) -> str | None:
    target = settings.target
    if target.stop == "budget":
        return None
    if target.stop == "eoc":
        return f"heuristic: the posterior expected loss is at most {target.max_loss:g}"
    claim = "right"
    if target.stop == "pgs":
        claim = f"within {target.delta:g} of the best"
    elif target.delta is not None:
        claim = f"right, if the best lead by {target.delta:g} or more,"
    return f"heuristic: the choice is {claim} with posterior probability {target.confidence:g}"


def _indifference_zone_promise(settings: Settings) -> str:
    return (
        f"asymptotic: the best of these designs is chosen with probability at least "
        f"{settings.target.confidence:g}, if it leads by {settings.target.delta:g} or more"
    )


def _allocating(name: str, rule: rules.Rule, n0: int, step: int | None = None) -> Procedure:
    return Procedure(name, partial(sequential, rule), _posterior_promise, n0, step, rule)


def _by_name(*procedures: Procedure) -> dict[str, Procedure]:
    return {procedure.name: procedure for procedure in procedures}


TOP = _by_name(
    _allocating("ocba-m", rules.ocba_m, n0=20, step=50),
    _allocating("ocba-m-ll", rules.ocba_m_ll, n0=3),
    _allocating("equal", rules.equal, n0=6),
)
BEST = {
    **_by_name(
        _allocating("ocba-ll", rules.ocba_ll, n0=6),
        Procedure("kn++", kn_plus_plus, _indifference_zone_promise, n0=6),
    ),
    **TOP,
}


def look_up(name: str, table: dict[str, Procedure]) -> Procedure:
    return table[checks.one_of("procedure", name, table)]
