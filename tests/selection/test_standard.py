from itertools import permutations

import numpy as np
import pytest

from noisyopt import compare_with_standard
from noisyopt.core import constants


def noisy(x, rng):
    return x + rng.normal()


@pytest.mark.parametrize("procedure", ["fsp", "nelson-goldsman"])
def test_a_standard_that_stays_is_the_best_and_nothing_is_selected(procedure):
    result = compare_with_standard(noisy, [1, 2], standard=0, delta=0.5, procedure=procedure, rng=1)
    assert (result.selected, result.best, result.designs) == ([], 0, [1, 2])
    assert result.standard.mean == pytest.approx(0, abs=4 * result.standard.stderr)
    assert result.guarantee.startswith("proven")
    assert result.message.startswith("The standard stays")


@pytest.mark.parametrize("procedure", ["fsp", "nelson-goldsman"])
def test_a_known_standard_costs_nothing(procedure):
    result = compare_with_standard(
        noisy,
        [3],
        standard="today",
        standard_mean=4,
        delta=0.5,
        maximize=True,
        procedure=procedure,
        rng=1,
    )
    assert (result.best, result.standard, result.nfev) == ("today", (4, 0, 0), result.counts[0])


def by_the_book(table, delta, c, error):
    """Kim's generic procedure, which maximises, on 10 first values: the winner and the counts."""
    eta, shifted = constants.fully_sequential(10, c, error), table.copy()
    shifted[0] += delta / 2
    alive, counts, r = set(range(len(table))), np.full(len(table), 10), 10
    while True:
        for i, j in list(permutations(alive, 2)):
            zone = delta / 2 if 0 in (i, j) else delta
            a = eta * 9 * np.var(table[i, :10] - table[j, :10], ddof=1) / zone
            if (shifted[i, :r] - shifted[j, :r]).sum() < min(0, -a + zone / (2 * c) * r):
                alive.discard(i)
        if len(alive) == 1:
            return alive.pop(), counts.tolist()
        r += 1
        counts[list(alive)] += 1


@pytest.mark.parametrize("c", [1, 2, 3])
@pytest.mark.parametrize("case", "ABC")
def test_fsp_makes_the_papers_decisions_however_wide_its_stages(case, c):
    for seed in range(c, c + 2):
        table = np.random.default_rng(seed).normal([[0.2], [0], [0.3], [0.5]], 1, (4, 3000))
        if case == "A":
            table[0] = 0.2
        winner, counts = by_the_book(
            table, 0.6, c, 0.05 / 3 if case == "C" else 1 - 0.95 ** (1 / 3)
        )
        for width in ({"xi": 1}, {"step": 50}):
            result = compare_with_standard(
                lambda values, seed: next(values),
                list(map(iter, table[1:])),
                **({"standard_mean": 0.2} if case == "A" else {"standard": iter(table[0])}),
                delta=0.6,
                c=c,
                crn=case == "C",
                maximize=True,
                **width,
            )
            assert result.selected == [winner - 1] * (winner > 0)
            assert "step" in width or result.counts.tolist() == counts[1:]


def test_a_rare_event_that_has_not_yet_happened_gives_no_guarantee():
    result = compare_with_standard(lambda x: 0, range(5), standard_mean=0.001, delta=0.0005)
    assert result.guarantee is None
    assert "raise n0" in result.message
