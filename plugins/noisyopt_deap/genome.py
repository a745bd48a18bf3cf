"""A hashable key for any individual, equal for equal genomes and the same after unpickling."""

from __future__ import annotations

import array
import enum
import inspect
from collections import deque
from collections.abc import Hashable, Mapping, Set
from numbers import Number
from typing import Any

import numpy as np
from deap import base, gp

_PLAIN = frozenset({bool, int, float, complex, str, bytes, type(None)})


def genome_key(genome: Any) -> Hashable:
    """A container is known by its contents, and any other object by its attributes.

    The class is left out for containers, since unpickling rebuilds those of ``creator``.
    """
    if isinstance(genome, list | tuple | deque | array.array | bytearray):
        if _PLAIN.issuperset(map(type, genome)):
            return tuple(genome)
        return tuple(map(_gene_key, genome))
    if isinstance(genome, np.ndarray):
        if genome.dtype.hasobject:
            return genome.shape, genome_key(genome.ravel().tolist())
        return genome.shape, genome.dtype.str, genome.tobytes()
    if isinstance(genome, Set):
        return frozenset(map(_gene_key, genome))
    if isinstance(genome, Mapping):
        return frozenset((_gene_key(name), _gene_key(gene)) for name, gene in genome.items())
    return _object_key(genome)


def _gene_key(gene: Any) -> Hashable:
    if isinstance(gene, gp.Primitive):
        return gene.name, gene.arity
    if isinstance(gene, gp.Terminal):
        return gene.name, _gene_key(gene.value)  # ephemeral constants share a name
    return gene if type(gene) in _PLAIN else genome_key(gene)


def _object_key(thing: Any) -> Hashable:
    if isinstance(thing, np.generic):
        return _gene_key(thing.item()) if type(thing.item()) in _PLAIN else thing.tobytes()
    if thing is None or isinstance(thing, Number | str | bytes | enum.Enum | range):
        return repr(thing)
    if inspect.isroutine(thing) or isinstance(thing, type | np.ufunc):
        name = getattr(thing, "__qualname__", thing.__name__)
        # Lambdas and closures share their names.
        return getattr(thing, "__module__", None), name, id(thing) if "<" in name else None
    slots = [name for kind in type(thing).__mro__ for name in getattr(kind, "__slots__", ())]
    fields = {name: getattr(thing, name, None) for name in slots} | getattr(thing, "__dict__", {})
    genes = {name: gene for name, gene in fields.items() if not isinstance(gene, base.Fitness)}
    if genes:
        return type(thing).__name__, genome_key(genes)
    if any("__repr__" in vars(kind) for kind in type(thing).__mro__[:-1]):
        return repr(thing)
    raise TypeError(
        f"cannot tell one {type(thing).__name__} from another: give OCBASelector a key=, a "
        "function from an individual to its genome"
    )
