"""What a journal holds, whatever search wrote it, in this search's own forms."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

from noisyopt.core.arrays import Floats
from noisyopt.sampling.batch import Recorded
from noisyopt.sampling.encoding import as_key, json_form
from noisyopt.search.observations import Samples, tamed
from noisyopt.search.result import History, Result, make_result
from noisyopt.search.settings import SearchSettings
from noisyopt.search.space.genes import Space
from noisyopt.search.variables import Categorical, Permutation, Variable
from noisyopt.selection.verdict import Ending, Verdict

_NO_BETTER = " Further calls showed no better answer to be feasible."
_AS_KEPT = ("fun", "stderr", "p_feasible", "failure_rate", "method")


def samples_of(recorded: Recorded, settings: SearchSettings) -> Samples:
    """Without the calls of a baseline that the search must not take for a candidate."""
    points, values, streams = recorded.points, recorded.values, recorded.streams
    if settings.baseline and settings.baseline.objection:
        barred = json_form(settings.baseline.point)
        kept = [place for place, point in enumerate(points) if point != barred]
        points, values, streams = [points[place] for place in kept], values[kept], streams[kept]
    return Samples(_rows_of(points, settings.space), tamed(values), streams)


def result_from_journal(kept: dict[str, Any], settings: SearchSettings) -> Result:
    """A finished run's answer, as it was. A journal has None for numbers that are not finite."""
    space = settings.space

    def interval(ends: list[float | None]) -> tuple[float, ...]:
        return tuple(math.nan if end is None else end for end in ends)

    def point(x: Any) -> Any:
        return None if x is None else space.point(_rows_of([x], space)[0])

    def numbers(entry: dict[str, Any]) -> dict[str, Any]:
        blanks = {"low": -math.inf, "high": math.inf}
        return {key: blanks.get(key, math.nan) if v is None else v for key, v in entry.items()}

    def estimate(entry: dict[str, Any]) -> dict[str, Any]:
        return numbers(entry) | {"ci": interval(entry["ci"])}

    verdict = Verdict.CHOSEN if kept["success"] else Verdict.stating(kept["message"])
    ending = Ending(verdict, kept["message"], kept.get("guarantee"))
    result = make_result(ending, point(kept.get("x")), math.nan, kept["nfev"], History())
    result.update({key: kept[key] for key in _AS_KEPT if key in kept})
    result.ci, result.confidence = interval(kept["ci"]), settings.cleanup.confidence
    if improvement := kept.get("improvement"):
        result.improvement = estimate(improvement)
    for name, output in kept.get("outputs", {}).items():
        today = {"baseline": estimate(output["baseline"])} if "baseline" in output else {}
        result.outputs[name] = estimate(output) | today
    result.constraints = list(map(numbers, kept["constraints"]))
    result.finalists = [numbers(each) | {"x": point(each["x"])} for each in kept["finalists"]]
    return result


def unless_worse(result: Result, earlier: Result, sign: float) -> Result:
    """An earlier answer that passed its check stands, if the new one failed or is clearly worse."""
    errors = math.hypot(result.stderr or 0, earlier.stderr or 0)
    if not earlier.success or (result.success and sign * (result.fun - earlier.fun) <= 2 * errors):
        return result
    earlier.update(nfev=result.nfev, nit=result.nit, history=result.history)
    earlier.message = earlier.message.removesuffix(_NO_BETTER) + _NO_BETTER
    return earlier


def _rows_of(points: list[Any], space: Space) -> Floats:
    """Recorded points are JSON data, so choices are found by their own JSON form."""
    if space.names is not None:
        variables = [_in_json_form(variable) for variable in space.variables]
        names = [as_key(json_form(name)) for name in space.names]
        numeric = space.grid.numeric[space.firsts]
        starts = [
            start if kept else None for start, kept in zip(space.starts, numeric, strict=True)
        ]
        return space.merged(Space(variables, names, starts, space.scales).rows_of(points))
    return space.rows_of(points)


def _in_json_form(variable: Variable) -> Variable:
    if isinstance(variable, Categorical):
        return Categorical([json_form(choice) for choice in variable.choices])
    if isinstance(variable, Permutation):
        return Permutation([json_form(item) for item in variable.items])
    return replace(variable, when=None)
