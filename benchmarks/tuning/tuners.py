"""Each tuner as its own manual sets it up for instances. All give an answer for each budget."""

from __future__ import annotations

import subprocess
import tempfile
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from joblib import parallel_config

from benchmarks.tuning.job import Job, Parameter, Settings
from benchmarks.tuning.jobs import JOBS

BUDGETS = 300, 1000
_FEW = 5  # instances


class Means(NamedTuple):
    at_300: float
    at_1000: float


def by_noisyopt(job: Job, budget: int, seed: int) -> Settings:
    import noisyopt

    def variable(p: Parameter) -> Any:
        when = dict([p.when]) if p.when else None
        if p.choices:
            return noisyopt.Categorical(p.choices, when=when)
        return (noisyopt.Integer if p.whole else noisyopt.Real)(p.low, p.high, p.log, when=when)

    bounds = {name: variable(each) for name, each in job.parameters.items()}
    instances = range(job.instances)
    result = noisyopt.minimize(job.run, bounds=bounds, instances=instances, budget=budget, rng=seed)
    return dict(result.x)


def by_irace(test: str, job: Job, budget: int, seed: int) -> Settings:
    """It needs ``Rscript`` on the PATH, with the package irace."""

    def line(name: str, p: Parameter) -> str:
        kind = "c" if p.choices else ("i" if p.whole else "r") + ",log" * p.log
        values = ", ".join(p.choices) or f"{p.low:f}, {p.high:f}"
        when = f" | {p.when[0]} %in% c({str(p.when[1])[1:-1]})" if p.when else ""
        return f'{name} "" {kind} ({values}){when}'

    def read(name: str, text: str) -> tuple[str, Any]:
        p = job.parameters[name]
        return name, text if p.choices else int(text) if p.whole else float(text)

    lines = [line(*each) for each in job.parameters.items()]
    table = "\n".join([*lines, "[global]", "digits = 7"])
    arguments = [Path(__file__).with_name("irace.R"), table, job.instances, budget, seed + 1, test]
    pipe = subprocess.PIPE
    with subprocess.Popen(
        ["Rscript", *map(str, arguments)], stdin=pipe, stdout=pipe, text=True
    ) as r:
        assert r.stdout is not None
        for word, instance, stream, *pairs in map(str.split, r.stdout):
            settings = dict(read(*pair.split("=")) for pair in pairs)
            if word == "answer":
                return settings
            print(job.run(settings, int(instance), int(stream)), file=r.stdin, flush=True)
    raise RuntimeError("irace gave no answer")


def by_smac(job: Job, seed: int) -> Iterator[Settings]:
    """Its path does not depend on the budget, so one run serves for both."""
    import ConfigSpace as cs
    from smac import AlgorithmConfigurationFacade, Scenario
    from smac.main.config_selector import ConfigSelector
    from smac.runhistory import TrialValue

    class QuickerSelector(ConfigSelector):
        """SMAC3 predicts these rows one by one, which takes most of its time."""

        def _get_x_best(self, rows: Any) -> tuple[Any, float]:
            costs = self._model.predict_marginalized(rows)[0].ravel()
            return rows[costs.argmin()], costs.min()

    space = cs.ConfigurationSpace(seed=seed)
    for name, p in job.parameters.items():
        ranged = partial(cs.Integer if p.whole else cs.Float, name, (p.low, p.high), log=p.log)
        space.add(cs.Categorical(name, p.choices) if p.choices else ranged())
        if p.when:
            space.add(cs.InCondition(space[name], space[p.when[0]], list(p.when[1])))
    names = list(map(str, range(job.instances)))
    with (
        tempfile.TemporaryDirectory() as folder,
        warnings.catch_warnings(),
        parallel_config("sequential"),
    ):
        warnings.simplefilter("ignore")
        scenario = Scenario(
            space,
            output_directory=Path(folder),
            n_trials=max(BUDGETS),
            instances=names,
            instance_features={name: [float(name)] for name in names},
            seed=seed,
        )
        selector = QuickerSelector(scenario)
        smac = AlgorithmConfigurationFacade(scenario, config_selector=selector, logging_level=False)
        for calls in range(1, max(BUDGETS) + 1):
            trial = smac.ask()
            value = job.run(dict(trial.config), int(trial.instance), trial.seed)
            smac.tell(trial, TrialValue(value), save=False)
            if calls in BUDGETS:
                yield dict(smac.intensifier.get_incumbent())


def by_optuna(pruned: bool, job: Job, seed: int) -> Iterator[Settings]:
    """TPE with the Wilcoxon pruner over all instances, or else on the mean of a fixed few."""
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    rng = np.random.default_rng(seed)
    seeds = rng.integers(2**31, size=job.instances).tolist()
    instances = rng.permutation(job.instances)[: None if pruned else _FEW]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        pruner = optuna.pruners.WilcoxonPruner() if pruned else optuna.pruners.NopPruner()
        study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed), pruner=pruner)
        calls, complete = 0, []
        while calls < max(BUDGETS):
            trial, values = study.ask(), []
            settings = _suggested(trial, job)
            for instance in rng.permutation(instances).tolist():
                values.append(job.run(settings, instance, seeds[instance]))
                trial.report(values[-1], instance)
                if len(values) == len(instances):
                    complete.append((np.mean(values), settings))
                if (calls := calls + 1) in BUDGETS:
                    yield min(complete, key=lambda each: each[0])[1]
                if trial.should_prune():
                    break
            study.tell(trial, float(np.mean(values)))


def _suggested(trial: Any, job: Job) -> Settings:
    settings: Settings = {}
    for name, p in job.parameters.items():
        if p.when and settings.get(p.when[0]) not in p.when[1]:
            continue
        if p.choices:
            settings[name] = trial.suggest_categorical(name, p.choices)
        else:
            suggest = trial.suggest_int if p.whole else trial.suggest_float
            settings[name] = suggest(name, p.low, p.high, log=p.log)
    return settings


def _run_for_each(tune: Callable[..., Settings], job: Job, seed: int) -> Iterator[Settings]:
    return (tune(job, budget, seed) for budget in BUDGETS)


RIVALS: dict[str, Callable[[Job, int], Iterator[Settings]]] = {
    "irace, F-test": partial(_run_for_each, partial(by_irace, "friedman")),
    "irace, t-test": partial(_run_for_each, partial(by_irace, "t-test")),
    "SMAC3": by_smac,
    "Optuna, pruned": partial(by_optuna, True),
    "Optuna, 5 instances": partial(by_optuna, False),
}


def true_means(job: str, tuner: str, seed: int) -> Means:
    tune = partial(_run_for_each, by_noisyopt) if tuner == "noisyopt" else RIVALS[tuner]
    return Means(*map(JOBS[job].mean, tune(JOBS[job], seed)))
