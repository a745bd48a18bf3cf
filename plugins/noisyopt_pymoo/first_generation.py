"""Streams for a run's first population, which pymoo evaluates before it calls any callback.

The only step before that is ``Algorithm.setup``, so importing the plugin extends it.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import wraps
from types import SimpleNamespace
from typing import Any

from pymoo.core.algorithm import Algorithm

import noisyopt
from noisyopt_pymoo.callback import OCBACallback
from noisyopt_pymoo.resampler import stream_key
from noisyopt_pymoo.streams import StreamedEval
from noisyopt_pymoo.survival import OCBASurvival


def extend_setup() -> None:
    setup = Algorithm.setup

    @wraps(setup)
    def setup_with_streams(algorithm: Any, *args: Any, **kwargs: Any) -> Any:
        result = setup(algorithm, *args, **kwargs)
        _attach(algorithm)
        return result

    Algorithm.setup = setup_with_streams


def _attach(algorithm: Any) -> None:
    """A callback may be hidden in a function, so a problem that needs a stream always gets one."""
    plugin = next(_plugins(getattr(algorithm, "survival", None), algorithm.callback), None)
    crn = plugin and plugin.settings.get("crn")
    elite = noisyopt.EliteSelector(crn=crn, rng=stream_key(algorithm, first=True))
    if elite.random_parameters(getattr(algorithm.problem, "_evaluate", id)) or plugin:
        algorithm.evaluator._eval = StreamedEval(algorithm.evaluator, SimpleNamespace(elite=elite))


def _plugins(*parts: Any) -> Iterator[OCBACallback | OCBASurvival]:
    for part in parts:
        if isinstance(part, OCBACallback | OCBASurvival):
            yield part
        else:
            yield from _plugins(*getattr(part, "callbacks", ()))
