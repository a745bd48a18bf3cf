"""The runs whose journals and pickles are kept here. Pickles refer to this module by name.

To make the samples of a new release, run ``python -m tests.stored.runs FOLDER`` with that release.
"""

import json
import pickle
import random
import sys
from contextlib import suppress
from pathlib import Path

import dill
import numpy as np
from deap import algorithms, base, creator, tools
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.algorithms.soo.nonconvex.es import ES
from pymoo.core.problem import Problem

import noisyopt
from noisyopt_deap import OCBASelector
from noisyopt_pymoo import OCBACallback

BOX = [(-5, 5)] * 2
MIXED = {
    "a": noisyopt.Real(-5, 5),
    "b": noisyopt.Integer(-5, 5),
    "kind": noisyopt.Categorical(["plain", "dear"]),
    "order": noisyopt.Permutation(3),
}
DESIGNS = [0.6, 0.0, 0.3, 0.9]


class Model:
    """Counts its calls, and is interrupted after ``limit`` of them."""

    def __init__(self, outputs=1, failing=0.0, limit=None):
        self.outputs, self.failing, self.limit, self.calls = outputs, failing, limit, 0

    def __call__(self, x, rng):
        if self.calls == self.limit:
            raise KeyboardInterrupt
        self.calls += 1
        if rng.random() < self.failing:
            return None
        values = np.array([truth(x), 2 - np.sum(coordinates(x))]) + rng.normal(0, 0.3, 2)
        return values if self.outputs == 2 else values[0]


def coordinates(x):
    return np.array([x["a"], x["b"]] if isinstance(x, dict) else x)


def truth(x):
    if np.isscalar(x):
        return x
    return ((coordinates(x) - 1) ** 2).sum() + (isinstance(x, dict) and x["kind"] == "dear")


SEARCH = {"bounds": BOX, "budget": 300}
LIMITED = {"noisy_constraints": {"short": (None, 0)}}
SELECTION = {"designs": DESIGNS, "budget": 120}
EARLIER = {"observations": [([a, b], (a - 1) ** 2 + (b - 1) ** 2) for a in (-2, 2) for b in (0, 3)]}
CE, BASELINE = {"method": "ce"}, {"baseline": [3, 3]}

# The function, its keywords, the model's, and the calls after which the run was interrupted.
JOURNALS = {
    "search": ("minimize", SEARCH, {}, 150),
    "search-cleaning-up": ("minimize", SEARCH, {}, 285),
    "search-finished": ("minimize", SEARCH | {"bounds": MIXED}, {}, None),
    "search-failures": ("minimize", SEARCH | {"on_error": "infeasible"}, {"failing": 0.1}, 150),
    "search-limited": ("minimize", SEARCH | LIMITED, {"outputs": 2}, 120),
    "search-limited-finished": ("minimize", SEARCH | LIMITED, {"outputs": 2}, None),
    "search-mras": ("minimize", SEARCH | {"method": "mras", "crn": False}, {}, 150),
    "select": ("select_best", SELECTION, {}, 60),
    "select-crn": ("select_best", SELECTION | {"crn": True}, {}, 60),
    "select-limited": (
        "select_best",
        SELECTION | {"noisy_constraints": [(0, 3)]},
        {"outputs": 2},
        60,
    ),
    "front": ("select_pareto", SELECTION, {"outputs": 2}, 60),
    "clean-up": ("clean_up", SELECTION, {}, 80),
    # From release 2 on.
    "search-ce": ("minimize", SEARCH | CE, {}, 150),
    "search-long": ("minimize", SEARCH | {"budget": 2200}, {}, 1200),
    "search-gp": ("minimize", SEARCH | {"method": "gp"}, {}, 60),
    "search-baseline": ("minimize", SEARCH | CE | BASELINE, {}, 290),
    "search-baseline-finished": ("minimize", SEARCH | BASELINE, {}, None),
    "search-earlier": ("minimize", SEARCH | EARLIER, {}, 100),
    "search-asynchronous": ("minimize", SEARCH | CE | {"asynchronous": True}, {}, 150),
    "search-timed": ("minimize", SEARCH | {"time_limit": 3600}, {}, 150),
    "search-equal": ("minimize", SEARCH | {"allocation": "equal"}, {}, 150),
}

# The keywords, the model's, and the calls after which it was pickled.
OPTIMIZERS = {
    "searching": (SEARCH | {"bounds": MIXED, "crn": True}, {}, 150),
    "cleaning-up": (SEARCH | {"crn": True}, {}, 280),
    "failures": (SEARCH | {"on_error": "infeasible"}, {"failing": 0.1}, 150),
    "limited": (SEARCH | LIMITED | {"method": noisyopt.MRAS(population=12)}, {"outputs": 2}, 120),
    "finished": (SEARCH | {"method": noisyopt.CrossEntropy(population=8)}, {}, 300),
    # From release 2 on.
    "baseline": (SEARCH | CE | BASELINE, {}, 150),
    "earlier": (SEARCH | EARLIER, {}, 100),
}

