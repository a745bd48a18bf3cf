"""A walk-in clinic in SimPy: how many nurses and doctors cost least, waiting included?

Run it with ``python clinic.py``, or with ``noisyopt run problem.toml``.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import simpy

import noisyopt

OPEN_HOURS = 8
ARRIVALS_AN_HOUR = 12
NURSE_HOURS, DOCTOR_HOURS = 1 / 6, 1 / 3  # the mean length of a visit to each
NURSE_WAGE, DOCTOR_WAGE, WAITING_COST = 40, 110, 60  # an hour


def daily_cost(staff: dict[str, int], rng: np.random.Generator) -> float:
    env = simpy.Environment()
    nurses, doctors = simpy.Resource(env, staff["nurses"]), simpy.Resource(env, staff["doctors"])
    waits = []

    def patient(arrival: float, visits: list[float]) -> Iterator[simpy.Event]:
        yield env.timeout(arrival)
        for resource, hours in zip((nurses, doctors), visits, strict=True):
            joined = env.now
            with resource.request() as turn:
                yield turn
                waits.append(env.now - joined)
                yield env.timeout(hours)

    # Everything random is drawn first, so that one seed is the same day for any staff.
    for arrival in rng.uniform(0, OPEN_HOURS, rng.poisson(ARRIVALS_AN_HOUR * OPEN_HOURS)):
        env.process(patient(arrival, rng.exponential([NURSE_HOURS, DOCTOR_HOURS]).tolist()))
    env.run()
    wages = NURSE_WAGE * staff["nurses"] + DOCTOR_WAGE * staff["doctors"]
    return OPEN_HOURS * wages + WAITING_COST * sum(waits)


if __name__ == "__main__":
    bounds = {"nurses": noisyopt.Integer(1, 8), "doctors": noisyopt.Integer(1, 12)}
    result = noisyopt.minimize(daily_cost, bounds=bounds, budget=400, workers=2, rng=1)
    print(f"{result.x} costs {result.fun:.0f} +/- {result.stderr:.0f} a day")
