"""Four algorithms to tune. Each is cut short, so that a call takes a few milliseconds."""

from __future__ import annotations

import warnings
from functools import cache
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

from benchmarks.tuning.job import Job, Parameter, Settings

_MOVES = 6000


@cache
def _distances(instance: int) -> list[list[float]]:
    """Towns that lie evenly or in clusters, on maps whose sizes span a factor of 100."""
    rng = np.random.default_rng([1, instance])
    towns = rng.random((rng.integers(20, 40), 2))
    if instance % 2:
        towns = towns[rng.integers(6, size=len(towns))] + rng.normal(0, 0.05, towns.shape)
    return list((cdist(towns, towns) * 10 ** rng.uniform(0, 2)).tolist())


def annealing(settings: Settings, instance: int, seed: int) -> float:
    """The shortest tour that simulated annealing finds."""
    d, rng = _distances(instance), np.random.default_rng(seed)
    n = len(d)
    tour = rng.permutation(n).tolist()
    best = length = sum(d[a][b] for a, b in zip(tour, tour[1:] + tour[:1], strict=True))
    time = np.linspace(0, 1 + settings.get("reheats", 0), _MOVES, endpoint=False) % 1
    heat = settings["heat"] * length / n * settings.get("last_heat", 1) ** time
    heat *= 1 - time * (settings["cooling"] == "linear")
    pairs = np.sort(rng.integers(1, n, (_MOVES, 2))).tolist()
    share = settings.get("reversing", settings["move"] == "reverse")
    reversals, allowances = rng.random(_MOVES) < share, heat * rng.exponential(size=_MOVES)
    for (i, j), reverse, most in zip(pairs, reversals.tolist(), allowances.tolist(), strict=True):
        before, first, last, after = tour[i - 1], tour[i], tour[j], tour[(j + 1) % n]
        change = d[before][last] + d[first][after] - d[before][first] - d[last][after]
        if swap := not reverse and j > i + 1:
            second, third = d[tour[i + 1]], d[tour[j - 1]]
            change += second[last] - second[first] + third[first] - third[last]
        if change < most:
            if swap:
                tour[i], tour[j] = last, first
            else:
                tour[i : j + 1] = tour[j : i - 1 : -1]
            length += change
            best = min(best, length)
    return best


@cache
def _knapsack(instance: int) -> tuple[Any, Any, float, float]:
    """Weights, profits, the room, and the profit if items could be split."""
    rng = np.random.default_rng([2, instance])
    weights = rng.uniform(1, 100, rng.integers(40, 120))
    profits = np.maximum(weights + rng.normal(0, rng.uniform(10, 60), len(weights)), 1)
    room, order = rng.uniform(0.3, 0.6) * weights.sum(), np.argsort(weights / profits)
    bound = np.interp(room, weights[order].cumsum(), profits[order].cumsum())
    return weights, profits, room, float(bound)


