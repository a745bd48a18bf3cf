import json
import sys
from xml.etree import ElementTree

import numpy as np
import pytest

import noisyopt

NAMES = ["<script>&", "two\nlines\x1b[31m", "plain"]
SETTINGS = {"budget": 60, "step": 20, "rng": 1}


def value(name, rng):
    return 1e9 + 5 * NAMES.index(name) + rng.normal()


def pair(name, rng):
    return value(name, rng), -5 * NAMES.index(name) + rng.normal()


@pytest.fixture(scope="module")
def results():
    return {
        "best": noisyopt.select_best(value, NAMES, **SETTINGS),
        "clean-up": noisyopt.clean_up(value, NAMES, **SETTINGS),
        "standard": noisyopt.compare_with_standard(value, NAMES, standard_mean=0, delta=2, rng=1),
        "front": noisyopt.select_pareto(pair, NAMES, **SETTINGS),
        "limits": noisyopt.select_best(
            pair, NAMES, noisy_constraints={"<i>": (None, -2)}, **SETTINGS
        ),
        "failed": noisyopt.select_best(lambda x: None, NAMES, on_error="infeasible", **SETTINGS),
    }


def test_users_text_stays_text(results):
    for result in results.values():
        page = ElementTree.fromstring(result._repr_html_())
        tags = {element.tag for element in page.iter()}
        assert tags <= {"div", "p", "table", "thead", "tbody", "tr", "th", "td"}
        for text in ("".join(page.itertext()), repr(result)):
            assert "<script>&" in text
            assert "two\\nlines\\x1b[31m" in text
            assert result.message[:20] in text


def test_the_table_has_the_selected_first_and_digits_to_suit_the_error(results):
    result = results["limits"]
    lines = [line.split() for line in repr(result).splitlines()]
    header = ["Design", "Selected", "Mean", "Standard", "error", "Calls", "Keeps", "the", "limits"]
    first = lines[lines.index(header) + 1]
    assert (first[1], int(first[4]), first[5]) == ("yes", result.counts[1], "yes")
    assert float(first[2]) == pytest.approx(result.means[1], abs=0.01)
    assert ["<i>", "at", "most", "-2"] in [[*line[:1], *line[-4:-1]] for line in lines]
    assert "Interval" in repr(results["clean-up"])


def test_many_designs_are_cut_short():
    result = noisyopt.select_best(lambda x: x[0], np.arange(30_000.0).reshape(300, 100), budget=600)
    lines = repr(result).splitlines()
    assert len(lines) < 40
    assert max(map(len, lines)) <= 100
    assert "280 more designs" in repr(result)


def test_a_dict_survives_json(results):
    for result in results.values():
        data = json.loads(json.dumps(result.to_dict()))
        assert (data["selected"], data["designs"]) == (result.selected, NAMES)
        np.testing.assert_array_equal(data["means"], result.means)
    assert results["standard"].to_dict()["standard"] == {"mean": 0, "stderr": 0, "replications": 0}


def test_a_frame_has_a_row_for_each_design(results):
    frame = results["limits"].to_pandas()
    assert list(frame) == ["design", "selected", "mean", "stderr", "count", "p_feasible"]
    assert frame[frame["selected"]]["design"].tolist() == [NAMES[1]]
    front = results["front"]
    assert front.to_pandas()[["mean_1", "mean_2"]].to_numpy().tolist() == front.means.tolist()
    points = noisyopt.select_best(sum, np.eye(3), budget=6).to_pandas()
    assert points["design"][2].tolist() == [0, 0, 1]


def test_without_pandas_the_error_says_what_to_install(results, monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match="pip install pandas"):
        results["best"].to_pandas()
