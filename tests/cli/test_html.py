from pathlib import Path

import numpy as np
import pytest

from noisyopt.cli.journal_result import result_of
from noisyopt.cli.journal_summary import summarise
from noisyopt.sampling.journal.lines import Reader
from tests.cli.commands import invoke
from tests.report.pages import Page, assert_plain, numbers_in

STORED = sorted((Path(__file__).parent.parent / "stored").glob("release-*/*.jsonl"))
MODEL = """
def day(x, rng):
    demand = rng.normal(100, 20)
    left, short = max(x["loaves"] - demand, 0), max(demand - x["loaves"], 0)
    return {"cost": left + 4 * short, "profit": -left - 4 * short}
"""
RUN = ["run", "model.py:day", "--bounds=loaves=50:200", "--budget=800", "--method=ce", "--seed=1"]


def page_at(name):
    return Page(Path(name).read_text(encoding="utf-8"))


@pytest.mark.parametrize("aim", ["--objective cost", "--objective cvar:0.8:profit --maximize"])
def test_a_run_and_its_journal_give_the_same_decision_and_like_ranges(write_model, aim):
    write_model(MODEL)
    ran = invoke(
        *RUN, *aim.split(), "--baseline", "loaves=70", "--journal", "j", "--html", "a.html"
    )
    reported = invoke("report", "j", "--html", "b.html")
    first, second = page_at("a.html"), page_at("b.html")
    assert first.headline.startswith("Change loaves from 70")
    assert (first.headline, first.reasons) == (second.headline, second.reasons)
    assert ran.stdout.startswith(first.headline)
    assert reported.stdout.endswith(ran.stdout)
    ranges = [numbers_in(page.leeway["loaves"]["Can be"]) for page in (first, second)]
    assert ranges[0] == pytest.approx(ranges[1], abs=10)


def test_a_journals_progress_is_of_the_statistic_that_was_sought(write_model):
    write_model("def day(x, rng):\n    return {'cost': rng.normal(600, 9), 'sold': 200}\n")
    invoke(*RUN, "--objective", "ratio:cost:sold", "--maximize", "--journal", "j")
    reader = Reader(Path("j"))
    levels = [entry["fun"] for entry in result_of(reader, summarise(reader))["history"]]
    assert np.array(levels) == pytest.approx(3, abs=0.2)


@pytest.mark.parametrize(
    ("lines", "headline"), [(1, "There is no answer."), (200, "No answer is confirmed.")]
)
def test_an_unfinished_journal_has_a_page(write_model, lines, headline):
    write_model(MODEL)
    invoke(*RUN, "--objective", "cost", "--journal", "j")
    Path("j").write_bytes(b"".join(Path("j").read_bytes().splitlines(keepends=True)[:lines]))
    invoke("report", "j", "--html", "a.html")
    page = page_at("a.html")
    assert page.headline == headline
    assert "still going, or was killed" in page.reasons
    assert ("The progress" in page.sections) == (lines > 1)


def test_a_run_that_a_failure_ends_still_has_its_page(write_model):
    write_model("def day(x):\n    raise OSError('no licence')\n")
    assert invoke(*RUN, "--journal", "j", "--html", "a.html", status=1)
    invoke("report", "j", "--html", "b.html")
    assert page_at("a.html").headline == "There is no answer."
    assert "no licence" in page_at("b.html").text


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("model.py", "overwrite the input"),
        ("j", "the same file"),
        ("no/a.html", "no folder"),
        (".", "directory"),
    ],
)
def test_a_page_that_could_not_be_kept_is_refused_before_the_run(write_model, name, cause):
    write_model(MODEL)
    assert cause in invoke(*RUN, "--journal", "j", "--html", name, status=2).stderr
    assert not Path("j").exists()


def test_a_table_of_results_has_a_page(write_model):
    Path("t.csv").write_text("a,<b>\n1,5\n2,6\n1.5,5.2\n", encoding="utf-8")
    invoke("select", "t.csv", "--maximize", "--html", "a.html")
    page = page_at("a.html")
    assert page.headline == "Choose the design <b>."
    assert list(page.rows("The designs")) == ["<b>", "a"]


def test_a_tables_page_has_its_heading_its_pairs_and_its_warnings(write_model):
    rows = [
        f"{d},{seed},{10 * seed + 2 * (d == 'b') + seed % 2 * (d == 'a')}"
        for d in "ab"
        for seed in range(8)
    ]
    Path("t.csv").write_text("\n".join(["design,seed,minutes", *rows, "a,9,"]), encoding="utf-8")
    warning = invoke("select", "t.csv", "--html", "a.html").stderr.removeprefix("Warning: ").strip()
    page = page_at("a.html")
    assert "the average minutes" in page.reasons
    assert "In the pairs, a leads b by 1.5" in page.text
    assert warning
    assert warning in page.text


@pytest.mark.parametrize("options", [[], ["--pair-by", "Field"], ["--wide", "--ignore", "Field"]])
def test_a_line_of_totals_never_passes_for_a_run(write_model, options):
    table = "Field,a,b\n1,67.0,77.3\n2,31.1,34.6\n3,49.9,55.8\nTotal,148.0,167.7\n"
    Path("t.csv").write_text(table, encoding="utf-8")
    assert "'Total' looks like a summary" in invoke("select", "t.csv", *options, status=2).stderr


@pytest.mark.slow
def test_every_journal_of_a_release_is_reported_in_plain_words(write_model):
    for journal in STORED:
        assert_plain(invoke("report", str(journal), "--html", "a.html").stdout)
        is_finished = b'"event":"finish"' in journal.read_bytes()
        assert ("confirmed" not in page_at("a.html").headline) == is_finished, journal
    assert STORED
