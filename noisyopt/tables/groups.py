"""Rows in groups, each row with its group's code: a whole number from 0."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import count

import numpy as np

from noisyopt.core.arrays import Floats, Ints


def coded(labels: Sequence[str]) -> tuple[list[str], Ints]:
    """The different labels in the order in which they first come, and each one's place there."""
    firsts: dict[str, int] = {}
    places = np.fromiter(map(firsts.setdefault, labels, count()), np.int64, len(labels))
    return list(firsts), dense(places)


def dense(codes: Ints) -> Ints:
    """The same groups in the same order, with no code unused."""
    if codes.max(initial=0) < 4 * len(codes):  # no need to sort
        return np.asarray((np.bincount(codes) > 0).cumsum() - 1)[codes]
    return np.unique(codes, return_inverse=True)[1]


def joined(first: Ints, *others: Ints) -> Ints:
    """A group for each combination."""
    for codes in others:
        first = dense(first * (codes.max(initial=0) + 1) + codes)
    return first


def count_of(codes: Ints) -> int:
    return int(np.count_nonzero(np.bincount(codes)))


def one_of_each(groups: Ints, codes: Ints) -> Ints:
    """For each group, the code of one of its rows."""
    some = np.zeros(groups.max(initial=0) + 1, np.int64)
    some[groups] = codes
    return some


def varies_within(groups: Ints, codes: Ints) -> bool:
    return bool((one_of_each(groups, codes)[groups] != codes).any())


def all_differ(*codes: Ints) -> bool:
    """Whether no two rows have all of these in common."""
    return count_of(joined(*codes)) == len(codes[0])


def places_within(groups: Ints) -> Ints:
    """For each row, how many of its group came before it."""
    order, sizes = groups.argsort(kind="stable"), np.bincount(groups)
    places = np.empty_like(groups)
    places[order] = np.arange(len(groups)) - (sizes.cumsum() - sizes).repeat(sizes)
    return places


def means_of(groups: Ints, values: Floats) -> Floats:
    return np.asarray(np.bincount(groups, values) / np.maximum(np.bincount(groups), 1))


def deviations(groups: Ints, values: Floats) -> Floats:
    """Of each value from its group's mean."""
    return values - means_of(groups, values)[groups]


def rises_within(groups: Ints, values: Floats) -> bool:
    """Whether each group's values never fall, from one of its rows to the next."""
    order = groups.argsort(kind="stable")
    return bool(((np.diff(values[order]) >= 0) | (np.diff(groups[order]) != 0)).all())
