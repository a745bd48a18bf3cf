import io
import json
from xml.etree import ElementTree

import matplotlib as mpl
import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import noisyopt
from noisyopt import plot, testbed


def noisy(design, rng):
    return design + rng.normal()


def drawn(kind, result, **settings):
    ax = Figure().add_subplot()
    assert kind(result, ax, **settings) is ax
    return ax


def ticks(ax):
    return [label.get_text() for label in ax.get_yticklabels()]


def bars_of(container, which=0):
    return np.array(container.lines[2][which].get_segments())


@pytest.fixture(scope="module")
def result():
    return noisyopt.minimize(lambda x, rng: noisy(x @ x, rng), [3, 3], budget=2000, rng=1)


def test_progress_ends_with_the_answer_and_its_interval(result):
    ax = drawn(plot.progress, result)
    calls, means = ax.lines[0].get_data()
    assert (np.diff(calls) > 0).all()
    assert means[0] > means[-1]
    expected = [(result.nfev, end) for end in result.ci]
    np.testing.assert_allclose(bars_of(ax.containers[0])[0], expected)
    assert ax.get_ylim()[0] < result.ci[0] < result.ci[1] < ax.get_ylim()[1]


def test_the_band_covers_noise_that_a_whole_generation_shares():
    """Without it, the band would be 0.02 wide and cover next to nothing."""
    shifts = np.random.default_rng(0).normal(size=200)
    history = [{"nfev": 10 * n, "fun": fun, "stderr": 0.01} for n, fun in enumerate(shifts)]
    ax = drawn(plot.progress, {"history": history})
    band = ax.collections[0].get_paths()[0]
    assert np.mean([band.contains_point((x, 0)) for x in ax.lines[0].get_xdata()[1:-1]]) > 0.8


@pytest.mark.parametrize("maximize", [False, True])
def test_allocation_runs_from_best_to_worst_across_the_boundary(maximize):
    designs = [20, 0, 30, 11, 10]
    top = noisyopt.select_top(noisy, designs, 2, budget=200, maximize=maximize, rng=1)
    ax, order = drawn(plot.allocation, top), sorted(designs, reverse=maximize)
    assert ticks(ax) == list(map(str, order))
    assert [bar.get_width() for bar in ax.patches] == [top.counts[designs.index(d)] for d in order]
    assert list(ax.lines[0].get_ydata()) == [2.5, 2.5]


def test_many_designs_stay_readable():
    top = noisyopt.select_top(noisy, range(60), 5, budget=200, n0=3, rng=1)
    steps = drawn(plot.allocation, top).patches
    assert sum(step.get_data().values.sum() for step in steps) == top.nfev
    assert len(ticks(drawn(plot.finalists, top))) == 25


def test_finalists_have_students_intervals():
    best = noisyopt.select_best(noisy, [5, 0], budget=20, rng=1)
    ends = bars_of(drawn(plot.finalists, best, confidence=0.9).containers[0])[0, :, 0]
    expected = stats.t.interval(0.9, best.counts[1] - 1, best.means[1], best.stderrs[1])
    np.testing.assert_allclose(ends, expected)


def test_a_search_has_its_fresh_estimate_above_its_finalists(result):
    ax = drawn(plot.finalists, result)
    assert len(ticks(ax)) == 1 + len(result.finalists)
    np.testing.assert_allclose(bars_of(ax.containers[-1])[0, :, 0], result.ci)


def test_names_stay_text_and_failures_leave_a_gap():
    names = [r"$\nonsense$ <b>", "_a\x1b\0", "broken"]
    best = noisyopt.select_best(
        lambda name, rng: noisy(names[:2].index(name), rng), names, budget=30, on_error="infeasible"
    )
    for kind, count in ((plot.finalists, 2), (plot.allocation, 3)):
        ax, file = drawn(kind, best), io.BytesIO()
        with mpl.rc_context({"svg.fonttype": "none"}):
            ax.figure.savefig(file, format="svg")
        assert names[0] in ElementTree.fromstring(file.getvalue()).itertext()
        assert len(ticks(ax)) == count


