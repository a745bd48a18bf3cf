"""Any genome as numbers and labels, which is all that the kernels need to know of it."""

from __future__ import annotations

import array
import zlib
from collections import deque
from collections.abc import Mapping, Set
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from noisyopt.core.arrays import Floats, Ints

MOST_GENES = 2000  # a longer genome has no relatives: comparing them would take too long
_NUMBERS = frozenset({bool, int, float})


class Genes(NamedTuple):
    """Doubles as bytes, which are small and quick to copy. A label is a checksum of its gene."""

    numbers: bytes
    labels: bytes

    @classmethod
    def of(cls, genome: Any) -> Genes:
        numbers, labels = array.array("d"), array.array("d")
        if isinstance(genome, np.ndarray) and genome.size == 1:  # as pymoo holds a custom type
            genome = genome.item()
        _flatten(list(genome) if isinstance(genome, str) else genome, numbers, labels)
        if len(numbers) + len(labels) > MOST_GENES:
            return cls(b"", b"")
        return cls(numbers.tobytes(), labels.tobytes())


def as_rows(genes: list[bytes]) -> Floats | None:
    """A row for each genome, or None if their lengths differ."""
    if len(set(map(len, genes))) > 1:
        return None
    rows = np.frombuffer(b"".join(genes)).reshape(len(genes), len(genes[0]) // 8)
    return rows if np.isfinite(rows).all() else np.nan_to_num(rows, posinf=0.0, neginf=0.0)


def is_order(rows: Floats) -> bool:
    """Whether all rows arrange the same distinct items."""
    if rows.shape[1] < 3 or not np.array_equal(np.sort(rows[0]), np.sort(rows[-1])):
        return False
    items = np.sort(rows, axis=1)
    return bool((items == items[0]).all() and np.diff(items[0]).all())


def places_and_pairs(orders: Floats) -> tuple[Ints, Ints]:
    """Each item's place, and a number for each two items that are adjacent around the ring."""
    places = orders.argsort(axis=1)
    items = places.argsort(axis=1)
    following = np.roll(items, 1, axis=1)
    low, high = np.minimum(items, following), np.maximum(items, following)
    return places, high * (high - 1) // 2 + low


def _flatten(gene: Any, numbers: array.array[float], labels: array.array[float]) -> None:
    if isinstance(gene, np.ndarray | np.generic):
        if gene.dtype.kind in "biuf":
            numbers.frombytes(gene.astype(float).tobytes())
        else:
            _flatten(gene.tolist(), numbers, labels)
    elif isinstance(gene, list | tuple | deque | array.array | bytearray):
        if _NUMBERS.issuperset(map(type, gene)):
            try:
                numbers.fromlist(list(gene))
            except OverflowError:
                labels.extend(map(_checksum, gene))
        else:
            for each in gene:
                _flatten(each, numbers, labels)
    elif isinstance(gene, Mapping):
        _flatten([gene[name] for name in sorted(gene, key=repr)], numbers, labels)
    elif isinstance(gene, Set):
        labels.extend(sorted(map(_checksum, gene)))
    elif isinstance(gene, Real):
        _flatten([int(gene) if isinstance(gene, int) else float(gene)], numbers, labels)
    else:
        labels.append(_checksum(gene))


def _checksum(gene: Any) -> int:
    """Unlike ``hash``, it is the same in every process."""
    if isinstance(gene, Set):
        gene = sorted(map(_checksum, gene))
    elif repr(gene) == object.__repr__(gene):  # which holds an address
        gene = type(gene).__name__, str(getattr(gene, "name", ""))
    return zlib.crc32(repr(gene.item() if isinstance(gene, np.generic) else gene).encode())
