"""A seed and a generator for each replication, fixed by the run's key and the stream's number."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.random.bit_generator import ISpawnableSeedSequence
from numpy.typing import DTypeLike, NDArray

from noisyopt.core.arrays import Ints

RngLike = int | np.random.Generator | np.random.SeedSequence | None
Words = NDArray[np.uint32]

_SEED_MASK = 2**31 - 1
_BULK = 12  # generators: from here on, hashing all their seeds at once is faster


def draw_key(rng: RngLike) -> int:
    """The one number from which all of a run's randomness follows."""
    try:
        return int(np.random.default_rng(rng).integers(2**53))  # exact in any JSON reader
    except (TypeError, ValueError) as error:
        raise type(error)(
            f"rng must be None, a non-negative integer or a NumPy Generator, not {rng!r}"
        ) from None


def seeds_of(key: int, streams: Ints) -> Ints:
    """Seeds below 2**31. Each step is one-to-one, so a run's first 2**31 streams all differ."""
    seeds = streams ^ (streams >> 31)
    for offset, multiplier in ((key, 0x2C1B3C6D), (key >> 22, 0x297A2D39)):
        seeds = ((seeds + (offset & _SEED_MASK)) & _SEED_MASK) * multiplier & _SEED_MASK
        seeds ^= seeds >> 15
    return seeds


def generators(seeds: Ints) -> Iterator[np.random.Generator]:
    """``numpy.random.default_rng(seed)`` for each seed, at a fraction of its cost."""
    if len(seeds) < _BULK:
        return map(np.random.default_rng, seeds.tolist())
    sequences: Iterator[Any] = map(_HashedSeed, seeds.tolist(), _hash_like_numpy(seeds))
    return map(np.random.Generator, map(np.random.PCG64, sequences))


class _HashedSeed(ISpawnableSeedSequence):
    """Stands in for a SeedSequence whose state for PCG64 is already known."""

    def __init__(self, seed: int, state: NDArray[np.uint64]) -> None:
        self.entropy = seed
        self._state = state
        self._sequence: np.random.SeedSequence | None = None

    def generate_state(self, n_words: int, dtype: DTypeLike = np.uint32) -> Any:
        if n_words == 4 and dtype is np.uint64:
            return self._state
        return np.random.SeedSequence(self.entropy).generate_state(n_words, dtype)  # type: ignore[arg-type]

    def spawn(self, n_children: int) -> Any:
        if self._sequence is None:
            self._sequence = np.random.SeedSequence(self.entropy)
        return self._sequence.spawn(n_children)


def _powers(start: int, factor: int, count: int) -> Words:
    return np.array([[start * factor**n % 2**32] for n in range(count + 1)], np.uint32)


_MIXING = _powers(0x43B0D7E5, 0x931E8875, 16)
_OUTPUT = _powers(0x8B51F9DD, 0x58F38DED, 8)


def _hash_like_numpy(seeds: Ints) -> NDArray[np.uint64]:
    """``SeedSequence(seed).generate_state(4, uint64)`` in rows. NumPy keeps this hash fixed."""

    def fold(words: Words) -> Words:
        return words ^ (words >> np.uint32(16))

    def scramble(words: Words, constants: Words) -> Words:
        return fold((words ^ constants[:-1]) * constants[1:])

    pool = np.zeros((4, len(seeds)), np.uint32)
    pool[0] = seeds
    pool = scramble(pool, _MIXING[:5])
    for source in range(4):
        others = np.arange(4) != source
        hashed = scramble(pool[source], _MIXING[4 + 3 * source : 8 + 3 * source])
        pool[others] = fold(np.uint32(0xCA01F9DD) * pool[others] - np.uint32(0x4973F715) * hashed)
    words = scramble(np.concatenate([pool, pool]), _OUTPUT)
    return np.ascontiguousarray(words.T, "<u4").view("<u8").astype(np.uint64)
