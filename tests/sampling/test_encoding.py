import dataclasses
import enum
import json
import subprocess
import sys
from functools import partial

import numpy as np
import pandas as pd

from noisyopt.sampling.encoding import abridged, compact, json_form, json_text, row_texts


@dataclasses.dataclass
class Layout:
    aisles: int


class Shift(enum.Enum):
    NIGHT = 1


class Plain:
    def __init__(self):
        self.size, self._cache, self.me = 3, object(), self


def test_forms():
    given = [np.float32(0.5), (1, np.inf), Layout(2), Shift.NIGHT, {2: max}, partial(round, 1)]
    assert json_form(given) == [
        0.5,
        [1, "inf"],
        {"type": "Layout", "aisles": 2},
        "Shift.NIGHT",
        {"2": "max"},
        {"function": "round", "args": [1], "keywords": {}},
    ]


def test_the_short_cut_gives_the_same_text():
    for point in ({"a": 0.1, "b": "é", "c": True}, {"a": np.inf}, {None: 1}, {"a": "x" * 99}):
        assert json_text(point, 50) == compact(abridged(point, 50))


def test_rows_keep_the_text_that_journals_hold_and_read_back_exactly():
    row = [-0.0, 3.0, 0.1, 1e-5, 1.5e-7, 1e15, 1e16, 5e-324]
    assert row_texts(np.array([row])) == [
        "[-0.0,3.0,0.1,0.00001,1.5e-7,1000000000000000.0,1e16,5e-324]"
    ]
    points = np.random.default_rng(0).lognormal(0, 50, (100, 10))
    assert list(map(json.loads, row_texts(points))) == points.tolist()


def test_an_object_that_holds_itself():
    assert json_form(Plain()) == {"type": "Plain", "size": 3, "me": "Plain"}


def test_sets_and_addresses_are_the_same_in_another_process():
    value = "[set('abcdefgh'), object(), lambda: 0, iter([])]"
    code = f"from noisyopt.sampling.encoding import json_form; print(json_form({value}))"
    other = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert other.stdout.strip() == str(json_form(eval(value)))


def test_a_digest_sees_the_middle_of_a_large_table():
    tables = [pd.DataFrame({"a": np.arange(1000.0)}) for _ in range(2)]
    tables[1].loc[500, "a"] = 0
    first, second = (abridged(table, 100) for table in tables)
    assert first.keys() == {"sha256"}
    assert first != second
