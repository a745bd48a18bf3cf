"""Why a procedure stopped, in words."""

from __future__ import annotations

from noisyopt.core.stopping import Target

UNCONFIRMED = "Unconfirmed: the run ended early, and these designs were leading."
NO_CHOICE = "There was no choice to make among the designs that never failed."
EXACT = "No design gave two different values, so the ranking is taken to be exact."
SPENT = "The budget is spent."
ENOUGH = "The evidence is enough."


def capped(limit: int, advice: str) -> str:
    return (
        f"The cap of {limit:,} calls came before the evidence was enough, so the guarantee does "
        f"not hold. {advice}"
    )


def on_ties(target: Target) -> str:
    if target.stop == "eoc":
        return "The leaders may be tied: raise budget or max_loss."
    if target.delta is None:
        return "The leaders may be tied: raise budget, or use stop='pgs' with a delta."
    return "The leaders may be tied: raise budget or delta."
