"""Searches on workers whose clock is simulated, so that no test depends on the machine's pace."""

from types import SimpleNamespace

import numpy as np

import noisyopt
from benchmarks.scaling.simulated import SimulatedWorkers, log_normal

BOX = [(-3, 5)] * 3
METHODS = ["auto", "gp", "ce", "mras", noisyopt.CrossEntropy(textbook=True)]


def bowl(x, rng):
    return x @ x + rng.normal(0, 0.3)


def varying(x, value, now, rng):
    return log_normal(rng)


def simulate(workers, fun=bowl, length=varying, *, seed=1, stop_at=None, **settings):
    """``calls`` has the point, value, start and end of each. Ctrl-C comes with call ``stop_at``."""
    pool, rng, calls = SimulatedWorkers(workers), np.random.default_rng([9, seed]), []

    def cost(x, seed):
        if len(calls) == stop_at:
            raise KeyboardInterrupt
        call = SimpleNamespace(x=x, seed=seed, value=None, start=pool.now)
        calls.append(call)
        try:
            call.value = fun(x, np.random.default_rng(seed))
            return call.value
        finally:
            pool.sleep(length(x, call.value, pool.now, rng))
            call.end = pool.now

    settings = {"bounds": BOX, "crn": False, "rng": seed, **settings}
    search = noisyopt.maximize if settings.pop("maximize", False) else noisyopt.minimize
    with pool.keeping_time():
        try:
            result = search(cost, workers=pool if workers > 1 else 1, **settings)
        except noisyopt.Interrupted as interrupted:
            result = interrupted.result
    return SimpleNamespace(result=result, pool=pool, calls=calls)
