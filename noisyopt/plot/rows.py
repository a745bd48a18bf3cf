"""The designs of a Selection, or the finalists of a search, in one form."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from noisyopt.core.arrays import Floats, Ints
from noisyopt.plot.canvas import tick_labels
from noisyopt.sampling.display import is_finite, to_precision
from noisyopt.selection.result import Selection


class Rows:
    """``order`` has the selected, and then the nearest to them, whichever way was optimised.

    ``fresh`` is the winner's estimate after a clean-up, with the ends of its interval.
    """

    def __init__(self, result: Selection | Mapping[str, Any]) -> None:
        fields = _fields(result)
        self._designs, selected = fields["designs"], np.array(fields["selected"], int)
        self.means: Floats = np.asarray(fields["means"], float)
        self.stderrs: Floats = np.asarray(fields["stderrs"], float)
        self.counts: Ints = np.asarray(fields["counts"], int)
        self.success = bool(fields["success"])
        self.chosen = np.isin(np.arange(len(self.counts)), selected)
        chances = fields["feasibilities"]
        self.infeasible = np.broadcast_to(
            chances is not None and np.asarray(chances, float) < 0.5, self.chosen.shape
        )
        fresh = (fields["fun"], *(fields["ci"] or (None, None)))
        self.fresh: Any = fresh if all(map(is_finite, fresh)) else None

        means = self.means if self.means.ndim == 1 else self.means[:, 0]
        means = np.where(np.isfinite(means), means, np.nan)  # which sorts last
        distances = np.abs(means - means[selected[-1]]) if len(selected) else means
        nearest = np.argsort(distances, kind="stable")
        self.order: Ints = np.concatenate([selected, nearest[~self.chosen[nearest]]])

    def labels(self, indices: Ints) -> list[str]:
        return tick_labels([self._designs[index] for index in indices])

    def summary(self, index: int) -> str:
        mean, stderr = float(self.means[index]), float(self.stderrs[index])
        if not is_finite(mean):
            return "failed" if self.counts[index] else ""
        error = f" ± {to_precision(stderr, stderr)}" if is_finite(stderr) else ""
        return to_precision(mean, stderr) + error


def _fields(result: Selection | Mapping[str, Any]) -> Mapping[str, Any]:
    if isinstance(result, Selection):
        return vars(result)
    if not isinstance(result, Mapping) or "finalists" not in result:
        raise TypeError(
            f"result must be a Selection, or come from minimize, not {type(result).__name__}"
        )
    entries = result["finalists"]
    return {
        **{name: result.get(name) for name in ("fun", "ci", "success")},
        **{f"{key}s": [entry[key] for entry in entries] for key in ("mean", "stderr", "count")},
        "designs": [entry["x"] for entry in entries],
        "selected": [index for index, entry in enumerate(entries) if entry["selected"]],
        "feasibilities": [entry.get("p_feasible") for entry in entries],
    }
