import pickle
from pathlib import Path

import numpy as np
import pytest

import noisyopt
from noisyopt import Categorical, EliteSelector, Integer, Permutation, Real
from noisyopt.report.designs import distinct_labels
from tests.report.pages import Page, assert_plain, numbers_in, words_of

SPACE = {"loaves": Real(50, 200), "oven": Categorical(["gas", "wood"])}
TODAY = {"loaves": 70, "oven": "gas"}
HOSTILE = '<img src=x onerror="a">{{ 7 * 7 }}&amp;\u202e'


def day(x, rng):
    demand = rng.normal(100, 20)
    left, short = max(x["loaves"] - demand, 0), max(demand - x["loaves"], 0)
    return {"cost": left + 4 * short + 30 * (x["oven"] == "wood"), "short": short}


def search(**settings):
    settings = {"bounds": SPACE, "budget": 300, "objective": "cost", "rng": 1} | settings
    return noisyopt.minimize(day, **{"method": "ce"} | settings)


def page_of(result):
    page = Page(result.to_html())
    assert_plain(repr(result))
    assert result.message in words_of(page.sections["Notes"])
    return page


def test_it_opens_with_the_change_its_gain_and_how_sure_that_is():
    page = page_of(result := search(baseline=TODAY))
    gain = result.improvement
    assert page.headline == f"Change loaves from 70 to {result.x['loaves']:.6g}."
    assert page.reasons.startswith("That lowers the average cost from")
    share = 100 * gain["mean"] / gain["baseline"]
    expected = [gain["baseline"], result.fun, gain["mean"], share, 95, *gain["ci"]]
    assert numbers_in(page.reasons) == pytest.approx(expected, abs=0.5)
    assert f"{page.headline}\n" in repr(result)
    assert list(page.sections) == [
        *("The settings", "The outputs", "The finalists", "The progress"),
        *("How far each variable can move", "What was run", "Notes"),
    ]
    short, shown = result.outputs["short"], page.rows("The outputs")["short"]
    for column, found in (("Answer", short), ("Today", short["baseline"])):
        assert numbers_in(shown[column]) == pytest.approx([found["mean"], *found["ci"]], abs=0.5)
    assert "loaves=70, oven=gas (today)" in page.rows("The finalists")
    assert "Seed 1" in page.text


def test_a_gain_when_maximising_raises_the_value():
    def profit(x, rng):
        return 200 - day(x, rng)["cost"]

    page = page_of(
        noisyopt.maximize(profit, bounds=SPACE, baseline=TODAY, budget=200, method="ce", rng=1)
    )
    assert page.reasons.startswith("That raises the average value")
    assert "which is better by" in page.reasons
    assert "Maximise the average value." in page.text


def test_a_gain_that_shared_streams_make_exact_has_no_interval():
    def cost(x, rng):
        return 5 * abs(x[0] - 1) + rng.normal()

    result = noisyopt.minimize(
        cost, bounds=[(0, 3)], integrality=True, baseline=[3], budget=100, method="ce", rng=1
    )
    assert "Every comparison gave that same difference." in page_of(result).reasons
    assert "Against the baseline: better by 10." in result.message


def test_a_baseline_that_is_best_is_kept():
    space = {"loaves": Integer(0, 240, step=120), "oven": Categorical(["gas", "wood"])}
    page = page_of(search(bounds=space, baseline={"loaves": 120, "oven": "gas"}))
    assert page.headline == "Keep today's design."


def test_a_gain_that_is_not_shown_is_not_urged():
    result = search(baseline=TODAY)
    result.improvement |= {"mean": 1.0, "stderr": 1.0, "ci": (-1.0, 3.0)}
    page = Page(result.to_html())
    assert page.headline == "No gain over today's design was shown."
    assert "between a loss of 1.0 and a gain of 3.0" in page.reasons


def test_a_cheaper_baseline_that_breaks_a_limit_is_to_be_changed():
    today = {"loaves": 112, "oven": "gas"}
    result = search(baseline=today, noisy_constraints={"short": (None, 0.5)}, budget=1000)
    page = page_of(result)
    assert page.headline.startswith("Change loaves from 112")
    assert "Today's design seems to break" in page.reasons
    assert "worse by" in page.reasons
    row = page.rows("The outputs and their limits")["short"]
    assert row["Limit"] == "at most 0.5"
    assert numbers_in(row["Answer"])[0] <= 0.5 < numbers_in(row["Today"])[0]
    assert page.leeway["loaves"]["Any lower"] == "risks the limit on short"


