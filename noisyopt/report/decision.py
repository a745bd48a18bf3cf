"""What to do, how much better that is, and how sure we are."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from noisyopt.core.pareto import non_dominated
from noisyopt.report.designs import UNUSED, setting_of
from noisyopt.report.findings import Findings
from noisyopt.report.layout import sentences_of
from noisyopt.report.words import (
    BARRED,
    capitalised,
    chance,
    ends_of,
    error_of,
    figure,
    listing,
    percent,
)
from noisyopt.sampling.display import is_finite, shown

_MOST_NAMED, _LONGEST = 3, 100  # settings and characters in a headline
_SHARES = 0.001, 10  # of today's value, between which a gain is worth giving as a percentage
_NO_NOISE = "Its calls showed no randomness. If they should, check that the model fixes no seed."
_CLEAR = 0.8  # the chance of a right choice, below which a headline does not urge it


class Decision(NamedTuple):
    """It ``is_firm`` unless the evidence leaves it open."""

    headline: str
    reasons: list[str]
    is_firm: bool = True


def decision_of(findings: Findings) -> Decision:
    if not findings.is_confirmed:
        decision = _unconfirmed(findings)
    elif findings.improvement:
        decision = _against_today(findings)
    elif findings.fun is not None:
        decision = Decision(_use(findings), list(_value(findings)))
    else:
        decision = _among_designs(findings)
    if findings.constraints and is_finite(findings.p_feasible):
        limits = "limit" if len(findings.constraints) == 1 else "limits"
        odds = chance(findings.p_feasible)
        decision.reasons.append(f"The answer's chance to keep the {limits} is {odds}.")
    elif findings.margin == 0 and not isinstance(findings.setup.get("output"), dict):
        decision.reasons.append(_NO_NOISE)
    return decision


def _unconfirmed(findings: Findings) -> Decision:
    why = sentences_of(findings.message.removeprefix("Unconfirmed: "))[0]
    reasons = [capitalised(why)] if why else []
    if findings.x is None and not findings.designs:
        return Decision("There is no answer.", reasons, is_firm=False)
    if findings.p_feasible is not None and findings.p_feasible < findings.level:
        reasons = ["The one below comes closest.", *_value(findings)]
        return Decision("No design was shown to keep the limits.", reasons, is_firm=False)
    reasons.append("What follows is only the best guess so far.")
    return Decision("No answer is confirmed.", reasons, is_firm=False)


def _against_today(findings: Findings) -> Decision:
    assert findings.improvement is not None
    gain, objection = findings.improvement, findings.objection
    mean, ci = gain["mean"], gain["ci"]
    if ci[0] == ci[1] == 0 and not objection:
        reasons = ["Nothing was shown to be better.", *_value(findings)]
        return Decision("Keep today's design.", reasons)
    is_firm = bool(objection or (is_finite(ci[0]) and ci[0] > 0))
    if all(map(is_finite, (mean, *ci, findings.fun))):
        reasons = [_difference(findings, "That" if is_firm else "The best other design")]
        reasons += [_certainty(findings), *["More calls would narrow that."] * (not is_firm)]
    else:
        reasons = ["Too few calls gave a value to compare the two.", *_value(findings)]
    if objection:
        reasons.append(f"Today's design {objection}, {BARRED}.")
    headline = _change(findings) if is_firm else "No gain over today's design was shown."
    return Decision(headline, reasons, is_firm)


def _certainty(findings: Findings) -> str:
    assert findings.improvement is not None
    stderr, (low, high) = findings.improvement["stderr"], findings.improvement["ci"]
    sure = _confident(findings)
    if not (ends := ends_of((-high, -low) if high < 0 else (low, high), stderr, "and")):
        return "Every comparison gave that same difference."
    if low > 0 or high < 0:
        return f"{sure} {'gain' if low > 0 else 'loss'} lies between {ends}."
    loss, gain = (figure(abs(end), error_of((low, high), stderr)) for end in (low, high))
    return f"{sure} difference lies between a loss of {loss} and a gain of {gain}."


def _difference(findings: Findings, subject: str) -> str:
    assert findings.improvement is not None
    assert findings.fun is not None
    mean, stderr, today = (findings.improvement[key] for key in ("mean", "stderr", "baseline"))
    before, after = (figure(each, stderr or findings.stderr) for each in (today, findings.fun))
    if before == after:
        return f"{subject} leaves {findings.quantity} at {after}."
    share = abs(mean / today) if today * findings.fun > 0 else 0
    or_share = f", or {100 * share:.3g}%" * (_SHARES[0] <= share < _SHARES[1])
    return (
        f"{subject} {'lowers' if findings.fun < today else 'raises'} {findings.quantity} from "
        f"{before} to {after}, which is {'better' if mean >= 0 else 'worse'} by "
        f"{figure(abs(mean), stderr)}{or_share}."
    )


def _change(findings: Findings) -> str:
    if not findings.has_baseline or not isinstance(findings.x, dict | list):
        return _use(findings)
    today, answer = findings.settings
    settings = {n: (setting_of(today, n), setting_of(answer, n)) for n in today | answer}
    changed = {name: pair for name, pair in settings.items() if pair[0] != pair[1]}
    if not changed:
        return _use(findings)
    headline = f"Change {listing([f'{n} from {a} to {b}' for n, (a, b) in changed.items()])}."
    is_simple = len(changed) <= _MOST_NAMED and not any(UNUSED in p for p in changed.values())
    if is_simple and len(headline) <= _LONGEST:
        return headline
    if len(settings) == 1:
        return f"Change {next(iter(settings))} as below."
    some = "all" if len(changed) == len(settings) else f"{len(changed):,} of the"
    return f"Change {some} {len(settings):,} settings, as below."


def _use(findings: Findings, verb: str = "Use") -> str:
    x = findings.x
    if x and isinstance(x, dict):
        text = listing([f"{name} = {setting_of(x, name)}" for name in x])
    else:
        text = f"{'x =' if findings.design_count is None else 'the design'} {shown(x)}"
    return f"{verb} {text}." if len(text) <= _LONGEST else f"{verb} the design below."


def _value(findings: Findings) -> Iterator[str]:
    if not is_finite(findings.fun):
        return
    yield f"With it, {findings.quantity} is {figure(findings.fun, findings.stderr)}."
    if ends := ends_of(findings.ci, findings.stderr, "and"):
        yield f"{_confident(findings)} figure lies between {ends}."


def _confident(findings: Findings) -> str:
    return f"We are {percent(findings.level)} confident that the true"


def _among_designs(findings: Findings) -> Decision:
    count, chosen, pcs = findings.design_count, findings.selected_count, findings.pcs
    reasons = []
    if findings.is_front and chosen == 1:
        headline = _use(findings, "Choose")
        reasons.append("No other design was shown to be better in any objective.")
    elif findings.is_front and chosen:
        headline = f"Choose among the {chosen:,} best trade-offs."
        reasons.append("Each gains in one objective by giving way in another.")
        if "maximize" in findings.setup and (beaten := _beaten(findings)):
            reasons.append(f"By their means {beaten:,} look worse in all, which may be luck.")
    elif not chosen:
        headline = "Keep the standard."
    elif chosen > 1:
        headline = f"Choose the {chosen:,} designs that are selected below, of {count:,}."
    else:
        headline, [best, *_] = _use(findings, "Choose"), findings.designs
        value = figure(best.means[0], best.stderrs[0])
        if findings.standard:
            value += f", against {figure(*findings.standard[:2])} for the standard"
        reasons.append(f"With it, {findings.quantity} is estimated at {value}.")
    if is_finite(pcs):
        reasons.append(f"The chance that this choice is right is at least {chance(pcs)}.")
    elif not findings.is_front:
        reasons.append("There is no figure for how sure this choice is.")
    if is_finite(findings.eoc) and findings.eoc:
        reasons.append(f"Allowing for that, the expected loss is at most {findings.eoc:.3g}.")
    if not (pcs is not None and pcs < _CLEAR):
        return Decision(headline, reasons)
    if findings.guarantee:
        reasons.append("Others are nearly tied with it, which the guarantee below allows for.")
        return Decision(headline, reasons)
    reasons.insert(0, f"If you must decide now: {headline}")
    return Decision("The choice is still open.", reasons, is_firm=False)


def _beaten(findings: Findings) -> int:
    """Of the selected designs that are listed, how many another beats by their means."""
    means = np.array([design.means for design in findings.designs if design.is_selected])
    flags = np.resize(findings.setup["maximize"], means.shape[1])
    return int(np.count_nonzero(~non_dominated(np.where(flags, -means, means))))
