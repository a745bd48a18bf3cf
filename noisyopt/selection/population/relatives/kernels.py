"""The ways in which two genomes can be alike, each as a covariance matrix."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from noisyopt.core.arrays import Floats, Ints
from noisyopt.selection.population.relatives.genes import Genes, as_rows, is_order, places_and_pairs

OWN = "own"  # what a genome shares with no other
LINEAR = "linear"  # the mean of the kernels that measure distance

_BUCKETS = 4093  # that tokens are hashed into: more would collide less, and take longer
_MIXER = 1_000_003  # of two numbers into one token
_BLOCK = 4  # adjacent bits that are compared as one
_WAVES = 16  # in one gene's own effect: more follow finer ripples, and take longer
_MOST_RIPPLES = 800  # waves of all genes together
_DECAYS = {"wide": 0.7, "near": 5.6}  # of the log correlation, at the average squared distance
_DISTANCES = ("trend", "labels", "pairs", "places", "members")  # the features that measure it


class Kernel(NamedTuple):
    """Each genome's covariance with the first few, which are known, and its own variance."""

    cross: Floats
    variances: Floats


def kernels(genomes: Sequence[Genes], known: int) -> dict[str, Kernel]:
    """Those that suit these genes, by name. Each varies by 1 over the first ``known`` genomes.

    Most add up the effects of single features. The last two let any genes interact.
    """
    found = linear_kernels(_features(genomes), known)
    if basis := [found[name] for name in _DISTANCES if name in found]:
        cross, own = (np.mean(parts, axis=0) for parts in zip(*basis, strict=True))
        distances = np.maximum((own[:, None] + own[:known]) / 2 - cross, 0)
        ones = np.ones_like(own)
        found[LINEAR] = Kernel(cross, own)
        found |= _scaled(
            {name: Kernel(np.exp(-decay * distances), ones) for name, decay in _DECAYS.items()}
        )
    return found


def linear_kernels(features: dict[str, Floats], known: int) -> dict[str, Kernel]:
    """From each matrix of features, which has a row for each genome."""
    centred = {name: rows - rows[:known].mean(axis=0) for name, rows in features.items()}
    return _scaled(
        {
            name: Kernel(rows @ rows[:known].T, np.einsum("ij,ij->i", rows, rows))
            for name, rows in centred.items()
        }
    )


def _scaled(found: dict[str, Kernel]) -> dict[str, Kernel]:
    """Those that cannot tell the known genomes apart are left out."""
    scaled = {}
    for name, (cross, variances) in found.items():
        known = cross.shape[1]
        if (spread := variances[:known].mean() - cross[:known].mean()) > 1e-9:
            cross /= spread
            scaled[name] = Kernel(cross, variances / spread)
    return scaled


def _features(genomes: Sequence[Genes]) -> dict[str, Floats]:
    numbers = as_rows([each.numbers for each in genomes])
    labels = as_rows([each.labels for each in genomes])
    if numbers is None or labels is None:
        return _of_sequences([np.frombuffer(each.labels + each.numbers) for each in genomes])
    features = _of_orders(numbers) if is_order(numbers) else _of_numbers(numbers)
    if is_order(labels):
        return features | _of_orders(labels)
    if labels.size:
        codes = labels.astype(np.int64)
        features["labels"] = _counts(codes * _MIXER + np.arange(codes.shape[1]))
        features["members"] = _counts(codes)
    return features


def _of_numbers(rows: Floats) -> dict[str, Floats]:
    halves = rows / 2  # whose differences cannot overflow
    spans = np.ptp(halves, axis=0)
    if not spans.any():
        return {}
    scaled = ((halves - halves.min(axis=0)) / np.where(spans > 0, spans, 1.0)).astype(np.float32)
    features = {"trend": scaled[:, spans > 0]}
    graded = scaled[:, ((scaled > 0) & (scaled < 1)).any(axis=0)]
    if graded.size:
        features["curvature"] = (graded - graded.mean(axis=0)) ** 2
        waves = np.arange(1, min(_WAVES, _MOST_RIPPLES // graded.shape[1]) + 1, dtype=np.float32)
        ripples = np.cos(graded[..., None] * (np.pi * waves)) / np.sqrt(waves)
        features["ripples"] = ripples.reshape(len(rows), ripples[0].size)
    elif rows.shape[1] > _BLOCK:
        bits, starts = scaled.astype(np.int64), rows.shape[1] - _BLOCK + 1
        patterns = sum(bits[:, place : place + starts] << place for place in range(_BLOCK))
        features["blocks"] = _counts(patterns + 2**_BLOCK * np.arange(starts))
    return features


def _of_orders(rows: Floats) -> dict[str, Floats]:
    """A tour depends on which items are adjacent, a schedule on how late each comes, and an
    assignment on its exact place."""
    (places, pairs), size = places_and_pairs(rows), rows.shape[1]
    return {
        "pairs": _counts(pairs),
        "places": places.astype(np.float32),
        "slots": _counts(places + size * np.arange(size)),
    }


def _of_sequences(sequences: list[Floats]) -> dict[str, Floats]:
    """Sets, trees and lists of any length: which genes they hold, and which follow which."""
    owners = np.arange(len(sequences)).repeat(list(map(len, sequences)))
    codes = np.unique(np.concatenate(sequences), return_inverse=True)[1]
    joined = owners[1:] == owners[:-1]
    pairs = (codes[1:] * _MIXER + codes[:-1])[joined]
    return {
        "members": _tally(owners, codes, len(sequences)),
        "pairs": _tally(owners[1:][joined], pairs, len(sequences)),
    }


def _counts(tokens: Ints) -> Floats:
    count, each = tokens.shape
    return _tally(np.arange(count).repeat(each), tokens.ravel(), count)


def _tally(owners: Ints, tokens: Ints, count: int) -> Floats:
    """How often each genome has each token, of those that occur more than once."""
    buckets = tokens % _BUCKETS
    shared = np.bincount(buckets, minlength=_BUCKETS) > 1
    columns, kept, width = shared.cumsum() - 1, shared[buckets], int(shared.sum())
    cells = owners[kept] * width + columns[buckets[kept]]
    return np.bincount(cells, minlength=count * width).reshape(count, width).astype(np.float32)
