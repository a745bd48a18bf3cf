"""Quick versions of benchmarks/papers. Each tolerance is three standard errors of its own run."""

import math

import pytest

from noisyopt.testbed import Configuration, chen, chen_he_fu, curve, evaluate, kim, mdm, rpi, sc

KIM = {"n0": 10, "delta": 10**-0.5, "rng": 1}


def reaches(found, pcs):
    return found.pcs + 3 * found.pcs_stderr >= pcs


@pytest.mark.parametrize(("example", "paper"), [(1, 800), (2, 350), (3, 1400), (4, 500), (5, 4050)])
def test_ocba_m_is_sure_within_15_per_cent_of_the_papers_budget_and_equal_is_not(example, paper):
    settings = {"budget": round(1.15 * paper), "n0": 20, "step": 50, "rng": 1}
    settings["experiments"] = 500 if example == 5 else 3000
    assert reaches(evaluate(chen_he_fu(example), "ocba-m", **settings), 0.95)
    assert not reaches(evaluate(chen_he_fu(example), "equal", **settings), 0.95)


@pytest.mark.parametrize(
    ("rule", "example", "paper"), [("ocba", 2, 750), ("ptv", 2, 2250), ("equal", 1, 1950)]
)
def test_the_other_rules_become_sure_near_the_papers_budget(rule, example, paper):
    budgets = [round(0.75 * paper), round(1.15 * paper)]
    line = curve(chen_he_fu(example), rule, budget=budgets, n0=20, step=50, experiments=3000, rng=1)
    assert [reaches(point, 0.95) for point in line.points] == [False, True]


@pytest.mark.slow
def test_ocba_m_ll_is_sure_sooner_than_ocba_m():
    settings = {"budget": 370, "experiments": 2500, "rng": 1}
    assert reaches(evaluate(chen_he_fu(4), "ocba-m-ll", **settings), 0.95)
    assert not reaches(evaluate(chen_he_fu(4), "ocba-m", **settings), 0.95)


@pytest.mark.parametrize(
    ("configuration", "procedure", "settings", "samples", "measure", "checked"),
    [
        (mdm(), "equal", {"budget": 100}, 100, "pcs", 0.942),
        (mdm(), "ocba-ll", {"budget": 100, "step": 1}, 100, "pcs", 0.981),
        (mdm(), "kn++", {"delta": 0.5}, 84, "pcs", 0.989),
        (sc(), "kn++", {"delta": 0.5}, 122, "pcs", 0.966),
        (rpi(), "equal", {"stop": "eoc", "max_loss": 0.01}, 187, "eoc", 0.0070),
        (rpi(), "ocba-ll", {"stop": "eoc", "max_loss": 0.01}, 97, "eoc", 0.0080),
    ],
)
def test_branke_chick_and_schmidt(configuration, procedure, settings, samples, measure, checked):
    found = evaluate(configuration, procedure, n0=6, experiments=2000, rng=1, **settings)
    assert found.samples == pytest.approx(samples, abs=0.5 + 3 * found.samples_stderr)
    assert getattr(found, measure) == pytest.approx(
        checked, abs=3 * getattr(found, f"{measure}_stderr")
    )


@pytest.mark.parametrize(
    "procedure", ["ocba-pcs", "ocba-pgs", "ocba-max", "vip-ll", "vip-01", "ocba"]
)
def test_every_allocation_for_the_best_beats_equal(procedure):
    settings = {"budget": 200, "n0": 10, "step": 10, "delta": 0.1, "experiments": 2000, "rng": 1}
    found, equal = (evaluate(mdm(10), name, **settings) for name in (procedure, "equal"))
    assert found.pcs - equal.pcs > 3 * math.hypot(found.pcs_stderr, equal.pcs_stderr)


@pytest.mark.parametrize(
    ("configuration", "procedure", "options", "pcs", "samples"),
    [
        (chen(1), "rinott", {}, 0.9934, 5256),
        (chen(2), "etss", {}, 0.9373, 1518),
        (chen(3), "etss-adjusted", {}, 0.9856, 1362),
        (chen(1), "etss-adjusted", {"adjustment": 2 / 0.9}, 0.9881, 2047),
    ],
)
def test_e_j_chen(configuration, procedure, options, pcs, samples):
    found = evaluate(configuration, procedure, n0=20, delta=0.9, confidence=0.9, rng=1, **options)
    # The paper's figures come from as many experiments as ours.
    assert found.samples == pytest.approx(samples, abs=3 * 2**0.5 * found.samples_stderr)
    assert found.pcs == pytest.approx(pcs, abs=3 * 2**0.5 * found.pcs_stderr)


def test_koenig_law_is_exact_in_its_least_favourable_configuration():
    # Plain means would do better than promised here, since the first stage is more than enough.
    configuration = Configuration([0, 0, 1, 1, 1], [0.01, 9, 0.01, 4, 0.5], m=2)
    found = evaluate(
        configuration, "koenig-law", n0=5, delta=1, confidence=0.8, experiments=40_000, rng=1
    )
    assert found.pcs == pytest.approx(0.8, abs=3 * found.pcs_stderr)


@pytest.mark.parametrize(
    ("configuration", "procedure", "samples"),
    [
        (kim(5, "mdm", "increasing", known_standard=True), "fsp", 419),
        (kim(5, "sc", "decreasing", known_standard=True, standard_is_best=True), "fsp", 365),
        (kim(5, "sc", "increasing"), "fsp", 1225),
        (kim(5, "sc", "decreasing", standard_is_best=True, correlation=0.25), "fsp", 654),
        (kim(5, "sc", "increasing", known_standard=True), "nelson-goldsman", 1932),
        (kim(5, "sc", "increasing", standard_is_best=True), "nelson-goldsman", 4618),
    ],
)
def test_kim(configuration, procedure, samples):
    found = evaluate(configuration, procedure, experiments=2000, **KIM)
    assert found.samples == pytest.approx(samples, rel=0.06)
    assert reaches(found, 0.95)


@pytest.mark.parametrize("standard_is_best", [False, True])
@pytest.mark.parametrize(("procedure", "options"), [("nelson-goldsman", {}), ("fsp", {"c": 2})])
def test_the_promise_holds_under_common_random_numbers(procedure, options, standard_is_best):
    configuration = kim(3, standard_is_best=standard_is_best, correlation=0.75)
    found = evaluate(configuration, procedure, confidence=0.8, experiments=2000, **KIM, **options)
    assert reaches(found, 0.8)
    assert found.pcs < 0.97  # nor is it bought with a wild excess


def test_kn_keeps_its_promise_under_common_random_numbers():
    configuration = Configuration([0, 0.5, 0.5, 0.5], 4, correlation=0.75)
    found = evaluate(configuration, "kn++", delta=0.5, experiments=2000, rng=1)
    assert reaches(found, 0.95)
    assert found.samples < 120