def test_front_shows_the_objectives_asked_for():
    designs = np.array([[0, 5, 0], [5, 0, 1], [9, 9, 9]])
    found = noisyopt.select_pareto(lambda d, rng: d + rng.normal(size=3), designs, budget=60, rng=1)
    others, members = drawn(plot.front, found, objectives=(2, 0)).containers
    np.testing.assert_allclose(members.lines[0].get_xydata(), found.means[:2, [2, 0]])
    assert len(others.lines[0].get_xydata()) == 1
    assert [bars_of(members, which).shape for which in (0, 1)] == [(2, 2, 2)] * 2
    with pytest.raises(ValueError, match="objectives must be two numbers from 0 to 2"):
        plot.front(found, objectives=(0, 3))
    with pytest.raises(ValueError, match=r"use plot\.front"):
        plot.finalists(found)


def test_curves():
    settings = {"stop": "eoc", "max_loss": [0.3, 0.1], "experiments": 300, "rng": 1}
    curve = testbed.curve(testbed.mdm(), "equal", **settings)
    for kind, points in ((plot.efficiency, curve.efficiency), (plot.target, curve.target)):
        ax = drawn(kind, {"_mine": curve}, measure="eoc")
        np.testing.assert_allclose(ax.containers[0].lines[0].get_xydata().T, points("eoc"))
        assert [text.get_text().strip() for text in ax.get_legend().texts] == ["_mine"]


def test_a_run_that_never_got_a_value():
    with pytest.raises(noisyopt.ObjectiveError) as caught:
        noisyopt.minimize(lambda x: None, [0], budget=100)
    for kind in (plot.progress, plot.finalists):
        assert drawn(kind, caught.value.result).texts[0].get_text().endswith("yet")


@pytest.mark.parametrize("name", plot.__all__)
def test_the_wrong_thing_is_named(name):
    with pytest.raises(TypeError, match=r"(result|selection|curves) must"):
        getattr(plot, name)([1, 2])


def test_without_axes_pyplot_makes_one(result):
    from matplotlib import pyplot

    pyplot.switch_backend("agg")
    assert plot.progress(result) is pyplot.gca()
    pyplot.close()


@pytest.fixture(scope="module")
def modelled():
    def cost(x, rng):
        return np.log10(x["rate"]) ** 2 + (x["$k$"] - 3) ** 2 + (x["tool"] == "old") + noisy(0, rng)

    space = {
        "rate": noisyopt.Real(0.01, 100, log=True),
        "$k$": noisyopt.Integer(1, 6),
        "tool": noisyopt.Categorical(["old", "new"]),
    }
    return noisyopt.minimize(cost, bounds=space, budget=50, rng=1)


def test_the_model_has_a_panel_for_each_variable_with_its_band_calls_and_answer(modelled):
    rate, whole, tool = plot.model(modelled, Figure().subplots(1, 3))
    along = modelled.model[0]
    assert (rate.get_xscale(), whole.get_xlabel()) == ("log", r"\$k\$")
    assert [label.get_text() for label in tool.get_xticklabels()] == ["old", "new"]
    assert rate.lines[0].get_ydata().tolist() == along["mean"]
    band, calls = rate.collections
    assert band.get_paths()[0].vertices[:, 1].max() == max(along["high"])
    assert calls.get_offsets()[:, 1].tolist() == along["calls"]["fun"]
    assert rate.lines[-1].get_xydata().tolist() == [[modelled.x["rate"], modelled.fun]]
    assert rate.get_ylim()[0] < modelled.fun < rate.get_ylim()[1]


def test_the_model_draws_chosen_variables_of_a_result_that_was_stored_as_json(modelled):
    stored = json.loads(json.dumps(modelled.to_dict()))
    [panel] = plot.model(stored, Figure().add_subplot(), variables=["tool"])
    assert panel.get_xlabel() == "tool"


@pytest.mark.parametrize(
    ("change", "settings", "message"),
    [
        ({"model": None}, {}, "method='gp'"),
        ({}, {"variables": ["speed"]}, "some of"),
        ({}, {"ax": Figure().add_subplot()}, "each of 3 variables"),
    ],
)
def test_a_model_that_cannot_be_drawn_is_a_clear_error(modelled, change, settings, message):
    with pytest.raises(ValueError, match=message):
        plot.model({**modelled, **change}, **settings)
