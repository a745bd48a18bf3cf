"""How the self-tuning cross-entropy method moves its normal distribution."""

from __future__ import annotations

import math

import numpy as np

from noisyopt.core.arrays import Floats
from noisyopt.search.gaussian import Gaussian

T = dict(
    sym0=0.0,
    sym1=1.0,
    e0=1.0,
    kappa=1.0,
    eta=1.0,
    shape=1.0,
    shape0=0.5,
    diag=1.0,
    csa0=0.0,
    csaup=1.0,
    mem=300,
    active=1.0,
    avg=1.0,
)


class Adaptation:
    def __init__(self, gaussian: Gaussian) -> None:
        self._gaussian = gaussian
        d = len(gaussian.mean)
        self._path = np.zeros(d)
        self._path_weight = 0.0
        self._drift = np.zeros(d)
        self._bowl = 0.0
        self._bowl_weight = 0.0

    def update(
        self, positions: Floats, toward: Floats, away: Floats, signal: float, rate: float
    ) -> None:
        gaussian = self._gaussian
        count, d = positions.shape
        z = gaussian.whiten(positions)
        squares = (z * z).sum(axis=1)
        mu = 1 / float(toward @ toward)
        noisy = 1 - signal

        sym = T["sym0"] + (T["sym1"] - T["sym0"]) * noisy
        weights = (toward - sym * away) / (1 + sym)
        weights -= weights.mean()
        step = weights @ z
        half = count // 2
        if abs(z[0] + z[1]).max() < 0.01:
            odd = weights[: 2 * half : 2] - weights[1 : 2 * half : 2]
            null = float(odd @ odd)
        else:
            null = float(weights @ weights)
        unit = step / math.sqrt(null) if null > 1e-30 else np.zeros(d)

        both = toward - away
        bowl = -float(both @ squares) / (4 * 1.0)  # excess over noise
        keep = math.exp(-count / (T["mem"] * d / 10))
        self._bowl = keep * self._bowl + count * bowl
        self._bowl_weight = keep * self._bowl_weight + count
        e = self.e = max(self._bowl / self._bowl_weight, 0.0) * 2
        hold = signal + noisy * e * e / (e * e + T["e0"] ** 2)

        cs = (mu + 2) / (d + mu + 5)
        damping = 1 + cs + 2 * max(0.0, math.sqrt((mu - 1) / (d + 1)) - 1)
        self._path = (1 - cs) * self._path + math.sqrt(cs * (2 - cs)) * unit
        self._path_weight = (1 - cs) ** 2 * self._path_weight + cs * (2 - cs)
        length = math.sqrt(self._path @ self._path / self._path_weight)
        chi = math.sqrt(d) * (1 - 1 / (4 * d) + 1 / (21 * d * d))
        push = cs / damping * (length / chi - 1)
        trust = signal + noisy * T["csa0"]
        push = trust * push + (1 - trust) * T["csaup"] * cs / damping * max(
            length / chi - 1 - 1 / math.sqrt(2 * d), 0
        )

        def rates(dof: float) -> tuple[float, float]:
            one = 1 / (2 * (dof / d + 1) * (d + 1) ** 0.75 + mu / 2)
            return one, min((mu + 1 / mu - 2 + count / (2 * (count + 5))) * one, 1 - one)

        c1, cmu = rates(d * (d + 1) / 2)
        d1, dmu = rates(d)
        cc = math.sqrt(mu * c1) / 2
        move = (step @ gaussian.root) * gaussian.spreads
        self._drift *= 1 - cc
        if length**2 < (2 + 4 / (d + 1)) * d:
            self._drift += math.sqrt(cc * (2 - cc)) * (unit @ gaussian.root) * gaussian.spreads
        drift = (self._drift / gaussian.spreads) @ gaussian.inverse_root
        drift *= min(1, math.sqrt(4 * d + 10) / (math.sqrt(drift @ drift) + 1e-300))

        negative = T["active"] * away * (noisy + signal * d / np.maximum(squares, 1e-9))
        u = toward - negative
        identity = np.eye(d)
        scatter = (z.T * u) @ z - (1 - T["active"]) * identity
        trace = scatter.trace() / d
        scatter -= trace * identity
        line = np.outer(drift, drift)
        line -= line.trace() / d * identity
        care = rate * (signal + noisy * T["shape0"])
        change = T["shape"] * care * (cmu * scatter + c1 * line)
        size = np.sqrt((change * change).sum())
        if size > 0.75:
            change *= min(1.0, 0.75 / -np.linalg.eigvalsh(change)[0])
        roots = gaussian.root_eigenvalues
        beta = max(1.0, roots[-1] / roots[0] - 1)
        logs = T["diag"] * care * (dmu * scatter.diagonal() + d1 * line.diagonal()) / (2 * beta)
        shrink = rate * trace / 2 * hold * (signal * cmu + noisy * T["kappa"] * dmu)
        gaussian.mean = gaussian.mean + rate * (signal + noisy * T["eta"]) * move
        gaussian.spreads = gaussian.spreads * np.exp(
            np.clip(logs + shrink + min(push, 1.0), -1.5, 1.5)
        )
        gaussian.reshape(gaussian.root @ (identity + change) @ gaussian.root)
        self._drift *= np.exp(np.clip(shrink + min(push, 1.0), -1.5, 1.5))
