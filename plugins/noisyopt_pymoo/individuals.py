"""Reading pymoo's individuals: their keys, their values and their feasibility."""

from __future__ import annotations

import math
import pickle
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
from pymoo.core.individual import Individual, calc_cv

_HUGE = 1e100  # stands in for an infinite G


def key_of(x: Any) -> Hashable:
    if isinstance(x, np.ndarray):
        return key_of(x.tolist()) if x.dtype.hasobject else (x.dtype.str, x.tobytes())
    if isinstance(x, Mapping):
        return frozenset((name, key_of(value)) for name, value in x.items())
    if isinstance(x, list | tuple):
        return tuple(map(key_of, x))
    if isinstance(x, set):
        return frozenset(x)
    if isinstance(x, np.generic):
        return key_of(x.item())
    if x is None or isinstance(x, int | float | str | bytes):
        return x
    try:
        return pickle.dumps(x)  # any other object may be changed in place, or lack a hash
    except (pickle.PicklingError, AttributeError, TypeError):
        return repr(x)


def values_of(individual: Any) -> Any:
    """F and then G, as `EliteSelector.mean` gives them: a tuple, or else the one number."""
    values = np.ravel(individual.F).astype(float).tolist()
    if individual.G is not None and len(individual.G):
        values += np.clip(np.ravel(individual.G), -_HUGE, _HUGE).astype(float).tolist()
    if any(map(math.isnan, values)):
        raise ValueError(
            "the problem gave NaN in F or G, which cannot be ranked: return a bad value or inf "
            "instead, or give the problem replace_nan_values_by="
        )
    return tuple(values) if len(values) > 1 else values[0]


def tolerance() -> float:
    config = Individual().config
    return float(config["cv_eps"] + config["cv_ieq"]["eps"])


def is_hopeless(individual: Any) -> bool:
    """Infeasible for a reason that noise in G cannot explain."""
    if individual.feas:
        return False
    if not np.isfinite(np.append(individual.F, individual.G)).all():
        return True
    return bool(calc_cv(None, individual.H, individual.config) > individual.config["cv_eps"])


def require_same_equalities(originals: list[Any], copies: Any) -> None:
    first, again = (np.array([each.H for each in group], float) for group in (originals, copies))
    if first.shape == again.shape and not np.allclose(first, again, rtol=1e-6, atol=1e-9):
        raise NotImplementedError(
            "H changed when a point was evaluated again, and no estimate could show that a mean is "
            "exactly 0: make H exact, or turn it into two limits in G with a tolerance"
        )
