import json

import numpy as np
import pytest

from noisyopt.cli.output import csv_cell, print_json, print_table
from noisyopt.sampling.display import to_precision


def test_json_is_strict(capsys):
    print_json({"a": np.array([1.0, np.nan]), "b": (np.inf, np.int64(2)), "c": "é\x1b"})
    printed = capsys.readouterr().out
    assert printed.isascii()
    assert json.loads(printed) == {"a": [1.0, None], "b": [None, 2], "c": "é\x1b"}


def test_text_in_a_table_is_neither_markup_nor_an_escape(capsys):
    print_table(["Name"], [["[red]a[/red] :smile: \x1b[2J\n"]])
    assert capsys.readouterr().out.splitlines()[1] == r"[red]a[/red] :smile: \x1b[2J\n"


def test_a_spreadsheet_gets_no_formula():
    cells = ["=1+1", " @A1", "-x", "a=b", -1.5]
    assert list(map(csv_cell, cells)) == ["'=1+1", "' @A1", "'-x", "a=b", -1.5]


@pytest.mark.parametrize(
    ("value", "stderr", "text"),
    [
        (118.1234, 0.31, "118.12"),
        (1e9 + 0.123, 0.05, "1000000000.123"),
        (1.18123e-16, 3.1e-19, "1.1812e-16"),
        (0.5, 0.0, "0.5"),
    ],
)
def test_digits_follow_the_standard_error(value, stderr, text):
    assert to_precision(value, stderr) == text
