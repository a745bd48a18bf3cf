"""What a search, a selection or a journal found, in the one form that all reports are made from."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple

from noisyopt.report.designs import variables_of
from noisyopt.report.words import BARRED, reworded, without_rounding
from noisyopt.sampling.display import is_finite, shown
from noisyopt.sampling.encoding import as_key
from noisyopt.sampling.journal.problem import statistic_of

Entry = Mapping[str, Any]

_MOST_SETTINGS = 100
_SHORT_DESIGN = 40  # characters


class Design(NamedTuple):
    """A finalist, or one of a list, with a mean and a standard error for each objective."""

    x: Any
    is_selected: bool
    means: Sequence[float]
    stderrs: Sequence[float]
    calls: int | None
    p_feasible: float | None = None


class Leeway(NamedTuple):
    """The values that one variable can take while the loss stays within the answer's margin.

    Those of a number are its least and its greatest, and ``stops`` say what ends each side. The
    ``span`` of the calls, and the ``answer`` in it, are on the variable's own scale.
    """

    name: str
    values: Sequence[Any]
    stops: Sequence[str] = ()
    span: tuple[float, float] | None = None
    answer: float = 0.0
    log: bool = False


@dataclass(frozen=True, kw_only=True)
class Findings:
    """Fields that a result has too mean the same. A number that is not known is None or NaN.

    ``setup`` has some of the settings of a journal's first line, and any ``budget`` and ``seed``.
    The answer ``is_confirmed`` if the run reached its end with success. ``designs`` are the first
    of the ``design_count``, of which the ``selected_count`` lead. A search has no such count.
    """

    message: str
    is_confirmed: bool
    setup: Entry
    x: Any = None
    nfev: int | None = None
    fun: float | None = None
    stderr: float | None = None
    ci: Sequence[float] | None = None
    confidence: float | None = None
    improvement: Entry | None = None
    outputs: Mapping[str, Entry] = field(default_factory=dict)
    constraints: Sequence[Entry] = ()
    p_feasible: float | None = None
    failures: Sequence[Entry] = ()
    failure_rate: float | None = None
    guarantee: str | None = None
    method: str | None = None
    history: Sequence[Entry] = ()
    designs: Sequence[Design] = ()
    design_count: int | None = None
    selected_count: int = 1
    pcs: float | None = None
    eoc: float | None = None
    standard: Sequence[float] | None = None

    @classmethod
    def of(cls, result: Entry, **others: Any) -> Findings:
        """From the fields of a result, and ``others`` that add to them or take their place."""
        names = {each.name for each in fields(cls)}
        known = {name: value for name, value in result.items() if name in names} | others
        known["message"] = reworded(known["message"])
        if improvement := known.get("improvement"):
            known["improvement"] = without_rounding(improvement)
        return cls(**known)

    @property
    def level(self) -> float:
        """Of the intervals."""
        return float(self.confidence or self.setup.get("confidence", 0.95))

    @property
    def margin(self) -> float | None:
        """Half the width of the answer's interval."""
        ci = self.ci
        return (ci[1] - ci[0]) / 2 if ci is not None and all(map(is_finite, ci)) else None

    def name(self, old: str) -> str:
        """As the reader has it."""
        return str(self.setup.get("names", {}).get(old, old))

    @property
    def output(self) -> str:
        """The name of the output that was optimised, or "value" if it has none."""
        if isinstance(named := self.setup.get("output"), str):
            return self.name(named)
        free = self.outputs.keys() - {limit["name"] for limit in self.constraints}
        return free.pop() if len(free) == 1 and not named else self.name("value")

    @property
    def objectives(self) -> list[str]:
        """The names of those of a front."""
        return [self.name(f"objective {n}") for n in range(1, len(self.designs[0].means) + 1)]

    @property
    def variables(self) -> list[str]:
        """The names of those of a search."""
        listed = self.setup["bounds"] if isinstance(self.setup.get("bounds"), list) else []
        return [self.name(as_key(each.get("name", f"x[{i}]"))) for i, each in enumerate(listed)]

    @property
    def quantity(self) -> str:
        """What was optimised, such as "the average cost"."""
        if not isinstance(form := self.setup.get("output"), dict):
            return f"the average {self.output}"
        inputs = {k: self.name(v or "value") for k, v in form.items() if k not in ("type", "level")}
        return str(statistic_of({"output": form | inputs}))

    @property
    def calls_name(self) -> str:
        """The results in a file need not come from a function."""
        return "Runs" if "file" in self.setup else "Calls"

    @property
    def has_baseline(self) -> bool:
        """Whether its settings are known. Of very long ones, only a digest is kept."""
        is_digest = isinstance(today := self.setup.get("baseline"), dict) and "sha256" in today
        return "baseline" in self.setup and not is_digest

    @property
    def settings(self) -> list[dict[str, Any]]:
        """By name, for any baseline and then the answer. A list may be better read as one."""
        points = [*([self.setup["baseline"]] if self.has_baseline else ()), self.x]
        is_list = isinstance(self.x, list)
        is_short = self.design_count is not None and len(shown(self.x)) <= _SHORT_DESIGN
        if is_list and (is_short or len(self.x) > _MOST_SETTINGS):
            return [{"x": x} for x in points]
        return list(map(variables_of, points))

    @property
    def objection(self) -> str:
        """Why the baseline could not be chosen, if so. A journal has only the message."""
        found = re.search(rf"The baseline ([^.]*), {BARRED}", self.message)
        return found[1] if found else ""

    @property
    def has_errors(self) -> bool:
        """Whether any design's mean has a standard error above 0."""
        return any(is_finite(each) and each > 0 for d in self.designs for each in d.stderrs)

    @property
    def is_front(self) -> bool:
        return any(len(design.means) > 1 for design in self.designs)