# The keywords, and the trials that were observed before it was pickled with three more open.
TRIALS = {
    "searching": (SEARCH | CE | {"crn": True}, 150),
    "modelling": (SEARCH, 60),
    "cleaning-up": (SEARCH | CE | BASELINE, 280),
}


def run_journal(name, path, model):
    function, keywords, *_ = JOURNALS[name]
    return getattr(noisyopt, function)(model, journal=path, rng=1, **keywords)


def advance(optimizer, model):
    rngs = map(np.random.default_rng, optimizer.seeds)
    optimizer.tell(list(map(model, optimizer.ask(), rngs)))


def observe(optimizer, model, trial):
    optimizer.observe(trial.id, model(trial.x, np.random.default_rng(trial.seed)))


creator.create("StoredFitness", base.Fitness, weights=(1.0,))
creator.create("StoredIndividual", list, fitness=creator.StoredFitness)


def one_max(individual):
    return (random.gauss(sum(individual), 1),)


def deap_toolbox():
    toolbox = base.Toolbox()
    toolbox.register("evaluate", one_max)
    toolbox.register("mate", tools.cxTwoPoint)
    toolbox.register("mutate", tools.mutFlipBit, indpb=0.1)
    return toolbox


def evolve(population, toolbox, selector, generations):
    toolbox.register("select", selector)
    algorithms.eaMuPlusLambda(population, toolbox, 10, 20, 0.5, 0.4, generations, verbose=False)


class Bowls(Problem):
    def __init__(self, n_obj=1, n_ieq_constr=0):
        super().__init__(n_var=2, n_obj=n_obj, n_ieq_constr=n_ieq_constr, xl=-2, xu=2)
        self.rng = np.random.default_rng(1)

    def _evaluate(self, x, out, *args, **kwargs):
        bowls = [((x - centre) ** 2).sum(axis=1) for centre in range(self.n_obj)]
        out["F"] = self.rng.normal(np.column_stack(bowls), 0.2)
        if self.n_ieq_constr:
            out["G"] = self.rng.normal(x[:, :1] - 1, 0.2)


PYMOO = {"es": (ES, {"n_ieq_constr": 1}), "de": (DE, {}), "nsga2": (NSGA2, {"n_obj": 2})}


def make(folder):
    facts = {}
    for name, (_, _, model, calls) in JOURNALS.items():
        with suppress(KeyboardInterrupt):
            result = run_journal(name, folder / f"{name}.jsonl", Model(**model, limit=calls))
            facts[name] = {key: result.to_dict()[key] for key in ("x", "fun", "ci", "success")}
    (folder / "results.json").write_text(json.dumps(facts, indent=1) + "\n", encoding="utf-8")

    def keep(name, thing, module=pickle):
        (folder / f"{name}.pickle").write_bytes(module.dumps(thing))

    for name, (keywords, settings, calls) in OPTIMIZERS.items():
        optimizer, model = noisyopt.Optimizer(**keywords, rng=1), Model(**settings)
        while model.calls < calls:
            advance(optimizer, model)
        pending = None if optimizer.done else optimizer.ask()
        keep(f"optimizer-{name}", (optimizer, model.calls, pending))
    for name, (keywords, calls) in TRIALS.items():
        optimizer, model = noisyopt.Optimizer(**keywords, rng=1), Model()
        running = [optimizer.suggest() for _ in range(3)]
        while model.calls < calls:
            running.append(optimizer.suggest())
            observe(optimizer, model, running.pop(0))
        keep(f"trials-{name}", (optimizer, running))
    against = noisyopt.compare_with_standard(Model(), DESIGNS, standard=0.5, delta=0.2, rng=1)
    keep("results", (noisyopt.minimize(Model(), **SEARCH, rng=1), against))

    random.seed(1)
    population = [creator.StoredIndividual(random.choices((0, 1), k=12)) for _ in range(10)]
    toolbox = deap_toolbox()
    selector = OCBASelector(toolbox, budget=600, extra=10)
    hall = selector.hall_of_fame(3)
    evolve(population, toolbox, selector, 4)
    keep("deap", (population, selector, hall, selector.nfev))
    keep("deap-population", (population, [each.fitness.wvalues.samples for each in population]))

    for name, (kind, shape) in PYMOO.items():
        algorithm = kind(pop_size=10, **({"n_offsprings": 20} if kind is ES else {}))
        callback = OCBACallback(**({"baseline": [1, 1]} if kind is DE else {}))
        algorithm.setup(Bowls(**shape), termination=("n_eval", 400), callback=callback, seed=1)
        for _ in range(5):
            algorithm.next()
        keep(f"pymoo-{name}", algorithm, dill)


if __name__ == "__main__":
    from tests.stored import runs  # so that pickles do not refer to __main__

    runs.make(Path(sys.argv[1]))
