import json

import numpy as np
import pytest

import noisyopt
from noisyopt.search.result import History


@pytest.fixture(scope="module")
def result():
    space = {"<b>": noisyopt.Categorical(["<i>\x1b[2J"]), "size": noisyopt.Real(0, 1)}
    return noisyopt.minimize(
        lambda x, rng: x["size"] + rng.normal(), bounds=space, budget=200, rng=1
    )


def test_it_prints_with_its_text_escaped(result):
    assert "Interval" in repr(result)
    assert "\x1b" not in repr(result)
    html = result._repr_html_()
    assert "&lt;b&gt;" in html
    assert "<b>" not in html
    assert "<i>" not in html


def test_it_converts_to_plain_data(result):
    data = json.loads(json.dumps(result.to_dict()))
    assert data.keys() == result.keys()
    assert (data["x"], data["ci"]) == (result.x, list(result.ci))


def test_it_converts_to_pandas(result):
    assert result.to_pandas()["nit"].tolist() == list(range(1, result.nit + 1))
    assert result.to_pandas("finalists")["selected"].sum() == 1
    assert result.to_pandas("failures").empty
    with pytest.raises(ValueError, match="Did you mean 'finalists'"):
        result.to_pandas("finalist")


def test_values_on_one_stream_count_once_in_the_history():
    history, values = History(), np.array([1.0, 1.0, 3.0, 3.0])
    for streams in ([5, 6, 7, 8], [5, 5, 6, 6]):
        history.add(4, None, values, np.array(streams), 4, 1.0)
    assert [entry["stderr"] for entry in history.entries] == pytest.approx([3**-0.5, 1])
