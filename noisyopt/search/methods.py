"""The settings of the search methods. Whatever is left as None is chosen during the run."""

from __future__ import annotations

from dataclasses import dataclass

from noisyopt.core import checks

LEAST_POPULATION = 4


@dataclass(frozen=True, kw_only=True)
class Method:
    """The base of every method's settings."""


@dataclass(frozen=True, kw_only=True)
class _GenerationalMethod(Method):
    population: int | None = None
    elite_fraction: float | None = None
    replications: int | None = None
    smoothing: float | None = None

    def __post_init__(self) -> None:
        for name, least in (("population", LEAST_POPULATION), ("replications", 1)):
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, checks.whole(name, value, least))
        if self.elite_fraction is not None:
            checks.fraction("elite_fraction", self.elite_fraction)
        if self.smoothing is not None and checks.positive("smoothing", self.smoothing) > 1:
            raise ValueError(f"smoothing must be at most 1, not {self.smoothing}")


@dataclass(frozen=True, kw_only=True)
class CrossEntropy(_GenerationalMethod):
    """Cross-entropy, by default with CMA-ES's updates and a regression under noise.

    While the ranks of a generation are clear, it is CMA-ES with Newton steps. Where noise limits
    the search, one regression over its calls gives the step and the width, so it follows the mean.

    Give it as the ``method`` of a search. A setting that is left as None is chosen for you.

    Args:
        population: Candidates in a generation.
        elite_fraction: The share of them that the next distribution is fitted to.
        replications: Calls for each candidate, on average.
        smoothing: How far the distribution moves toward each fit; 1 is all the way.
        textbook: Use the classic method: a fixed population, equal weights on the elite, and the
            covariance about the elite's own mean.

    Example:
        >>> import noisyopt
        >>> def cost(x, rng):
        ...     return rng.normal(x @ x, 0.1)
        >>> method = noisyopt.CrossEntropy(population=12)
        >>> noisyopt.minimize(cost, bounds=[(-5, 5)] * 2, budget=300, method=method, rng=1).method
        'ce'
    """

    textbook: bool = False


@dataclass(frozen=True, kw_only=True)
class MRAS(_GenerationalMethod):
    """Model reference adaptive search (Hu, Fu and Marcus), in its form for noisy objectives.

    Give it as the ``method`` of a search. A setting that is left as None is chosen for you.

    Args:
        population: Candidates in the first generation.
        elite_fraction: The first quantile, ρ.
        replications: Calls for each candidate of the first generation, on average.
        smoothing: How far the distribution moves toward each fit, v.
        mixing: The share of draws that come from the first distribution, λ.
        growth: The factor by which the population grows when the threshold does not improve, α.

    Example:
        >>> import noisyopt
        >>> def cost(x, rng):
        ...     return rng.normal(x @ x, 0.1)
        >>> method = noisyopt.MRAS(population=20)
        >>> noisyopt.minimize(cost, bounds=[(-5, 5)] * 2, budget=300, method=method, rng=1).method
        'mras'
    """

    mixing: float = 0.01
    growth: float = 1.04

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.fraction("mixing", self.mixing)
        if checks.number("growth", self.growth) < 1:
            raise ValueError(f"growth must be at least 1, not {self.growth}")


@dataclass(frozen=True, kw_only=True)
class GaussianProcess(Method):
    """A search for small budgets, which asks a model of the objective where to call next.

    Give it as the ``method`` of a search. A setting that is left as None is chosen for you.

    Args:
        initial_points: Points that are spread over the space before the model is first asked.

    Example:
        >>> import noisyopt
        >>> def cost(x, rng):
        ...     return rng.normal(x @ x, 0.1)
        >>> method = noisyopt.GaussianProcess(initial_points=8)
        >>> noisyopt.minimize(cost, bounds=[(-5, 5)] * 2, budget=30, method=method, rng=1).method
        'gp'
    """

    initial_points: int | None = None

    def __post_init__(self) -> None:
        if self.initial_points is not None:
            points = checks.whole("initial_points", self.initial_points, LEAST_POPULATION)
            object.__setattr__(self, "initial_points", points)


def first_calls(method: Method) -> int:
    """The least calls of its first proposal."""
    if isinstance(method, _GenerationalMethod):
        return (method.population or LEAST_POPULATION) * (method.replications or 1)
    if isinstance(method, GaussianProcess):
        return method.initial_points or LEAST_POPULATION
    return LEAST_POPULATION
