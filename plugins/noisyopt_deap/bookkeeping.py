"""Telling the notes that ``evaluate`` leaves on an individual from a change to its genes."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence, Sized
from typing import Any

import numpy as np
from deap import gp

from noisyopt_deap.genome import SEQUENCES, Names, fields_of, genome_key

_CONTENTS = ""  # the name for what an individual holds as a container


def notes_among(before: Sequence[Any], after: Sequence[Any], field: Sequence[Any]) -> Names | None:
    """The names of what evaluation changed from ``before`` to ``after``; None if genes changed.

    They are notes if the other parts still tell the individuals of the ``field`` apart. A
    sequence that kept its length is taken for the genome, unless another one stayed as it was.
    """
    changed, sequences, rewritten = set(), set(), False
    for old, new in zip(map(_parts, before), map(_parts, after), strict=True):
        for name in old.keys() | new.keys():
            lengths = list(map(_length, old[name]))
            if any(lengths):
                sequences.add(name)
            if genome_key(old[name]) != genome_key(new[name]):
                changed.add(name)
                rewritten |= any(lengths) and lengths == list(map(_length, new[name]))
    notes = frozenset(changed)
    if _CONTENTS in notes or (rewritten and sequences <= notes):
        return None
    return notes if len({genome_key(each, notes) for each in field}) > 1 else None


def _parts(genome: Any) -> dict[str, list[Any]]:
    parts: dict[str, list[Any]] = defaultdict(list)
    for name, part in _named_parts(genome, _CONTENTS):
        parts[name].append(part)
    return parts


def _named_parts(thing: Any, name: str) -> Iterator[tuple[str, Any]]:
    """Each innermost value, under the nearest name above it."""
    if _has_names(thing):
        for inner, part in fields_of(thing).items():
            yield from _named_parts(part, inner)
    elif isinstance(thing, SEQUENCES) and any(map(_has_names, thing)):
        yield name, [None] * len(thing)
        for part in thing:
            yield from _named_parts(part, name)
    else:
        yield name, thing


def _has_names(thing: Any) -> bool:
    fields = {} if isinstance(thing, gp.Primitive | gp.Terminal) else fields_of(thing)
    return bool(fields) and all(isinstance(name, str) for name in fields)


def _length(part: Any) -> int:
    if isinstance(part, np.ndarray):
        return part.size if part.ndim else 0
    return len(part) if isinstance(part, Sized) and not isinstance(part, str) else 0
