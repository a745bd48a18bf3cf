"""``OCBASelector``: DEAP's selection operator for noisy fitness."""

from __future__ import annotations

import operator
import random
import sys
from collections.abc import Callable, Iterable, Sequence
from itertools import compress, islice
from numbers import Integral
from typing import Any

import numpy as np
from deap import tools

import noisyopt
from noisyopt_deap.advice import Advice
from noisyopt_deap.budget import Budget, BudgetSpent
from noisyopt_deap.checkpoint import StandIn, picklable_tools
from noisyopt_deap.evaluation import accepts
from noisyopt_deap.hall import HallOfFame
from noisyopt_deap.run import Run
from noisyopt_deap.upkeep import Features, Upkeep

__all__ = ["BudgetSpent", "OCBASelector"]

_VERSION = 3  # of the pickled state
_MOST_INDIVIDUALS = 1_000_000
_TOURNSIZE = 3
_MATING_CALLS = 3  # repeated requests for one or two, after which they are taken to be for parents
_STEP = 1 / 8  # of a population: a loop that draws and replaces less changes it bit by bit
_GENERATION = 1 / 3  # of such a population: less would have it read whole too often


class OCBASelector:
    """A DEAP selection operator for noisy fitness.

    It stands in for ``selBest``, ``selTournament`` and ``selNSGA2``, and re-evaluates where they
    would be unsure. OCBA, optimal computing budget allocation, is the rule that says where.

    Args:
        toolbox: Its ``evaluate`` and ``map`` are looked up at each use.
        extra: The most extra evaluations in a generation. By default as many as pay.
        elite: How many of the best to identify, as a number or a share of the population. By
            default k, or for tournaments the population divided by their size.
        tournsize: Always select by tournaments of this size.
        select: Another of DEAP's selectors, such as ``selSPEA2``, to choose by the estimates.
        allocation: "ocba-m", "ocba-m-ll" or "equal".
        key: From an individual to what decides its fitness. By default, its contents.
        rng: A seed or NumPy Generator for tournaments and streams. By default ``random``.
        budget: A cap on all evaluations, DEAP's own and the clean-up included.
        memory: The generations for which a sample counts, if the objective drifts slowly.
        features: From an individual to the numbers or labels by which it is like others, whose
            values then help to estimate its own. By default its genes; False turns that off.
        crn: Common random numbers. If ``evaluate`` needs a parameter ``rng`` or ``seed``, it is
            given streams that individuals share. True does so even where that has a default, and
            False gives each evaluation a stream of its own.
        step: Extra evaluations come in batches that are multiples of it, for that many workers.

    Example:
        >>> import random
        >>> from deap import algorithms, base, creator, tools
        >>> from noisyopt_deap import OCBASelector
        >>> random.seed(1)
        >>> creator.create("Score", base.Fitness, weights=(1.0,))
        >>> creator.create("Bits", list, fitness=creator.Score)
        >>> toolbox = base.Toolbox()
        >>> toolbox.register("evaluate", lambda bits: (random.gauss(sum(bits), 1.0),))
        >>> toolbox.register("mate", tools.cxUniform, indpb=0.5)
        >>> toolbox.register("mutate", tools.mutFlipBit, indpb=0.1)
        >>> selector = OCBASelector(toolbox)
        >>> toolbox.register("select", selector)  # in place of tools.selBest
        >>> population = [creator.Bits(random.choices((0, 1), k=10)) for _ in range(10)]
        >>> population, log = algorithms.eaMuPlusLambda(
        ...     population, toolbox, mu=10, lambda_=20, cxpb=0.5, mutpb=0.5, ngen=8, verbose=False
        ... )
        >>> winner = selector.cleanup(population, budget=60)
        >>> sum(winner.best) >= 8
        True
        >>> low, high = winner.ci  # a 95% interval for its expected fitness
    """

    # toolbox.register copies an operator's __dict__, and the copy would go stale.
    __slots__ = (
        "_changes",
        "_elite",
        "_last",
        "_last_values",
        "_repeats",
        "_rng",
        "_select",
        "_tournsize",
        "_upkeep",
    )

    def __init__(
        self,
        toolbox: Any,
        *,
        extra: int | None = None,
        elite: float | None = None,
        tournsize: int | None = None,
        select: Callable[..., Sequence[Any]] | None = None,
        allocation: str = "ocba-m",
        key: Callable[[Any], Any] | None = None,
        rng: int | np.random.Generator | None = None,
        budget: int | None = None,
        memory: int | None = None,
        features: Features = True,
        crn: bool | None = None,
        step: int = 1,
    ) -> None:
        if not hasattr(toolbox, "map"):
            raise TypeError(f"toolbox must be a deap.base.Toolbox, not {type(toolbox).__name__}")
        if key is not None and not callable(key):
            raise TypeError(f"key must be a function of an individual, not {key!r}")
        if select is not None and not callable(select):
            raise TypeError(f"select must be a function such as tools.selSPEA2, not {select!r}")
        if not (isinstance(features, bool) or callable(features)):
            raise TypeError(f"features must be True, False or a function, not {features!r}")
        self._select = select
        is_share = isinstance(elite, float) and 0 < elite < 1
        self._elite = elite if elite is None or is_share else _whole("elite", elite)
        self._tournsize = None if tournsize is None else _tournament_size(tournsize)
        is_generator = rng is None or isinstance(rng, np.random.Generator)
        seed = rng if is_generator else _whole("rng", rng, least=0)
        self._rng = None if seed is None else np.random.default_rng(seed)
        run = Run(
            {"extra": extra, "allocation": allocation, "memory": memory, "crn": crn, "step": step},
            key,
        )
        cap = Budget(None if budget is None else _whole("budget", budget))
        self._upkeep = Upkeep(toolbox, run, cap, features, self._rng)
        self._last: list[Any] = []
        self._last_values: list[Any] = []
        self._repeats = self._changes = 0  # calls without a change; changes since a generation

    @property
    def toolbox(self) -> Any:
        """The toolbox whose ``evaluate`` and ``map`` are used. Set it after loading a pickle."""
        return self._upkeep.toolbox

    @toolbox.setter
    def toolbox(self, toolbox: Any) -> None:
        self._upkeep.attach(toolbox)

    @property
    def nfev(self) -> int:
        """All evaluations: the selector's own, and those of DEAP's that it has been shown."""
        return self._upkeep.nfev

    @property
    def done(self) -> bool:
        """Whether ``budget`` has no room for another selection and its offspring."""
        return self._upkeep.budget.done

    @property
    def history(self) -> list[dict[str, Any]]:
        """A dict for each generation of the latest run.

        It has the generation ``nit``, the calls so far ``nfev``, and the leader's estimate ``fun``
        with its ``stderr`` and the ``count`` of its values. `noisyopt.plot.progress` draws it.
        """
        return list(self._upkeep.history)

    def __call__(
        self,
        individuals: Sequence[Any],
        k: int,
        tournsize: int | None = None,
        fit_attr: str = "fitness",
        **options: Any,
    ) -> list[Any]:
        """Set each individual's fitness to its genome's estimate, and select ``k`` of them.

        Args:
            individuals: Those to select from.
            k: How many to select.
            tournsize: Select by tournaments of this size.
            fit_attr: The attribute that holds an individual's fitness.
            **options: Keywords for ``selNSGA2``, or for the selector given as ``select``.

        Returns:
            A list of references, not copies. For one objective they are the best, best first; or,
            if ``k`` is not below their number, the winners of ``k`` tournaments. For several they
            are the choice of ``selNSGA2``.
        """
        k, individuals = _whole("k", k, 0, _MOST_INDIVIDUALS), _listed("individuals", individuals)
        tournsize = self._tournsize if tournsize is None else _tournament_size(tournsize)
        if not individuals or not k:
            return []
        ledger, size = self._upkeep.run.ledger, len(individuals)
        ledger.fit_attr = fit_attr
        several = len(ledger.fitness(individuals[0]).weights) > 1
        select = self._chooser(several, tournsize, options)
        options |= {"tournsize": tournsize} if tournsize else {}
        options |= {"fit_attr": fit_attr} if fit_attr != "fitness" else {}

        changed = self._changed(individuals)
        self._repeats = 0 if changed else self._repeats + 1
        if (k >= size or (k <= 2 and self._repeats >= _MATING_CALLS)) and not several:
            tournsize = tournsize or _TOURNSIZE
        # What keeps a front wide would mislead a selector that goes by the first weight.
        merits = not several or _keeps_fronts(select)
        self._catch_up(individuals, changed, k, size // tournsize if tournsize else k, merits)
        if self._select is None and tournsize is None:
            self._upkeep.advice.check_cut(k, size, len(changed), several)
        if select is not None:
            return list(select(individuals, k, **options))
        fitness = operator.attrgetter(fit_attr)
        if tournsize is None:
            return sorted(individuals, key=fitness, reverse=True)[:k]
        return [max(self._draw(individuals, tournsize), key=fitness) for _ in range(k)]

    def wrap_update(self, update: Callable[..., Any]) -> Callable[..., Any]:
        """Make a strategy's ``update`` noise-aware, for ``eaGenerateUpdate``, which never selects.

        Write ``toolbox.decorate("update", selector.wrap_update)``. The elite is the strategy's
        ``mu``, or else half of the population.

        Args:
            update: The strategy's ``update``, which takes the evaluated population.

        Returns:
            A function that re-evaluates where the elite is in doubt, and then calls ``update``.
        """
        return _Update(self, update)

    def hall_of_fame(self, maxsize: int) -> HallOfFame:
        """Give the best individuals so far, judged by their estimates and not by lucky values.

        Args:
            maxsize: The most members.

        Returns:
            A hall of fame that stays up to date, and serves as ``halloffame=`` in DEAP's loops.
        """
        hall, run = HallOfFame(self, _whole("maxsize", maxsize)), self._upkeep.run
        hall.join(self, run.archive)
        run.archive.offer(run.ledger.read([x for x in self._last if run.ledger.fitness(x).valid]))
        return hall

    def cleanup(
        self,
        population: Sequence[Any],
        budget: int | None = None,
        *,
        procedure: str = "ocba-ll",
        delta: float | None = None,
        confidence: float = 0.95,
        baseline: Any = None,
    ) -> noisyopt.Selection:
        """Choose among the best of the population and the hall of fame, on fresh evaluations.

        Args:
            population: The last population.
            budget: The most evaluations to make. By default what is left of the selector's
                budget, or else a few percent of the calls so far, counting a short run as 1,000.
            procedure: "ocba-ll", or for one objective "kn++" with ``delta``.
            delta: The smallest difference that matters.
            confidence: Of the interval, and of the guarantee of KN++.
            baseline: The design in use today: an individual, or just its genes. It is a finalist,
                and the result's ``improvement`` is the gain over it. For one objective only.

        Returns:
            A `noisyopt.Selection`. Its ``best`` is an individual, and ``fun`` and ``ci`` are its
            value from evaluations that did not choose it. For several objectives its ``designs``
            are the front, with ``means`` and ``stderrs``.
        """
        calls = None if budget is None else _whole("budget", budget)
        plan = {"procedure": procedure, "delta": delta, "confidence": confidence}
        self._last_values = []
        return self._upkeep.clean_up(_listed("population", population), calls, baseline, **plan)

    def forget(self) -> None:
        """The objective has changed: each genome is evaluated anew at its next selection."""
        self._upkeep.run.elite.forget()
        self._last_values = []

    def _chooser(self, several: bool, tournsize: int | None, options: dict[str, Any]) -> Any:
        """The selector of DEAP's that chooses by the estimates, if it is not done here."""
        if self._select is not None:
            return self._select
        if several and tournsize:
            raise ValueError(
                "tournsize does not go with selNSGA2, which serves several objectives: leave it "
                "out, or pass select=tools.selTournament"
            )
        select = tools.selNSGA3 if "ref_points" in options else tools.selNSGA2
        if options and not (several and accepts(select, [], 0, **options)):
            raise TypeError(f"unknown {', '.join(options)}: pass the selector that does as select=")
        return select if several else None

    def _changed(self, individuals: list[Any]) -> list[Any]:
        """Those whose values the last call did not leave. ``gp.harm`` asks a thousand times about
        one population, which is one generation."""
        if len(individuals) != len(self._last_values) or self._upkeep.has_new_objective:
            return individuals
        values = self._upkeep.run.ledger.wvalues(individuals)
        changed = list(compress(individuals, map(operator.is_not, values, self._last_values)))
        if len(changed) > 2:  # a loop that inserts or sorts moves the others
            last = set(map(id, self._last_values))
            held = zip(individuals, map(id, values), strict=True)
            return [each for each, mark in held if mark not in last] or changed
        return changed

    def _catch_up(
        self, individuals: list[Any], changed: list[Any], k: int, m: int, merits: bool
    ) -> None:
        """A loop that draws a few parents at a time, as DE does, has no generations of its own."""
        if not changed:
            return
        size, ledger = len(individuals), self._upkeep.run.ledger
        stepwise = max(k, len(changed)) < _STEP * size
        self._changes += len(changed)
        if stepwise and self._changes < _GENERATION * size:
            ledger.read(changed)
            self._last, self._last_values = individuals, ledger.wvalues(individuals)
        else:
            self._refine(individuals, max(m, size // _TOURNSIZE) if stepwise else m, merits=merits)

    def _refine(self, individuals: list[Any], m: int, *, merits: bool) -> None:
        upkeep = self._upkeep
        for hall in upkeep.run.ledger.foreign_halls(individuals):
            # First, or a new value that one of its members holds too would pass for a copy.
            upkeep.run.ledger.read(individuals)
            hall.join(self, upkeep.run.archive)
        if self._elite is not None:
            m = round(self._elite * len(individuals)) if self._elite < 1 else int(self._elite)
        upkeep.refine(individuals, max(m, 1), merits=merits)
        self._last, self._last_values = individuals, upkeep.run.ledger.wvalues(individuals)
        self._changes = 0

    def _draw(self, individuals: list[Any], count: int) -> list[Any]:
        if self._rng is None:
            return [random.choice(individuals) for _ in range(count)]
        return [individuals[index] for index in self._rng.integers(len(individuals), size=count)]

    def __getstate__(self) -> dict[str, Any]:
        upkeep, budget = self._upkeep, self._upkeep.budget
        return {
            "version": _VERSION,
            "tools": picklable_tools(self.toolbox),
            "settings": {
                "elite": self._elite,
                "tournsize": self._tournsize,
                "select": self._select,
                "key": upkeep.run.ledger.key,
                "rng": self._rng,
                "budget": budget.cap,
                "features": upkeep.features,
            },
            **upkeep.run.state(),
            "pace": (budget.last_nfev, budget.generation_size, budget.done),
            "streams": upkeep.streams.state(),
            "generations": upkeep.history,
            "survivors": budget.survivors,
            "last": (self._last_values, self._repeats),
            "history": (self._changes, upkeep.earlier_calls, sorted(upkeep.advice.given)),
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["version"] > _VERSION:
            raise ValueError(f"this checkpoint has version {state['version']}: upgrade noisyopt")
        OCBASelector.__init__(self, StandIn(**state["tools"]), **state["settings"])
        upkeep, budget = self._upkeep, self._upkeep.budget
        upkeep.run.restore(state)
        budget.last_nfev, budget.generation_size, budget.done = state["pace"]
        budget.survivors = state.get("survivors", 0)
        self._last_values, self._repeats = state["last"]
        self._changes, upkeep.earlier_calls, given = state.get("history", (0, 0, ()))
        upkeep.advice, upkeep.history = Advice(given), state.get("generations", [])
        if "streams" in state:
            upkeep.streams.restore(state["streams"])


class _Update:
    """A strategy's ``update``, preceded by re-evaluation. Pickles refer to this class by name."""

    __slots__ = ("selector", "update")

    def __init__(self, selector: OCBASelector, update: Callable[..., Any]) -> None:
        self.selector, self.update = selector, update

    def __call__(self, population: Sequence[Any], *args: Any, **kwargs: Any) -> Any:
        method = getattr(self.update, "func", self.update)  # the toolbox's own is a partial
        strategy: Any = getattr(method, "__self__", None)
        # An elitist strategy compares the offspring with parents that it keeps to itself.
        parents = (
            [strategy.parent] if hasattr(strategy, "parent") else getattr(strategy, "parents", [])
        )
        parents = [
            each for each in parents if getattr(getattr(each, "fitness", None), "valid", False)
        ]
        mu = getattr(strategy, "mu", len(parents) or None)
        m = int(mu) if isinstance(mu, Integral) else len(population) // 2
        # Favouring the least known, which lie far out, would inflate the step size.
        self.selector._refine([*parents, *population], m, merits=False)
        return self.update(population, *args, **kwargs)


def _keeps_fronts(select: Any) -> bool:
    select = getattr(select, "func", select)
    known = select in (tools.selNSGA2, tools.selNSGA3, tools.selSPEA2)
    return known or isinstance(select, tools.selNSGA3WithMemory)


def _tournament_size(value: Any) -> int:
    return _whole("tournsize", value, most=_MOST_INDIVIDUALS)


def _listed(name: str, individuals: Iterable[Any]) -> list[Any]:
    if len(listed := list(islice(individuals, _MOST_INDIVIDUALS + 1))) > _MOST_INDIVIDUALS:
        raise ValueError(f"{name} must hold at most {_MOST_INDIVIDUALS:,} items")
    return listed


def _whole(name: str, value: Any, least: int = 1, most: float = sys.float_info.max) -> int:
    if isinstance(value, bool) or not isinstance(value, int | float | np.integer | np.floating):
        raise TypeError(f"{name} must be a number, not {value!r}")
    if value > most:
        raise ValueError(f"{name} must be at most {most:,}")
    if not float(value).is_integer() or value < least:
        raise ValueError(f"{name} must be a whole number of at least {least}, not {value}")
    return int(value)
