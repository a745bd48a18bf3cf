"""Ordinary names reach every output whole, and control characters reach none."""

import csv
import io
import json
import pickle
import sys
import traceback
from xml.etree import ElementTree

import pytest

import noisyopt
from noisyopt.cli.output import csv_cell
from noisyopt.core.messages import plain
from noisyopt.report.layout import Table, as_text
from noisyopt.sampling.failures import Failure
from tests.cli.commands import invoke

ORDINARY = [
    "پیش\u200cفرض",
    "\U0001f469\u200d\U0001f527 \u2764\ufe0f",
    "\U0001f3f4\U000e0067\U000e0062\U000e007f",
    "a\xa0b\u3000c\xadd\u200fe",
    "\U0001fae9\U000323b0",
]
CONTROLS = "\0\a\b\r\x1b\x7f\x85\x9b\u2028\u2029\u202a\u202e\u2066\u2069\ud800\uffff"
NAME, HOSTILE = ORDINARY[0], "\x1b]0;t\a\x9b\u202e"


def is_clean(text):
    return set(text).isdisjoint(CONTROLS)


@pytest.mark.parametrize("name", ORDINARY, ids=ascii)
def test_an_ordinary_name_is_kept(name):
    assert plain(name) == csv_cell(name) == name


def test_a_cell_needs_nothing_else():
    for character in CONTROLS + "\t\n":
        cell = csv_cell(f"{character}=1")
        assert cell == csv_cell(plain(f"{character}=1")) == f"{ascii(character)[1:-1]}=1"
    assert csv_cell("\xa0=1\x1b") == "'\xa0=1\\x1b"


def test_columns_line_up_beside_joiners_and_wide_letters():
    rows = [["a\u200cb", "x"], ["東京", "y"]]
    assert as_text([Table(None, rows)]) == "a\u200cb    x\n東京  y"


CHOICES = [f"{NAME}!", f"{HOSTILE}!", "fails"]
BOUNDS = {
    NAME: (0, 1),
    HOSTILE: noisyopt.Categorical(CHOICES),
    "pair": noisyopt.Categorical([(NAME, HOSTILE)]),
}


def model(x, rng):
    if x[HOSTILE] == "fails":
        raise RuntimeError(f"{HOSTILE}\n{NAME}")
    return x[NAME] + rng.normal(), 0.0


@pytest.fixture(scope="module")
def job(tmp_path_factory):
    journal = tmp_path_factory.mktemp("job") / "run.jsonl"
    settings = {"bounds": BOUNDS, "noisy_constraints": {f"g{HOSTILE}": (None, 1)}, "budget": 80}
    result = noisyopt.minimize(
        model, **settings, method="ce", rng=1, journal=journal, on_error="infeasible"
    )
    return result, journal, settings


def test_a_result_and_its_report_print_plainly(job):
    result, journal, _ = job
    for text in (repr(result), result._repr_html_(), invoke("report", journal).output):
        assert is_clean(text)
        assert NAME in text
        assert plain(HOSTILE) in text


def test_an_export_is_plain_and_can_be_read_back(job, tmp_path):
    _, journal, settings = job
    invoke("report", journal, "--csv", tmp_path / "calls.csv")
    text = (tmp_path / "calls.csv").read_text("utf-8-sig")
    assert text == invoke("report", journal, "--csv", "-").stdout
    assert is_clean(text)
    rows = list(csv.DictReader(io.StringIO(text)))
    assert {row[plain(HOSTILE)] for row in rows} == set(map(plain, CHOICES))
    assert NAME in rows[0]["pair"]
    assert json.loads(rows[0]["pair"]) == [NAME, HOSTILE]
    read, recorded = (
        noisyopt.Optimizer(**settings, observations=source).__getstate__()["keywords"]
        for source in (tmp_path / "calls.csv", journal)
    )
    assert repr(read["observations"]) == repr(recorded["observations"])


@pytest.mark.filterwarnings("ignore:Glyph")
def test_a_picture_is_valid_xml(tmp_path):
    journal, designs = tmp_path / "run.jsonl", ["a\0\x1b", "\uffff\ud800", NAME]
    noisyopt.select_best(lambda _, rng: rng.normal(), designs, budget=30, rng=1, journal=journal)
    invoke("report", journal, "--plot", tmp_path / "run.svg")
    text = (tmp_path / "run.svg").read_text("utf-8")
    assert ElementTree.fromstring(text).tag.endswith("svg")
    assert NAME in text


def test_the_traceback_of_a_failed_program_is_plain():
    code = "import sys; print(chr(27) + '[2J'); sys.exit(chr(7) + 'no licence')"
    with pytest.raises(noisyopt.ObjectiveError) as caught:
        noisyopt.select_best(noisyopt.Command([sys.executable, "-c", code]), [1, 2], budget=20)
    printed = "".join(traceback.format_exception(caught.value))
    assert is_clean(printed)
    assert "\n  \\x07no licence" in printed


def test_the_error_of_a_function_is_plain_from_a_worker_too():
    with pytest.raises(noisyopt.ObjectiveError) as caught:
        noisyopt.select_best(model, [{HOSTILE: "fails"}] * 2, budget=20)
    sent = pickle.loads(pickle.dumps(Failure.of(caught.value.__cause__)))
    for error in (caught.value, caught.value.result, sent.cause):
        assert is_clean(str(error))
    assert f"RuntimeError: {plain(HOSTILE)}" in str(caught.value)


def test_a_warning_about_observations_is_plain():
    with pytest.warns(UserWarning, match="outside the space") as warned:
        noisyopt.Optimizer(bounds={HOSTILE: (0, 1)}, budget=50, observations=[({HOSTILE: 2}, 1)])
    assert plain(HOSTILE) in str(warned[0].message)


@pytest.mark.parametrize(
    "arguments",
    [
        [f"--{HOSTILE}"],
        [HOSTILE],
        ["demo", HOSTILE],
        ["demo", "--plot", f"{HOSTILE}/a.svg"],
        ["check", f"{HOSTILE}.toml"],
        ["run", "m:f", "--bounds", f"0:1:{HOSTILE}"],
    ],
    ids=ascii,
)
def test_a_usage_error_echoes_plainly(arguments):
    printed = invoke(*arguments, status=2).output
    assert is_clean(printed)
    assert r"\x1b]0;t" in printed
