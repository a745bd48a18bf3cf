"""``noisyopt check``."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import click
import numpy as np

import noisyopt
from noisyopt.cli.durations import duration_text, rounded_text
from noisyopt.cli.options import load_problem, problem_options
from noisyopt.cli.output import json_option, print_json, print_table, say
from noisyopt.cli.program_checks import program_findings, program_rows
from noisyopt.cli.run import say_failure
from noisyopt.cli.running import output_to_stderr
from noisyopt.cli.waiting import waiting_for
from noisyopt.core.arrays import Floats
from noisyopt.core.errors import MisuseError
from noisyopt.programs.command import Command, with_conditions
from noisyopt.report.words import limits_text
from noisyopt.sampling.batch import Algorithm, Batch
from noisyopt.sampling.display import shown
from noisyopt.sampling.encoding import json_form
from noisyopt.sampling.errors import ObjectiveError
from noisyopt.sampling.failures import RAISE
from noisyopt.sampling.workers import worker_count
from noisyopt.search.space.bounds import make_space
from noisyopt.search.space.constraints import Constraints
from noisyopt.search.space.genes import Space
from noisyopt.search.variables import Categorical, Permutation, Variable, limits_of
from noisyopt.selection.calls import Calls
from noisyopt.selection.constraints import NoisyConstraints

_REPEATS = 3  # seeds that are run a second time
_ANY_BUDGET = 1000
_SEED_VERDICTS = {
    "honoured": "honoured: the same seed gave the same value, and other seeds gave others",
    "ignored": "NOT honoured: the same seed gave different values, so no run can be repeated",
    "not passed": "NOT passed: add {seed} to the command or a template, or a parameter rng or "
    "seed to a function",
    "no effect": "no effect: every call gave the same value, so there is no noise here, or the "
    "simulator fixes its own seed",
}


@click.command()
@problem_options
@click.option(
    "--replications",
    type=click.IntRange(_REPEATS, 10_000),
    default=5,
    metavar="N",
    help="Seeds to try; 5 by default. Three of them run twice.",
)
@json_option
def check(target: str, replications: int, as_json: bool, **given: Any) -> None:
    """Try a problem before a long run.

    Makes a few calls at one point, and tells whether the seed is honoured, how large the noise is
    and how long the budget will take. It tries a program's templates, files and output too. TARGET
    is as for `run`.
    """
    with output_to_stderr():
        problem = load_problem(target, given)
        try:
            findings = _examine(problem, replications)
        except ObjectiveError as error:
            say_failure(error)
            raise click.exceptions.Exit(1) from error
    if as_json:
        print_json(findings)
    else:
        _print(findings)


def _examine(problem: dict[str, Any], replications: int) -> dict[str, Any]:
    _check_settings(problem)
    workers, budget = worker_count(problem.get("workers", 1)), problem.get("budget")
    fun = problem["fun"]
    space = make_space(problem.get("bounds"), problem.get("x0"), problem.get("scale"), None)
    if isinstance(fun, Command) and space.conditions:
        fun = with_conditions(fun, space.whens)
    constraints = NoisyConstraints.parse(problem.get("noisy_constraints"))
    calls = Calls(fun, (), False, False, problem["rng"], 1, None, RAISE, False)
    calls = calls.seeking(problem.get("objective"), problem.get("instances"), constraints)
    calls = replace(calls, instances=calls.instances[:1])  # so that seeds alone differ
    sampler = calls.sampler(replications + _REPEATS, problem.get("crn", False), {})
    x, program = _first_point(problem, space), _examine_program(problem)
    algorithm = _replicate(x, replications, len(calls.wanted.columns))
    values, seconds = sampler.run(algorithm, lambda: None)
    distinct, repeated = values[:replications], values[replications:]
    if not sampler.objective.takes_seed:
        verdict = "not passed"
    elif (repeated != distinct[:_REPEATS]).any():
        verdict = "ignored"
    else:
        verdict = "honoured" if np.ptp(distinct, axis=0).any() else "no effect"
    each = float(seconds[1:].mean())  # the first call also pays for imports and cold caches
    time_limit = problem.get("time_limit")
    return {
        "x": json_form(x),
        "nfev": len(values),
        "seed": verdict,
        "values": distinct[:, 0],
        **_spread(distinct[:, 0]),
        "constraints": _constraint_findings(constraints, distinct) if constraints else [],
        "seconds_per_call": each,
        "budget": budget,
        "workers": workers,
        "seconds": None if budget is None else each * math.ceil(budget / workers),
        "time_limit": time_limit,
        "calls_in_time_limit": None if time_limit is None else int(time_limit / each) * workers,
        "program": program,
    }


def _examine_program(problem: dict[str, Any]) -> dict[str, Any] | None:
    """Its doubts are said before the first call, since they may be why that fails."""
    if not isinstance(problem["fun"], Command):
        return None
    names = [*problem["bounds"], *["instance"] * ("instances" in problem)]
    findings = program_findings(problem["fun"], names)
    for doubt in findings["doubts"]:
        say(f"Warning: {doubt}", err=True)
    return findings


def _spread(values: Floats) -> dict[str, float]:
    return {"mean": float(values.mean()), "noise": float((values - values[0]).std(ddof=1))}


def _constraint_findings(constraints: NoisyConstraints, values: Floats) -> list[dict[str, Any]]:
    columns = zip(constraints.names, constraints.limits.tolist(), values.T[1:], strict=False)
    return [
        {"name": name, "low": low, "high": high, **_spread(column)}
        for name, (low, high), column in columns
    ]


def _check_settings(problem: dict[str, Any]) -> None:
    """``minimize`` checks everything before its first call, so let it get that far."""

    def first_call(x: Any, seed: int, instance: Any = None) -> float:
        raise MisuseError

    unused = ("fun", "maximize", "workers", "journal")
    settings = {name: value for name, value in problem.items() if name not in unused}
    if "time_limit" not in settings:
        settings.setdefault("budget", _ANY_BUDGET)
    search = noisyopt.maximize if problem.get("maximize") else noisyopt.minimize
    with suppress(ObjectiveError):
        search(first_call, **settings)


def _first_point(problem: dict[str, Any], space: Space) -> Any:
    """The start where one is given, and otherwise the middle; or a feasible point nearby."""
    x0 = problem.get("x0")
    middles = list(map(_middle, space.variables))
    point = x0 or middles
    if space.names is not None:
        point = dict(zip(space.names, middles, strict=True)) | (x0 or {})
    [row], _ = Constraints(problem.get("constraints"), space).repair(space.rows_of([point]))
    return space.point(row)


def _middle(variable: Variable) -> Any:
    if isinstance(variable, Categorical):
        return variable.choices[0]
    if isinstance(variable, Permutation):
        return variable.items
    low, high = limits_of(variable)
    return math.sqrt(low) * math.sqrt(high) if variable.log else low / 2 + high / 2


def _replicate(x: Any, count: int, outputs: int) -> Algorithm[tuple[Floats, Floats]]:
    """The outputs and the seconds of each call."""
    streams = [*range(count), *range(_REPEATS)]
    values, seconds = np.empty((len(streams), outputs)), np.empty(len(streams))
    for index, stream in enumerate(streams):
        batch = Batch([x.copy()], np.array([stream]), np.array([0]), outputs)
        with waiting_for(f"call {index + 1} of {len(streams)}"):
            started = time.perf_counter()
            yield batch
            values[index], seconds[index] = batch.values[0], time.perf_counter() - started
    return values, seconds


def _print(findings: dict[str, Any]) -> None:
    mean, noise, count = findings["mean"], findings["noise"], len(findings["values"])
    share = f" ({noise / abs(mean):.1%} of the mean)" if 0 < noise < abs(mean) else ""
    rows = [
        ["Point", shown(findings["x"])],
        *(program_rows(findings["program"]) if findings["program"] else ()),
        ["Seed", _SEED_VERDICTS[findings["seed"]]],
        ["Mean", shown(mean)],
        ["Noise", f"standard deviation {noise:.3g}{share}, from {count} calls"],
        *_time_rows(findings),
    ]
    print_table(None, rows)
    if findings["constraints"]:
        say()
        table = [
            [each["name"], limits_text(each["low"], each["high"]), each["mean"], each["noise"]]
            for each in findings["constraints"]
        ]
        print_table(["Constraint", "Limit", "Mean", "Noise"], table)
    say("\nNoise and time may differ at other points.")


def _time_rows(findings: dict[str, Any]) -> Iterator[list[str]]:
    budget, calls = findings["budget"], findings["calls_in_time_limit"]
    workers = f"{findings['workers']} worker{'s' * (findings['workers'] > 1)}"
    yield ["One call", duration_text(findings["seconds_per_call"])]
    if budget is not None:
        total = duration_text(findings["seconds"])
        yield ["Budget", f"{budget:,} calls take about {total} on {workers}"]
    if calls is not None:
        limit = duration_text(findings["time_limit"], digits=4)
        text = f"about {rounded_text(calls)} calls fit into {limit} on {workers}"
        if budget is not None:
            text += f", so the {'budget' if budget <= calls else 'time'} runs out first"
        yield ["Time limit", text]
