"""One genome's prior from its relatives, and the estimate that its own samples make of it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from noisyopt.core.arrays import Floats
from noisyopt.core.statistics import PRIOR_DOF, RunningStatistics
from noisyopt.selection.population.memory import Row, Samples, has_worked

# Standard deviations of the prior. With none, a population soon holds only what the model knows.
# A front's crowding keeps it varied anyway.
_OPTIMISM = 5.0
_FRONT_OPTIMISM = 1.0
# Optimism may spread the genomes this far, as a share of their estimates' spread. With more, a
# search that sees no slope goes for novelty alone, and flies apart.
_OPTIMISM_SPREAD = 0.7
_LARGEST_OPTIMISM = 3.0  # times the median, so that the oddest genome does not always win
_LARGEST_SHIFT = 3.0  # standard errors: relatives cannot hide a genome that is truly unlike them

_LEAST_REPEATED = 8  # genomes, that it takes to tell outliers from the usual noise
_OUTLYING = 16.0  # times the median variance: normal noise all but never gives more

_FADING = 0.98  # of the model's record, with each replication
_LARGEST_GAIN = 4.0  # of one replication, in variances of the noise, so that no outlier decides
_DISTRUST = 2.0  # standard errors, by which the model may trail own samples by chance


class Prior(NamedTuple):
    """Of one objective, in the user's sign. ``worth`` is in replications, and ``deviation`` is
    that of the noise. The default leaves a genome's own mean as it is."""

    mean: float = 0.0
    worth: float = 0.0
    optimism: float = 0.0
    deviation: float = 0.0


def usual_noise(samples: RunningStatistics, pooled: float) -> float:
    """The variance without rare outliers, which the regression compresses anyway."""
    repeated = samples.counts > 1
    variances, dof = samples.variances[repeated], np.minimum(samples.dof[repeated], PRIOR_DOF)
    if len(variances) < _LEAST_REPEATED or not (cap := _OUTLYING * np.median(variances)):
        return pooled
    return min(float(np.average(np.minimum(variances, cap), weights=dof)), pooled)


def priors_of(
    means: Floats,
    deviations: Floats,
    own: RunningStatistics,
    noise: float,
    sign: float,
    front: bool,
) -> list[Prior]:
    """For a population, from the relatives' signed forecasts and their standard deviations."""
    worths = noise / deviations**2
    pulls = worths / (worths + own.counts)
    optimism = (_FRONT_OPTIMISM if front else _OPTIMISM) * (np.median(deviations) - deviations)
    bound = _LARGEST_OPTIMISM * np.median(np.abs(optimism))
    optimism = np.clip(optimism, -bound, bound)
    allowed = _OPTIMISM_SPREAD * _spread(own.means + pulls * (means - own.means))
    if (spread := _spread(pulls * optimism)) > allowed:
        optimism *= allowed / spread
    rows = np.transpose([sign * means, worths, sign * optimism]).tolist()
    return [Prior(mean, worth, more, math.sqrt(noise)) for mean, worth, more in rows]


def posterior(priors: Sequence[Prior], own: Samples, optimistic: bool) -> Row:
    """The mean of each output. Those beyond the priors are the genome's own."""
    if not has_worked(own.means):
        return own.means
    means, reach = list(own.means), _LARGEST_SHIFT / math.sqrt(own.size)
    for output, (mean, worth, optimism, deviation) in enumerate(priors):
        shift = (mean + optimistic * optimism - means[output]) * worth / (worth + own.size)
        limit = reach * deviation
        means[output] += shift if -limit <= shift <= limit else math.copysign(limit, shift)
    return tuple(means)


@dataclass
class Record:
    """How far the model leads own samples in forecasting replications, by their squared errors."""

    lead: float = 0.0
    variance: float = 0.0
    trusted: bool = True

    def add(self, priors: Sequence[Prior], own: Samples, fresh: Row) -> None:
        outputs = zip(priors, fresh, own.means, posterior(priors, own, False), strict=False)
        for (*_, deviation), value, alone, helped in outputs:
            if deviation:
                gain = (helped - alone) / deviation * (2 * value - helped - alone) / deviation
                gain = min(max(gain, -_LARGEST_GAIN), _LARGEST_GAIN)
                self.lead = _FADING * self.lead + gain
                self.variance = _FADING**2 * self.variance + gain * gain
        self.trusted = self.lead >= -_DISTRUST * math.sqrt(self.variance)


def _spread(values: Floats) -> float:
    ordered, quarter = np.sort(values), len(values) // 4
    return float(ordered[-1 - quarter] - ordered[quarter])
