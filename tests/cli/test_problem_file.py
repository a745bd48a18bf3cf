import sys

import pytest

from noisyopt import Categorical, Integer, Permutation, Real
from noisyopt.cli.problem_file import SIZE_LIMIT, read_problem

PROBLEM = f"""# café
command = ['{sys.executable}', "{{a}}", "{{n}}", "{{kind}}", "{{order}}", "{{b}}"]
budget = 100
journal = "run.jsonl"
[variables]
a = [0, 1.5]
n = {{ type = "integer", low = 1, high = 64, log = true }}
kind = {{ choices = ["x", "y"] }}
order = {{ items = [1, 2, 3] }}
b = {{ start = 2, scale = 0.5 }}
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_a_file_reads_alike_however_it_was_saved(tmp_path, encoding, newline):
    path = tmp_path / "problem.toml"
    path.write_text(PROBLEM, encoding, newline=newline)
    problem = read_problem(path)
    assert problem.pop("fun").cwd == tmp_path
    assert problem == {
        "budget": 100,
        "journal": tmp_path / "run.jsonl",
        "bounds": {
            "a": Real(0, 1.5),
            "n": Integer(1, 64, log=True),
            "kind": Categorical(["x", "y"]),
            "order": Permutation([1, 2, 3]),
            "b": Real(None, None),
        },
        "x0": {"b": 2},
        "scale": {"b": 0.5},
    }


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("budget", "budgte", "Did you mean 'budget'"),
        ("high", "hihg", "variables.n: unknown key 'hihg'. Did you mean 'high'"),
        ('"integer"', '"int"', "Did you mean 'integer'"),
        ("{kind}", "{knid}", "Did you mean 'kind'"),
        ('"{a}", ', "", "no placeholder {a}"),
        ("[0, 1.5]", "[2, 1.5]", "variables.a: the bounds are reversed"),
        ("[0, 1.5]", '["x", "y"]', "choices"),
        ("start = 2, ", "", "needs low and high"),
        ("budget = 100", 'maximize = "no"', "maximize must be true or false"),
        ("budget = 100", 'function = "m.py:f"', "either a command or a function"),
        ("budget = 100", "version = 2", "version 2"),
        ("[variables]", "[variables]\ntimeout = 5", "timeout is inside"),
        ("= 100", "= 1,000", "line 3"),
        ("café", "#" * SIZE_LIMIT, "limit of 1 MiB"),
    ],
    ids=lambda text: text[:12],
)
def test_a_mistake_is_named(tmp_path, old, new, message):
    path = tmp_path / "problem.toml"
    path.write_text(PROBLEM.replace(old, new), "utf-8")
    with pytest.raises(ValueError, match=message):
        read_problem(path)


def test_a_legacy_code_page_is_not_guessed(tmp_path):
    path = tmp_path / "problem.toml"
    path.write_text(PROBLEM, "cp1252")
    with pytest.raises(ValueError, match="line 1 is not in UTF-8"):
        read_problem(path)