def test_a_limit_that_nothing_keeps_gives_no_advice():
    page = page_of(search(noisy_constraints={"short": (None, -1)}))
    assert page.headline == "No design was shown to keep the limits."


def test_an_unfinished_run_has_a_page_at_every_step():
    optimizer = noisyopt.Optimizer(
        bounds=SPACE, budget=60, objective="cost", baseline=TODAY, method="ce", rng=1
    )
    headlines, rng = [], np.random.default_rng(1)
    while not optimizer.done:
        headlines.append(page_of(optimizer.result()).headline)
        optimizer.tell([day(x, rng) for x in optimizer.ask()])
    assert headlines[0] == "There is no answer."
    assert set(headlines[1:]) == {"No answer is confirmed."}


def test_a_page_outlasts_pickling_whatever_the_problem_holds():
    space = SPACE | {"oven": Categorical(["gas", lambda: 0])}
    limit = {"type": "ineq", "fun": lambda x: 1.0 if x["oven"] == "gas" else -1.0}
    result = search(bounds=space, constraints=limit)
    assert pickle.loads(pickle.dumps(result)).to_html() == result.to_html()
    assert "not for those given as functions" in page_of(result).text


def test_a_finished_optimizer_gives_the_same_page_after_pickling():
    optimizer = noisyopt.Optimizer(bounds=SPACE, budget=200, objective="cost", method="ce", rng=1)
    rng = np.random.default_rng(1)
    while not optimizer.done:
        optimizer.tell([day(x, rng) for x in optimizer.ask()])
    before, after = (
        page_of(each.result()) for each in (optimizer, pickle.loads(pickle.dumps(optimizer)))
    )
    assert (after.headline, after.reasons) == (before.headline, before.reasons)
    assert after.leeway.keys() == before.leeway.keys() == SPACE.keys()


def test_names_stay_text():
    def cost(x, rng):
        if rng.random() < 0.1:
            raise ValueError(HOSTILE)
        return {HOSTILE: rng.normal(x[HOSTILE] == "b"), f"{HOSTILE}2": 0.0}

    cost.__name__ = HOSTILE
    space = {HOSTILE: Categorical([HOSTILE, "b"]), "order": Permutation([HOSTILE, "\ud800"])}
    today = {HOSTILE: "b", "order": ["\ud800", HOSTILE]}
    result = noisyopt.minimize(
        cost,
        bounds=space,
        baseline=today,
        objective=HOSTILE,
        noisy_constraints={f"{HOSTILE}2": (None, 1)},
        on_error="infeasible",
        budget=300,
        rng=1,
    )
    page, spelt = Page(result.to_html().encode().decode()), HOSTILE.replace("\u202e", "\\u202e")
    assert "\u202e" not in page.text
    assert all(spelt in words_of(section) for section in page.sections.values())


def test_the_reader_can_be_given_other_names():
    def cost(x, rng):
        return day({"loaves": x[0], "oven": "gas"}, rng)["cost"], x[0] + rng.normal()

    settings = {"baseline": [70], "noisy_constraints": {"g": (None, 110)}, "method": "ce"}
    result = noisyopt.minimize(cost, bounds=[(50, 200)], budget=500, rng=1, **settings)
    page = Page(result.to_html(names={"value": "daily cost", "x[0]": "loaves", "g": "flour"}))
    assert page.headline.startswith("Change loaves from 70")
    assert "the average daily cost" in page.reasons
    assert page.leeway["loaves"]["Any higher"] == "risks the limit on flour"
    assert "x[0]" not in page.text
    with pytest.raises(ValueError, match="names has 'x', but the page has only 'value', 'g'"):
        result.to_html(names={"x": "loaves"})
    with pytest.raises(ValueError, match="the same name"):
        result.to_html(names={"value": "g"})


def test_a_change_that_gains_next_to_nothing_is_pointed_out():
    def cost(x, rng):
        return (x["loaves"] - 120) ** 2 / 100 + 0.01 * x["salt"] + rng.normal()

    space, today = {"loaves": Real(50, 200), "salt": Real(0, 1)}, {"loaves": 70, "salt": 0.6}
    result = noisyopt.minimize(cost, bounds=space, baseline=today, budget=600, method="ce", rng=1)
    assert "would do about as well for salt," in page_of(result).text