def genetic(settings: Settings, instance: int, seed: int) -> float:
    """The percentage by which a genetic algorithm's best knapsack falls short, after 1,500."""
    (weights, profits, room, bound), rng = _knapsack(instance), np.random.default_rng(seed)
    size, n, best = settings["population"], len(weights), 0.0
    genes = rng.random((size, n)) < room / weights.sum()
    for _ in range(1500 // size):
        excess, profit = np.maximum(genes @ weights - room, 0), genes @ profits
        best = max(best, (profit * (excess == 0)).max())
        genes = genes[np.argsort(settings["penalty"] * excess - profit)]
        if settings["selection"] == "tournament":
            parents = rng.integers(size, size=(2, size, settings["rivals"])).min(axis=2)
        else:
            parents = rng.integers(max(int(settings["kept"] * size), 1), size=(2, size))
        if settings["crossover"] == "uniform":
            taken = rng.random((size, n)) < settings["mixing"]
        else:
            taken = np.arange(n) < rng.integers(n, size=(size, 1)) * (
                settings["crossover"] == "cut"
            )
        children = np.where(taken, genes[parents[0]], genes[parents[1]])
        children ^= rng.random((size, n)) < settings["mutation"]
        elite = max(int(settings["elite"] * size), 1) if "elite" in settings else 0
        genes = np.vstack([genes[:elite], children[elite:]])
    return float(100 * (1 - best / bound))


_LANDSCAPES = (
    lambda z: (z**2).sum(axis=1),
    lambda z: z**2 @ np.logspace(0, 3, z.shape[1]),
    lambda z: (z**2 + 3 * (1 - np.cos(2 * np.pi * z))).sum(axis=1),
    lambda z: (30 * (z[:, 1:] - z[:, :-1] * (z[:, :-1] + 2)) ** 2 + z[:, :-1] ** 2).sum(axis=1),
)


def differential(settings: Settings, instance: int, seed: int) -> float:
    """The digits of differential evolution's error after 1,200 calls, in 4 to 9 variables."""
    rng, n, size = np.random.default_rng(seed), 4 + instance // 4, settings["population"]
    fixed, landscape = np.random.default_rng([3, instance]), _LANDSCAPES[instance % 4]
    rotation = np.linalg.qr(fixed.normal(size=(n, n)))[0] if instance % 3 else np.eye(n)
    x = rng.uniform(-5, 5, (size, n)) + fixed.uniform(-3, 3, n)
    values = landscape(x @ rotation)
    for _ in range(1200 // size - 1):
        others, weight = x[rng.integers(size, size=(3, size))], settings["weight"]
        weight = weight * np.exp(settings.get("jitter", 0) * rng.normal(size=(size, 1)))
        leaders = values.argsort()[: max(int(settings.get("leaders", 0) * size), 1)]
        base = others[0] if settings["base"] == "random" else x[rng.choice(leaders, size)]
        base = x + settings.get("pull", 1) * (base - x)
        taken = rng.random((size, n)) < settings.get("rate", 1)
        taken[np.arange(size), rng.integers(n, size=size)] = True
        trials = np.where(taken, base + weight * (others[1] - others[2]), x)
        better = (tried := landscape(trials @ rotation)) < values
        x[better], values[better] = trials[better], tried[better]
    return float(np.log10(values.min() + 1e-8))


@cache
def _data_set(instance: int) -> tuple[Any, Any]:
    """Three of scikit-learn's data sets, its diabetes scores as two classes, and sets of digits."""
    from sklearn import datasets

    loaders = datasets.load_iris, datasets.load_wine, datasets.load_breast_cancer
    if instance < len(loaders):
        return tuple(loaders[instance](return_X_y=True))
    if instance == len(loaders):
        x, y = datasets.load_diabetes(return_X_y=True, scaled=False)
        return x, y > np.median(y)
    x, y = datasets.load_digits(return_X_y=True)
    wanted = np.isin(y, np.random.default_rng([4, instance]).choice(10, 5, replace=False))
    return x[wanted], y[wanted]


def pipeline(settings: Settings, instance: int, seed: int) -> float:
    """The percentage of up to 150 rows that a pipeline gets wrong, after it has seen 60 others."""
    from sklearn import config_context, decomposition, neighbors, preprocessing, svm, tree
    from sklearn.pipeline import make_pipeline

    x, y = _data_set(instance)
    order = np.random.default_rng(seed).permutation(len(y))
    scalers = {"standard": preprocessing.StandardScaler, "range": preprocessing.MinMaxScaler}
    steps = [scalers[settings["scaling"]]()] if settings["scaling"] in scalers else []
    if "variance" in settings:
        steps.append(decomposition.PCA(settings["variance"]))
    if settings["model"] == "svm":
        gamma = settings.get("gamma", "scale")
        model = svm.SVC(C=settings["cost"], kernel=settings["kernel"], gamma=gamma, max_iter=2000)
    elif settings["model"] == "neighbours":
        model = neighbors.KNeighborsClassifier(settings["k"], weights=settings["votes"])
    else:
        model = tree.DecisionTreeClassifier(max_depth=settings["depth"], random_state=0)
    seen, unseen = order[:60], order[60:210]
    with warnings.catch_warnings(), config_context(skip_parameter_validation=True):
        warnings.simplefilter("ignore")  # of fits that stop early
        predicted = make_pipeline(*steps, model).fit(x[seen], y[seen]).predict(x[unseen])
    return float(100 * np.mean(predicted != y[unseen]))


_TOURS = {
    "heat": Parameter(1e-4, 10, log=True),
    "cooling": Parameter(choices=["geometric", "linear", "none"]),
    "last_heat": Parameter(1e-5, 0.9, log=True, when=("cooling", ["geometric"])),
    "reheat": Parameter(choices=["no", "yes"], when=("cooling", ["geometric", "linear"])),
    "reheats": Parameter(1, 10, whole=True, when=("reheat", ["yes"])),
    "move": Parameter(choices=["swap", "mix", "reverse"]),
    "reversing": Parameter(0, 1, when=("move", ["mix"])),
}
_KNAPSACKS = {
    "population": Parameter(15, 300, log=True, whole=True),
    "penalty": Parameter(0.5, 50, log=True),
    "mutation": Parameter(1e-4, 0.3, log=True),
    "selection": Parameter(choices=["tournament", "truncation"]),
    "rivals": Parameter(1, 12, whole=True, when=("selection", ["tournament"])),
    "kept": Parameter(0.02, 1, when=("selection", ["truncation"])),
    "crossover": Parameter(choices=["none", "cut", "uniform"]),
    "mixing": Parameter(0, 0.5, when=("crossover", ["uniform"])),
    "elitism": Parameter(choices=["no", "yes"]),
    "elite": Parameter(0, 0.8, when=("elitism", ["yes"])),
}
_FUNCTIONS = {
    "population": Parameter(12, 200, log=True, whole=True),
    "weight": Parameter(0.1, 1.5),
    "base": Parameter(choices=["random", "best", "toward"]),
    "leaders": Parameter(0.05, 1, when=("base", ["toward"])),
    "pull": Parameter(0, 1, when=("base", ["toward"])),
    "dither": Parameter(choices=["no", "yes"]),
    "jitter": Parameter(0, 1.5, when=("dither", ["yes"])),
    "crossover": Parameter(choices=["none", "binomial"]),
    "rate": Parameter(0, 1, when=("crossover", ["binomial"])),
}
_DATA_SETS = {
    "scaling": Parameter(choices=["none", "standard", "range"]),
    "reduce": Parameter(choices=["no", "yes"]),
    "variance": Parameter(0.5, 0.999, when=("reduce", ["yes"])),
    "model": Parameter(choices=["tree", "neighbours", "svm"]),
    "depth": Parameter(1, 12, whole=True, when=("model", ["tree"])),
    "k": Parameter(1, 30, log=True, whole=True, when=("model", ["neighbours"])),
    "votes": Parameter(choices=["uniform", "distance"], when=("model", ["neighbours"])),
    "cost": Parameter(1e-3, 1e3, log=True, when=("model", ["svm"])),
    "kernel": Parameter(choices=["linear", "rbf"], when=("model", ["svm"])),
    "gamma": Parameter(1e-5, 10, log=True, when=("kernel", ["rbf"])),
}

TUNED = {"annealing": Job(_TOURS, 20, annealing), "genetic": Job(_KNAPSACKS, 40, genetic)}
UNTUNED = {
    "differential": Job(_FUNCTIONS, 24, differential),
    "pipeline": Job(_DATA_SETS, 10, pipeline),
}
JOBS = TUNED | UNTUNED
