"""Whether the model is better with the earlier calls or without them."""

from __future__ import annotations

import numpy as np

from noisyopt.core.arrays import Floats
from noisyopt.search.earlier.evidence import Evidence
from noisyopt.search.observations import Samples
from noisyopt.search.space.frame import Frame
from noisyopt.search.strategies.base import Context
from noisyopt.search.strategies.gp.beliefs import Beliefs
from noisyopt.search.strategies.gp.earlier import EARLIER_SITES, EarlierModel

_LEAST_POINTS = 3  # earlier ones: fewer tell nothing that calling the best again has not
# Logarithms of the odds on the model with the earlier calls.
_HEAD_START = 2.0  # if their favourite held, and against it if not: more is slower to learn better
_LONGEST_LEAD = 6.0  # more withstands a run of bad luck, and is slower to see a change
_HOPELESS = -15.0  # from where it is given up: less lets it recover, and takes time
_MOST_A_CALL = 3.0  # so that no outlier decides
_TAIL_DOF = 4.0  # of the Student distribution by which a forecast is scored


class Rivalry:
    """Two sets of beliefs forecast each new call before they see it, and the better one leads."""

    def __init__(self, context: Context, own: Beliefs, informed: Beliefs, lead: float) -> None:
        self._log, self._own, self._lead = context.log, own, lead
        self._informed: Beliefs | None = informed

    @classmethod
    def over(cls, earlier: Evidence, context: Context, own: Beliefs, held: bool) -> Rivalry | None:
        """None if the earlier calls cannot be modelled. ``held`` is whether their favourite did."""
        if len(earlier.rows) < _LEAST_POINTS:
            return None
        if not (model := EarlierModel(earlier, Frame.first(context.space))).is_fitted:
            return None
        return cls(context, own, Beliefs(context, model), _HEAD_START if held else -_HEAD_START)

    @property
    def rivals(self) -> list[Beliefs]:
        return [self._own, self._informed] if self._informed else [self._own]

    @property
    def leader(self) -> Beliefs:
        informed = self._informed
        leads = self._lead > 0 or not self._own.objective.is_fitted
        return informed if informed and informed.objective.is_fitted and leads else self._own

    def score_forecasts(self) -> None:
        """Of the calls that the beliefs have not taken in yet."""
        if (informed := self._informed) is None:
            return
        new = self._log.samples[max(self._own.calls, informed.calls) :]
        new = new[np.isfinite(new.objective)]
        if len(new.rows) and all(m.is_fitted for each in self.rivals for m in each.outputs):
            gains = _log_densities(informed, new) - _log_densities(self._own, new)
            gain = float(np.clip(gains, -_MOST_A_CALL, _MOST_A_CALL).sum())
            self._lead = min(self._lead + gain, _LONGEST_LEAD)
        # With as many points of its own, a run would gain less from the others than they slow it.
        if self._lead < _HOPELESS or informed.sites > EARLIER_SITES:
            self._informed = None


def _log_densities(beliefs: Beliefs, calls: Samples) -> Floats:
    """Of each call's outputs, up to a constant."""
    x, total = beliefs.frame.coordinates(calls.rows), np.zeros(len(calls.rows))
    for model, values in zip(beliefs.outputs, calls.outputs.T, strict=True):
        (means, deviations), warped = model.forecast(x), model.warped(values)
        total -= (_TAIL_DOF + 1) / 2 * np.log1p(((warped - means) / deviations) ** 2 / _TAIL_DOF)
        total -= np.log(deviations) + np.log(model.slopes_of_values(warped))
    return total