def test_a_front_says_how_many_of_its_points_look_beaten():
    front = noisyopt.select_pareto(noisy, [(1, 5), (5, 1), (7, 7)], budget=60, rng=1)
    assert "look worse" not in page_of(front).reasons
    front.selected.append(2)
    assert "By their means 1 look worse" in page_of(front).reasons


def test_it_writes_the_page_that_it_returns(tmp_path):
    result = noisyopt.select_best(
        lambda x, rng: rng.normal(len(x)), ["é", "日本語"], budget=40, rng=1
    )
    assert result.to_html(tmp_path / "a.html") == (tmp_path / "a.html").read_text("utf-8")
    with pytest.raises(TypeError, match="path must be the name of a file"):
        result.to_html(1)


def noisy(design, rng):
    return rng.normal(design, 0.5)


@pytest.mark.parametrize(
    ("select", "headline"),
    [
        (lambda: noisyopt.select_best(noisy, [3, 1, 5], budget=60, rng=1), "Choose the design 1."),
        (
            lambda: noisyopt.select_best(
                noisy, np.zeros(30) + np.arange(30) / 1e3, budget=300, rng=1
            ),
            "The choice is still open.",
        ),
        (
            lambda: noisyopt.select_top(noisy, [3, 1, 5], 2, budget=60, rng=1),
            "Choose the 2 designs that are selected below, of 3.",
        ),
        (
            lambda: noisyopt.select_pareto(noisy, [(1, 5), (5, 1), (7, 7)], budget=60, rng=1),
            "Choose among the 2 best trade-offs.",
        ),
        (
            lambda: noisyopt.compare_with_standard(noisy, [4, 5], standard=1, delta=1, rng=1),
            "Keep the standard.",
        ),
        (lambda: noisyopt.clean_up(noisy, [3, 1], budget=60, rng=1), "Use the design 1."),
        (
            lambda: noisyopt.select_best(lambda _: 1 / 0, [3, 1], budget=60, on_error="infeasible"),
            "No answer is confirmed.",
        ),
    ],
)
def test_each_kind_of_selection_has_a_page(select, headline):
    assert page_of(select()).headline == headline


def test_a_tie_that_a_guarantee_allows_for_leaves_no_choice_open():
    result = noisyopt.select_best(noisy, [0] * 12, procedure="kn++", delta=1, rng=1)
    assert result.pcs < 0.8
    assert page_of(result).headline == "Choose the design 0."


def test_a_populations_clean_up_says_what_to_change():
    elite, designs = EliteSelector(rng=1), {"a": [1, 1], "b": [1, 4]}

    def evaluate(keys):
        return [rng.normal(sum(designs[key]), 0.5) for key in keys]

    rng = np.random.default_rng(1)
    elite.refine(list(designs), 1, evaluate)
    page = page_of(elite.clean_up(designs, evaluate, budget=60, baseline="b"))
    assert page.headline == "Change x from [1, 4] to [1, 1]."


def test_a_tail_that_was_never_seen_is_not_taken_for_exact():
    def cost(x, rng):
        return x[0] + 100 * (rng.random() < 0.2 / (1 + x[0]) ** 8)

    result = noisyopt.minimize(
        cost, bounds=[(0, 5)], objective=noisyopt.Quantile(0.9), budget=600, method="ce", rng=1
    )
    assert result.ci[0] == result.ci[1]
    assert "does not allow for a rare outcome" in page_of(result).text


def test_long_designs_are_told_apart_by_where_they_differ():
    points = [[0] * 100 for _ in range(3)]
    points[1][57], points[2][99] = 1, 1
    assert distinct_labels(points, 40)[1:] == [
        "as the first, but x[57]=1",
        "as the first, but x[99]=1",
    ]
    orders = [{"jobs": list(range(40))}, {"jobs": [*range(38), 39, 38]}]
    assert distinct_labels(orders, 60)[1] == "as the first, but jobs[38]=39, jobs[39]=38"
    assert len(set(distinct_labels(["same", "same"], 40))) == 2


@pytest.mark.skipif(np.lib.NumpyVersion(np.__version__) < "1.26.1", reason="by NumPy 2")
@pytest.mark.parametrize("release", ["release-1", "release-2"])
def test_the_results_that_a_release_pickled_have_plain_pages(release):
    path = Path(__file__).parent.parent / "stored" / release / "results.pickle"
    for result in pickle.loads(path.read_bytes()):
        assert Page(result.to_html()).headline.startswith(("Use", "Choose", "Change"))
        assert_plain(repr(result))
