"""Ask and tell: the search of ``minimize``, for those who make the calls themselves."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from noisyopt.core import checks
from noisyopt.core.arrays import Floats
from noisyopt.core.errors import BadValueError, MisuseError
from noisyopt.core.objectives import Statistic
from noisyopt.sampling.batch import Batch
from noisyopt.sampling.encoding import json_form
from noisyopt.sampling.failures import INFEASIBLE, RAISE, Named, failure_record
from noisyopt.sampling.objective import as_value
from noisyopt.sampling.outputs import Picker
from noisyopt.sampling.streams import RngLike, draw_key
from noisyopt.search.asktell.batches import Batches
from noisyopt.search.asktell.searches import Searches, told_in
from noisyopt.search.asktell.trials import Trial, Trials
from noisyopt.search.methods import Method
from noisyopt.search.result import Result
from noisyopt.search.settings import SearchArguments
from noisyopt.selection.constraints import ConstraintsLike

# Version 2 adds trials, and 3 named outputs, instances and conditions. Each is written if needed.
_PICKLE_VERSION = 3
_DONE = "the optimizer is done: call result()"


class Optimizer:
    """The search of `minimize`, for a caller who runs the simulations.

    Call `ask` for points, simulate each once, and `tell` the values, until `done` is true. Or call
    `suggest` for one trial at a time, and `observe` their values in any order. An optimizer can be
    pickled at any time.

    Args:
        x0: Where to start. It is needed for variables whose bounds are open.
        bounds: Pairs (low, high), a SciPy ``Bounds``, or a dict from names to `Real`, `Integer`,
            `Categorical` or `Permutation`, in which case each point is a dict.
        budget: The most replications, clean-up included.
        objective: The output to go by, or a statistic, as in `minimize`. Each value that is told
            may be a dict of outputs.
        instances: A list of days, files or problems. Each replication must be run on its own,
            from `instances` or from its trial.
        observations: Earlier evaluations to start from, as in `minimize`.
        baseline: The design in use today, as in `minimize`.
        maximize: Larger values are better.
        scale: The first spread around ``x0``, for all variables or for each.
        integrality: Which variables are whole numbers.
        constraints: Deterministic ones, as for `minimize`. No point that breaks one is asked for.
        noisy_constraints: Limits (low, high) on expected values, in a list or a dict by name.
            Each value that is told is then the objective followed by a number for each.
        method: "auto", "gp", "ce", "mras", or a method's settings, as in `minimize`.
        allocation: Who gets a generation's extra replications: "ocba-m", "ocba-m-ll" or "equal".
        cleanup: How the winner is chosen among the finalists: "ocba-ll", or "kn++" with ``delta``.
        delta: The smallest difference that matters.
        confidence: Of the interval, of the guarantee of KN++, and of feasibility.
        crn: Compare candidates on common random numbers. Each replication must then be run on
            its seed, from `seeds` or from its trial.
        step: The least replications in a stage. Set it to the number that you can run at once.
        rng: A seed or a NumPy Generator. The same one and the same values give the same result.
        callback: Called after each generation, as in `minimize`.
        on_error: If a value is not a usable number: "raise" a ``ValueError``; or "infeasible", to
            count it as a failed call and go on.

    Example:
        >>> import numpy as np
        >>> import noisyopt
        >>> noise = np.random.default_rng(0)
        >>> optimizer = noisyopt.Optimizer(bounds=[(-5, 5)], budget=40, rng=1)
        >>> while not optimizer.done:
        ...     points = optimizer.ask()
        ...     optimizer.tell([(x[0] - 1) ** 2 + noise.normal(0, 0.1) for x in points])
        >>> round(optimizer.result().x[0])
        1
    """

    _run: Batches | Trials  # the second from the first suggest() on
    _failures: list[dict[str, Any]]
    _picker: Picker

    def __init__(
        self,
        x0: Any = None,
        *,
        bounds: Any = None,
        budget: int,
        objective: str | Statistic | None = None,
        instances: Iterable[Any] | None = None,
        observations: Any = None,
        baseline: Any = None,
        maximize: bool = False,
        scale: Any = None,
        integrality: Any = None,
        constraints: Any = (),
        noisy_constraints: ConstraintsLike = None,
        method: str | Method = "auto",
        allocation: str = "ocba-m",
        cleanup: str = "ocba-ll",
        delta: float | None = None,
        confidence: float = 0.95,
        crn: bool = False,
        step: int = 1,
        rng: RngLike = None,
        callback: Callable[..., Any] | None = None,
        on_error: str = "raise",
    ) -> None:
        arguments = SearchArguments(
            x0=x0,
            bounds=bounds,
            budget=checks.whole("budget", budget, least=0),
            scale=scale,
            integrality=integrality,
            constraints=constraints,
            noisy_constraints=noisy_constraints,
            method=method,
            allocation=allocation,
            cleanup=cleanup,
            delta=delta,
            confidence=confidence,
            crn=crn,
            step=step,
            callback=callback,
            observations=observations,
            baseline=baseline,
            objective=objective,
            instances=instances,
        )
        self._prepare(arguments, bool(maximize), on_error, {"key": draw_key(rng)})
        self._run, self._failures = Batches(self._searches), []

    @property
    def done(self) -> bool:
        """Whether the search and its clean-up have ended, so that `result` is the answer."""
        return self._run.done

    @property
    def seeds(self) -> list[int]:
        """A seed for each point of `ask`. Replications that share a stream have equal seeds."""
        return self._searches.seeds(self._pending().streams)

    @property
    def instances(self) -> list[Any]:
        """The instance for each point of `ask`, or None for each if there are none."""
        return list(map(self._searches.instance, self.seeds))

    def ask(self) -> Any:
        """Give the next points to simulate. They stay the same until `tell` has their values.

        Returns:
            The rows of an array, or a list of dicts for named variables. A point that needs
            several replications appears several times.

        Raises:
            RuntimeError: The optimizer is done, or `suggest` has been used.
        """
        points = self._pending().points
        return points.copy() if isinstance(points, np.ndarray) else list(map(dict, points))

    def tell(self, *points_and_values: Any, values: Any = None) -> None:
        """Take in a value for each point of `ask`, as ``tell(values)`` or ``tell(points, values)``.

        If it raises, nothing has changed, and it can be called again.

        Args:
            *points_and_values: The values in the order of `ask`. The points may come before them,
                and are then checked against those that were asked for.
            values: The values, if they are given by keyword.
        """
        batch = self._pending()
        given = [*points_and_values] if values is None else [*points_and_values, values]
        if len(given) not in (1, 2) or not np.iterable(given[-1]):
            raise TypeError("call tell(values) or tell(points, values), with a list of values")
        if len(given) == 2 and json_form(given[0]) != json_form(batch.points):
            raise ValueError("points must be those of the last ask(), in the same order")
        listed = checks.listed("values", given[-1], max(len(batch), checks.MOST_LISTED))
        if len(listed) != len(batch):
            raise ValueError(f"values has {len(listed)} entries for {len(batch)} points")
        signed, named, failures = np.full_like(batch.values, math.inf), {}, []
        picker = copy.copy(self._picker)
        for index, value in enumerate(listed):
            try:
                signed[index], named[index] = self._read(value, picker)
            except BadValueError as error:
                x = json_form(batch.points[index])
                is_misnamed = isinstance(error, MisuseError) and (
                    isinstance(value, Mapping) or picker.wanted.needs_names
                )
                if self._on_error == RAISE or is_misnamed:
                    message = f"values[{index}]: the objective {error} at x = {x}"
                    raise ValueError(message) from None
                failures.append(failure_record(x, self.seeds[index], str(error), INFEASIBLE))
        self._batches().tell(signed, {index: each for index, each in named.items() if each})
        self._failures, self._picker = self._failures + failures, picker

    def suggest(self) -> Trial:
        """Give one replication to run.

        Any number may be open at once, and there is always another until `done`. After the first,
        `ask` and `tell` can no longer be used.

        Returns:
            A trial, with an ``id`` for `observe`, a point ``x``, a ``seed`` and an ``instance``.

        Raises:
            RuntimeError: The optimizer is done.
        """
        if not self.done:
            if isinstance(self._run, Batches):
                self._run = Trials(self._searches, self._run.told)
            if trial := self._run.suggest():
                return trial
        raise RuntimeError(_DONE)

    def observe(self, trial_id: int, value: Any) -> None:
        """Take in the value of one trial. If it raises, nothing has changed.

        Args:
            trial_id: The ``id`` of an open trial from `suggest`.
            value: What the simulation gave, or None if it failed.
        """
        trials, searches = self._run, self._searches
        if not isinstance(trials, Trials):
            raise ValueError(f"no trial has the id {trial_id!r}: call suggest() for one")
        trial = trials.open_trial(trial_id)
        try:
            signed, named = self._read(value, self._picker)
        except BadValueError as error:
            if isinstance(error, MisuseError) or (value is not None and self._on_error == RAISE):
                message = f"trial {trial_id}: the objective {error}\nFor a failure, give None."
                raise ValueError(message) from None
            reason = "failed" if value is None else str(error)
            self._failures.append(failure_record(trial.x, trial.seed, reason, INFEASIBLE))
            signed, named = np.full_like(searches.signs, math.inf), {}
        trials.observe(trial, signed, named)

    def result(self) -> Result:
        """Give the answer, with its error bar.

        Returns:
            A `Result`. Before `done` it holds the best guess so far, which is unconfirmed.
        """
        result = self._run.result()
        result.failures = list(self._failures)
        return self._searches.search.with_background(result, budget=self._arguments.budget)

    def __getstate__(self) -> dict[str, Any]:
        """Settings and replications, which outlive any change to the search's insides."""
        settings = self._searches.settings
        is_named = self._picker.has_read or settings.wanted.needs_names
        is_new = is_named or settings.estimand or settings.space.conditions
        return {
            "version": _PICKLE_VERSION if is_new else 1 + isinstance(self._run, Trials),
            "keywords": vars(self._arguments)
            | {"maximize": self._maximize, "on_error": self._on_error},
            "failures": self._failures,
            **self._run.state,
            **self._searches.state,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["version"] > _PICKLE_VERSION:
            raise ValueError("this Optimizer was pickled by a later release of noisyopt")
        rest = dict(state["keywords"])
        arguments = SearchArguments.taken_from(rest)
        self._prepare(arguments, bool(rest["maximize"]), rest["on_error"], state)
        self._failures = list(state["failures"])
        if "trials" in state:
            self._run = Trials(self._searches, told_in(state), state)
        else:
            self._run = Batches(self._searches, state)

    def _prepare(
        self, arguments: SearchArguments, maximize: bool, on_error: str, state: dict[str, Any]
    ) -> None:
        self._on_error = checks.one_of("on_error", on_error, (RAISE, INFEASIBLE))
        settings, self._maximize = arguments.checked(), maximize
        self._searches = Searches(settings, maximize, state)
        # A pickle holds the observations themselves, since their file may change or go.
        earlier = settings.earlier.plain_data() if settings.earlier else None
        instances, self._picker = settings.instances or None, Picker(settings.wanted)
        self._arguments = replace(arguments, observations=earlier, instances=instances)

    def _read(self, returned: Any, picker: Picker) -> tuple[Floats, Named]:
        """Its signed values, and any outputs by name."""
        searches = self._searches
        value = as_value(returned, searches.outputs, picker.wanted.needs_names)
        if not isinstance(value, dict):
            return searches.signs * value, {}
        picked = picker.read(value, searches.outputs)
        return searches.signs * picked.value, picked.named

    def _batches(self) -> Batches:
        if isinstance(self._run, Trials):
            raise RuntimeError("after suggest(), go on with suggest() and observe()")
        return self._run

    def _pending(self) -> Batch:
        if (batch := self._batches().pending) is None:
            raise RuntimeError(_DONE)
        return batch
