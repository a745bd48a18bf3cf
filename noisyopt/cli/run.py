"""``noisyopt run`` and ``noisyopt demo``."""

from __future__ import annotations

from contextlib import ExitStack
from pathlib import Path
from typing import Any

import click
import numpy as np

import noisyopt
from noisyopt.cli.figures import html_option, plot_option, save_figure
from noisyopt.cli.options import (
    budget_option,
    load_problem,
    problem_options,
    search_options,
    seed_option,
    workers_option,
)
from noisyopt.cli.output import json_option, print_json, say
from noisyopt.cli.overwriting import refuse_overwriting
from noisyopt.cli.result import print_failures, print_result
from noisyopt.cli.running import dask_client, output_to_stderr
from noisyopt.cli.target import users_traceback
from noisyopt.core.errors import BadValueError
from noisyopt.programs.signals import exit_on_termination
from noisyopt.sampling.errors import Interrupted, ObjectiveError
from noisyopt.sampling.failures import WorkerTracebackError

_INTERRUPTED = 130  # the exit status that shells give to Ctrl-C
_DEMO_BUDGET = 2000
_FEW_WORKERS = 2  # which stages of the default width keep busy
_IDLE_HINT = "Hint: to keep many workers busy, give --asynchronous, or set --step to their number."


@click.command()
@problem_options
@search_options
@plot_option
@html_option
@json_option
def run(
    target: str,
    scheduler: str | None,
    plot: Path | None,
    html: Path | None,
    as_json: bool,
    **given: Any,
) -> None:
    """Optimise a function or a program.

    TARGET is file.py:function, module:function or problem.toml.

    \b
    noisyopt run model.py:cost --bounds 0:100,0:100 --budget 2000
    noisyopt run problem.toml --workers 8 --journal run.jsonl
    noisyopt run problem.toml --workers 8 --asynchronous --time-limit 8h
    """
    if scheduler and given["workers"] is not None:
        raise click.UsageError("give --workers or --scheduler, not both")
    with output_to_stderr(), ExitStack() as stack:
        problem = load_problem(
            target, given, remote=bool(scheduler), outputs={"--plot": plot, "--html": html}
        )
        if not problem.keys() & {"budget", "time_limit"}:
            raise click.UsageError(
                "give --budget, the most calls to make, or --time-limit, or both"
            )
        has_many_workers = scheduler or problem.get("workers", 1) > _FEW_WORKERS
        if has_many_workers and "step" not in problem and not problem.get("asynchronous"):
            say(_IDLE_HINT, err=True)
        if scheduler:
            problem["workers"] = stack.enter_context(dask_client(scheduler))
        result, status = _optimise(problem)
    _conclude(result, status, problem, plot, html, as_json)


@click.command()
@budget_option
@seed_option
@workers_option
@plot_option
@html_option
@json_option
def demo(
    budget: int | None,
    seed: int | None,
    workers: int | None,
    plot: Path | None,
    html: Path | None,
    as_json: bool,
) -> None:
    """Optimise an (s, S) inventory policy."""
    refuse_overwriting({"--plot": plot, "--html": html}, [])
    say(
        "An (s, S) inventory policy orders up to S whenever a month starts below s.\n"
        "Searching for the least simulated cost per month; the best known is 118.1.\n",
        err=as_json,
    )
    problem = {
        "fun": _policy_cost,
        "bounds": {"s": (0, 100), "S - s": (0, 100)},
        "budget": _DEMO_BUDGET if budget is None else budget,
        "rng": seed,
        "workers": 1 if workers is None else workers,
    }
    _conclude(*_optimise(problem), problem, plot, html, as_json)


def _policy_cost(x: dict[str, float], rng: np.random.Generator) -> float:
    from noisyopt.testbed.inventory import inventory_cost

    return inventory_cost(x["s"], x["s"] + x["S - s"], rng)


def _optimise(problem: dict[str, Any]) -> tuple[Any, int]:
    """The result, even of a run that ends early, and the exit status."""
    settings = dict(problem)
    search = noisyopt.maximize if settings.pop("maximize", False) else noisyopt.minimize
    status = _INTERRUPTED

    def interrupt(signal_status: int) -> KeyboardInterrupt:
        nonlocal status
        status = signal_status
        return KeyboardInterrupt()

    try:
        with exit_on_termination(interrupt):
            result = search(**settings, progress=True)
    except Interrupted as interrupted:
        return interrupted.result, status
    except ObjectiveError as error:
        say_failure(error)
        return error.result, 1
    return result, 0 if result.success else 1


def say_failure(error: ObjectiveError) -> None:
    cause = error.__cause__
    if isinstance(cause, WorkerTracebackError):
        say(str(cause).rstrip(), err=True)
    elif cause is not None and not isinstance(cause, BadValueError):
        say(users_traceback(cause), err=True)
    say(f"Error: {error}", err=True)


def _conclude(
    result: Any,
    status: int,
    problem: dict[str, Any],
    plot: Path | None,
    html: Path | None,
    as_json: bool,
) -> None:
    if as_json:
        print_json(result)
    else:
        if status > 1:
            say("Interrupted, so the result is unconfirmed.\n")
        print_result(result._findings())
        print_failures(result.failures)
    if html:
        result.to_html(html)
    if plot:
        save_figure(plot, result, problem.get("confidence", 0.95))
    if status > 1 and "journal" in problem:
        say("The same command resumes from the journal.", err=True)
    if status:
        raise click.exceptions.Exit(status)
