"""``allocate``: one stage of a rule, for those who run the replications themselves."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from noisyopt.core import checks
from noisyopt.core.arrays import Floats, Ints
from noisyopt.core.statistics import shrink_variances
from noisyopt.selection.procedures import BEST, TOP


def allocate(
    means: ArrayLike,
    variances: ArrayLike,
    counts: ArrayLike,
    extra: int,
    *,
    m: int = 1,
    procedure: str | None = None,
    maximize: bool = False,
) -> Ints:
    """Divide ``extra`` more replications among designs, to find the best ``m`` of them.

    Args:
        means: Sample means, of shape (..., k).
        variances: Sample variances of single replications. NaN will do where the count is 1.
        counts: The replications so far.
        extra: The replications to hand out.
        m: How many of the best are wanted.
        procedure: An allocation rule. By default "ocba-ll" for m = 1, and else "ocba-m".
        maximize: Larger means are better.

    Returns:
        Whole numbers, in the shape of ``means``, that add up to ``extra`` along the last axis.
    """
    centres, spreads, sizes = _checked(means, variances, counts)
    m = checks.top_size(m, centres.shape[-1])
    rules = {name: each.rule for name, each in (BEST if m == 1 else TOP).items() if each.rule}
    default = "ocba-ll" if m == 1 else "ocba-m"
    rule = rules[checks.one_of("procedure", default if procedure is None else procedure, rules)]
    spreads = np.where(np.isnan(spreads), shrink_variances(spreads, sizes - 1), spreads)
    signed = -centres if maximize else centres
    return rule(signed, spreads, sizes, checks.whole("extra", extra, least=0), m)


def _checked(
    means: ArrayLike, variances: ArrayLike, counts: ArrayLike
) -> tuple[Floats, Floats, Ints]:
    arrays = _numbers("means", means), _numbers("variances", variances), _numbers("counts", counts)
    try:
        centres, spreads, sizes = np.broadcast_arrays(*arrays)
    except ValueError:
        shapes = ", ".join(str(array.shape) for array in arrays)
        raise ValueError(f"means, variances and counts must match in shape, not {shapes}") from None
    if centres.ndim == 0 or centres.shape[-1] < 2:
        raise ValueError("means must hold at least 2 designs")
    if not np.isfinite(centres).all():
        raise ValueError("means must be finite")
    if not (np.isfinite(sizes) & (sizes >= 1) & (sizes == np.floor(sizes))).all():
        raise ValueError("counts must be whole numbers of at least 1")
    if not ((np.isfinite(spreads) & (spreads >= 0)) | (np.isnan(spreads) & (sizes == 1))).all():
        raise ValueError("variances must be finite and not negative")
    return centres, spreads, sizes.astype(np.int64)


def _numbers(name: str, values: ArrayLike) -> Floats:
    try:
        return np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise TypeError(f"{name} must be an array of numbers") from None
