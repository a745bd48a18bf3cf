"""One day of a call centre. Run it with `noisyopt run problem.toml`."""

import numpy as np

CALLS = np.array([40, 70, 110, 130, 115, 90, 95, 120, 105, 75, 50, 30])  # an hour, from 8:00
SHIFTS = {  # the first hour, the hours, and the wage
    "early": (8, 8, 180),
    "middle": (10, 8, 180),
    "late": (12, 8, 180),
    "morning": (9, 4, 100),
    "afternoon": (13, 4, 100),
    "evening": (16, 4, 100),
}
PERIODS = 12  # an hour, in each of which an agent takes one call


def day(x: dict[str, int], rng: np.random.Generator) -> tuple[float, float]:
    """The wages, and the share of the callers who are answered in the period in which they ring."""
    agents = np.zeros(len(CALLS))
    for shift, (first, hours, _) in SHIFTS.items():
        agents[first - 8 : first - 8 + hours] += x[shift]
    # The callers do not depend on x, so that rotas can be compared on the same day.
    callers = rng.poisson(CALLS.repeat(PERIODS) / PERIODS * rng.lognormal(0, 0.1))
    waiting = answered = 0.0
    for ringing, free in zip(callers.tolist(), agents.repeat(PERIODS).tolist(), strict=True):
        answered += min(ringing, max(free - waiting, 0))
        waiting = max(waiting + ringing - free, 0) // 2  # half of them hang up
    return sum(x[shift] * wage for shift, (*_, wage) in SHIFTS.items()), answered / callers.sum()
