"""What the releases wrote opens whole, and carries on.

Release 1 is commit 6748614, and release 2 is e86738c. Their samples are never written again.
"""

import json
import pickle
import random
import shutil
from pathlib import Path

import dill
import numpy as np
import pymoo
import pytest

from noisyopt.cli.problem_file import read_problem
from noisyopt_deap import OCBASelector
from tests.stored import runs

FOLDERS = sorted(Path(__file__).parent.glob("release-*"))
RESULTS = {f: json.loads((f / "results.json").read_text(encoding="utf-8")) for f in FOLDERS}

pytestmark = [
    pytest.mark.skipif(np.lib.NumpyVersion(np.__version__) < "1.26.1", reason="by NumPy 2"),
    pytest.mark.filterwarnings("ignore:A class named"),  # unpickling rebuilds DEAP's classes
]
every_release = pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)


def samples(pattern, names, finished=False):
    """A case for each release that has a sample of each name."""
    cases = [
        pytest.param(folder, name, id=f"{folder.name}-{name}")
        for folder in FOLDERS
        for name in names
        if (folder / pattern.format(name)).exists() and (name in RESULTS[folder]) == finished
    ]
    return pytest.mark.parametrize(("folder", "name"), cases)


def load(folder, name, module=pickle):
    return module.loads((folder / f"{name}.pickle").read_bytes())


@pytest.mark.slow
@samples("{}.jsonl", runs.JOURNALS)
def test_a_journal_carries_on(folder, name, tmp_path):
    function, keywords, settings, recorded = runs.JOURNALS[name]
    path, model = shutil.copy(folder / f"{name}.jsonl", tmp_path), runs.Model(**settings)
    result = runs.run_journal(name, path, model)
    assert result.success
    assert Path(path).read_bytes().startswith((folder / f"{name}.jsonl").read_bytes())
    assert result.nfev == keywords["budget"]
    if function == "minimize":
        assert model.calls == keywords["budget"] - recorded
        assert runs.truth(result.x) < 1
    else:
        assert 1 in result.selected
        assert model.calls == keywords["budget"] - recorded
    again = runs.run_journal(name, path, runs.Model(**settings, limit=0))
    assert repr(again) == repr(result)


@samples("{}.jsonl", runs.JOURNALS, finished=True)
def test_a_finished_journal_gives_its_result_without_a_call(folder, name, tmp_path):
    path, settings = shutil.copy(folder / f"{name}.jsonl", tmp_path), runs.JOURNALS[name][2]
    for _ in range(2):
        result = runs.run_journal(name, path, runs.Model(**settings, limit=0)).to_dict()
        assert {key: result[key] for key in RESULTS[folder][name]} == RESULTS[folder][name]


@samples("optimizer-{}.pickle", runs.OPTIMIZERS)
def test_an_optimizer_carries_on(folder, name):
    optimizer, told, pending = load(folder, f"optimizer-{name}")
    assert optimizer.result().nfev == told
    assert optimizer.done or np.array_equal(optimizer.ask(), pending)
    model = runs.Model(**runs.OPTIMIZERS[name][1])
    while not optimizer.done:
        runs.advance(optimizer, model)
    result = optimizer.result()
    assert (result.success, result.nfev, model.calls) == (True, 300, 300 - told)
    assert runs.truth(result.x) < 1


@samples("trials-{}.pickle", runs.TRIALS)
def test_open_trials_carry_on(folder, name):
    (optimizer, running), model = load(folder, f"trials-{name}"), runs.Model()
    observed = runs.TRIALS[name][1] + len(running)
    for trial in running:
        runs.observe(optimizer, model, trial)
    while not optimizer.done:
        runs.observe(optimizer, model, optimizer.suggest())
    result = optimizer.result()
    assert result.success
    # Trials that were open in a clean-up which is now begun anew come on top.
    assert result.nfev == 300 <= observed + model.calls - len(running) <= 300 + len(running)
    assert runs.truth(result.x) < 1


@every_release
def test_results_print_and_convert(folder):
    searched, compared = load(folder, "results")
    assert (searched.to_dict()["nfev"], compared.to_dict()["best"]) == (300, 0.0)
    assert "Interval" in repr(searched)
    assert "Standard" in repr(compared)


@every_release
def test_a_problem_file_is_read(folder):
    problem = read_problem(folder / "problem.toml")
    assert (problem["budget"], list(problem["bounds"])) == (1000, ["rate", "room"])
    assert problem["noisy_constraints"] == {"wait": (None, 1), "lost": (None, 0.01)}


def test_the_keys_that_release_2_added_are_read():
    problem = read_problem(FOLDERS[1] / "problem.toml")
    assert (problem["time_limit"], problem["asynchronous"], problem["method"]) == (7200, True, "gp")
    assert problem["observations"] == FOLDERS[1] / "earlier.csv"
    assert problem["baseline"] == {"rate": 3, "room": 20}


@every_release
def test_a_deap_run_carries_on(folder):
    population, selector, hall, nfev = load(folder, "deap")
    assert (selector.nfev, len(hall)) == (nfev, 3)
    random.seed(2)
    selector.toolbox = runs.deap_toolbox()
    runs.evolve(population, selector.toolbox, selector, 8)
    winner = selector.cleanup(population)
    assert (winner.success, selector.nfev, hall[0]) == (True, 600, winner.best)
    assert abs(winner.fun - sum(winner.best)) < 3.3 * winner.stderr
    assert sum(winner.best) >= 11


@every_release
def test_a_deap_population_brings_its_samples(folder):
    population, samples = load(folder, "deap-population")
    assert max(count for count, *_ in samples) > 2
    selector = OCBASelector(runs.deap_toolbox(), extra=0)
    selector(population, 3)
    assert selector.nfev == 0
    assert [each.fitness.wvalues.samples[:3] for each in population] == [s[:3] for s in samples]


@pytest.mark.skipif(pymoo.__version__ < "0.6.2", reason="these hold pymoo's own objects")
@samples("pymoo-{}.pickle", runs.PYMOO)
def test_a_pymoo_run_carries_on(folder, name):
    algorithm = load(folder, f"pymoo-{name}", dill)
    assert algorithm.ocba_resampler.elite.nfev >= 50
    result = algorithm.run()
    assert result.data["ocba"].success
    assert algorithm.evaluator.n_eval == 400
    assert (np.atleast_2d(result.X) ** 2).sum(axis=1).min() < 0.5
