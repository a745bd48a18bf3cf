"""Ways to make the calls of a round in this process."""

from __future__ import annotations

import os
from collections.abc import Mapping
from math import isfinite

import numpy as np

from noisyopt.sampling.exits import ends_process
from noisyopt.sampling.failures import Failure, Outcome
from noisyopt.sampling.objective import Objective, as_value, as_values
from noisyopt.sampling.outputs import each_named
from noisyopt.sampling.rounds import Round


def call_each(objective: Objective, round_: Round) -> None:
    fun, args, outputs = objective.fun, objective.args, round_.batch.outputs
    indices, seeds, budget, finish = round_.missing, round_.seeds, round_.budget, round_.finish
    keywords = objective.keywords(seeds if len(indices) == len(seeds) else seeds[list(indices)])
    values, sign, watch = round_.batch.values, round_.signs, round_.watch
    plain = not (round_.write or watch or objective.needs_names) and outputs is None
    pid = os.getpid()
    outcome: Outcome
    for index, x, random in zip(indices, round_.points(indices), keywords, strict=True):
        budget.spent += 1
        try:
            returned = fun(x, *args, **random)
            if plain and isinstance(returned, float) and isfinite(returned):  # the usual case
                values[index] = sign * returned
                continue
            outcome = as_value(returned, outputs, objective.needs_names)
        except (Exception, SystemExit) as error:
            if ends_process(error, pid):
                raise
            outcome = Failure.of(error)
        finish(index, outcome)
        if watch:
            watch(1)
        if not round_.goes_on:
            return


def call_once(objective: Objective, round_: Round) -> None:
    """One call for the whole round, on its first stream.

    Each value depends on the whole call, so it is made in full even if a journal holds a part.
    """
    indices, outputs = round_.indices, round_.batch.outputs
    x, random = round_.columns(), next(objective.keywords(round_.seeds[:1]))
    round_.budget.spent += len(round_.missing)
    pid = os.getpid()
    try:
        returned = objective.fun(x, *objective.args, **random)
        if isinstance(returned, Mapping):
            named = dict(zip(indices, each_named(returned, len(indices)), strict=True))
        else:
            values = as_values(returned, len(indices), outputs, objective.needs_names)
    except (Exception, SystemExit) as error:
        if ends_process(error, pid):
            raise
        failure = Failure.of(error)
        for index in round_.missing:
            round_.finish(index, failure)
        return
    finally:
        if round_.watch:
            round_.watch(len(round_.missing))
    if isinstance(returned, Mapping):
        for index in round_.missing:
            round_.finish(index, named[index])
        return
    if len(round_.missing) < len(indices):
        values = values[np.isin(indices, round_.missing)]
    round_.finish_all(values)
