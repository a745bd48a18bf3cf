"""The strategy: a first design, and then the calls from which the model expects to learn most.

docs/gp.md gives the rules.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from noisyopt.core.arrays import Floats, Ints
from noisyopt.search.earlier.evidence import Evidence
from noisyopt.search.methods import GaussianProcess
from noisyopt.search.observations import ObservationLog
from noisyopt.search.strategies.base import (
    Context,
    Level,
    Observations,
    Plan,
    Proposal,
    Recommendation,
    Strategy,
)
from noisyopt.search.strategies.gp.answer import recommendation
from noisyopt.search.strategies.gp.beliefs import Beliefs
from noisyopt.search.strategies.gp.candidates import first_design, neighbours, wide_design
from noisyopt.search.strategies.gp.minimum import Minimum, descend
from noisyopt.search.strategies.gp.picker import Picker
from noisyopt.search.strategies.gp.rivalry import Rivalry
from noisyopt.search.strategies.gp.slices import slices_through
from noisyopt.search.strategies.gp.zoom import around_what_works, narrower

_SPARE_POINTS = 3  # in the first design, beyond one a variable: more see more, and delay the model
_BATCH = 0.05  # of the calls so far, in one proposal: more takes less time, and adapts less often
_FINAL_STEPS = 4  # of descent, after the last call
_WIDE, _MOST_WIDE = 0.3, 150  # the share and number of calls before a zoom: more find more basins
_SPARE_ON_A_STREAM = 3  # calls beyond one a variable: more cancel more noise, and fit that stream


class GaussianProcessSearch(Strategy):
    def __init__(self, context: Context, settings: GaussianProcess) -> None:
        super().__init__(context)
        self._beliefs = self._own_beliefs = beliefs = Beliefs(context)
        self._rivalry: Rivalry | None = None  # while earlier calls may be of use
        self._picker = Picker(context, beliefs)
        self._initial_points = settings.initial_points or beliefs.frame.variables + _SPARE_POINTS
        self._minimum: Minimum | None = None  # while there is a model
        self._designed = False
        self._probed = 0  # the calls that had been made when it last looked for noise
        self._block, self._in_block = 0, set[bytes]()

    @property
    def least_calls(self) -> int:
        return 1

    def ask(self, n: int, pending: Floats) -> Proposal:
        context, calls = self.context, self._beliefs.calls
        if probing := calls >= 2 * self._probed:
            self._probed = max(calls, 1)
        probes = context.noise.probes * probing
        # The first few values to come back from a design are too few to go by.
        minimum = None if len(pending) and calls < self._initial_points else self._minimum
        wanted = max(round(_BATCH * calls), 1) if minimum else self._initial_points
        if self._designed and len(pending) and not minimum:
            wanted = 1
        stages = math.ceil((wanted + probes) / context.step)
        count = max(min(stages * context.step, n) - probes, 1)
        if minimum:
            rows = self._picker.pick(minimum, count, pending, last=count + probes >= n)
        else:
            design = wide_design if self._designed or calls else first_design
            rows = design(self._beliefs.frame, context.constraints, count, context.rng)
            rows = context.space.merged(rows)
            self._designed = True
        return Proposal(rows, Plan(probing=probing, repeating=True), blocks=self._blocks(rows))

    def tell(self, observations: Observations) -> None:
        if (observations.means == np.inf).any():
            self._next_block()  # it may be the stream that fails
        if observations.calls and not observations.more:
            self._learn()

    def warm_start(self, log: ObservationLog) -> None:
        if log:
            self._learn()

    def start_from(self, earlier: Evidence, start: Floats | None) -> None:
        self._rivalry = Rivalry.over(earlier, self.context, self._own_beliefs, start is not None)
        self._learn()

    def centre(self) -> Floats | None:
        return self._minimum.row if self._minimum else None

    def recommend(self) -> Recommendation:
        if (minimum := self._minimum) is None:
            note = "No model could be fitted, so the calls were spread over the space."
            worked = self.context.log.has_worked
            rows = [row for row, _ in self.context.log.leaders] or [self.context.space.start]
            return Recommendation(np.array(rows), note=note * worked)
        for _ in range(_FINAL_STEPS):
            minimum = self._descend(minimum.row)
        return recommendation(self.context, self._beliefs, minimum.row)

    def level(self) -> Level | None:
        model = self._own_beliefs.objective  # so that no earlier value is reported
        if self._minimum is None or not model.is_fitted:
            return None
        here = model.predict(self._own_beliefs.frame.coordinates(self._minimum.row[None]))
        deviations = np.sqrt([here.variances[0], model.noise(here.means)[0]])
        [mean], [slope] = model.values(here.means), model.slopes_of_values(here.means)
        return Level(float(mean), *(slope * model.understatement * deviations).tolist())

    def residuals(self) -> Floats | None:
        model = self._own_beliefs.objective
        return model.residuals() if model.is_fitted else None

    def slices(self, row: Floats, sign: float) -> list[dict[str, Any]] | None:
        return slices_through(self._beliefs, row, sign) if self._minimum else None

    def _learn(self) -> None:
        centre, rivalry, before = self.centre(), self._rivalry, self._beliefs
        if rivalry:
            rivalry.score_forecasts()
        rivals = rivalry.rivals if rivalry else [self._own_beliefs]
        zoomed = [beliefs for beliefs in rivals if self._update(beliefs, centre)]
        self._beliefs = beliefs = rivalry.leader if rivalry else self._own_beliefs
        if beliefs in zoomed or beliefs is not before:
            centre, self._picker = None, Picker(self.context, beliefs)
        self._minimum = None
        if beliefs.objective.is_fitted:
            self._minimum = self._descend(beliefs.best_tried()[0] if centre is None else centre)

    def _update(self, beliefs: Beliefs, centre: Floats | None) -> bool:
        """Returns whether the frame has narrowed."""
        beliefs.update(centre)
        may_zoom = beliefs.calls >= min(_WIDE * self.context.calls, _MOST_WIDE)
        frame = narrower(beliefs) if may_zoom and beliefs.objective.is_fitted else None
        if frame := frame or around_what_works(beliefs):
            beliefs.narrow_to(frame)
        return frame is not None

    def _descend(self, row: Floats) -> Minimum:
        beliefs, constraints = self._beliefs, self.context.constraints
        others = np.vstack([self._picker.hopeful, neighbours(beliefs.frame, constraints, row)])
        others = others[constraints.hold(others)]
        return descend(beliefs, constraints, np.array([row, *beliefs.best_tried(), *others]))

    def _blocks(self, rows: Floats) -> Ints:
        """Calls in a row share a stream, but no point is on one stream twice."""
        blocks, size = [], self._beliefs.frame.variables + _SPARE_ON_A_STREAM
        for key in map(np.ndarray.tobytes, rows):
            if len(self._in_block) >= size or key in self._in_block:
                self._next_block()
            self._in_block.add(key)
            blocks.append(self._block)
        return np.array(blocks, np.int64)

    def _next_block(self) -> None:
        self._block, self._in_block = self._block + 1, set()
