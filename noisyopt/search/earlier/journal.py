"""Earlier calls from the journal of another run, which is only read."""

from __future__ import annotations

import codecs
from dataclasses import replace
from pathlib import Path

from noisyopt.sampling.encoding import as_key, json_form
from noisyopt.sampling.journal.lines import Reader
from noisyopt.sampling.journal.problem import limits_of
from noisyopt.sampling.outputs import Wanted
from noisyopt.search.earlier.given import Given, most_calls, refuse_too_many
from noisyopt.search.earlier.pairs import outputs_in, variables_in
from noisyopt.search.space.genes import Space

MOST_BYTES = 200_000_000
_PEEK = 100  # bytes


def is_journal(path: Path) -> bool:
    with path.open("rb") as file:
        start = file.read(_PEEK).removeprefix(codecs.BOM_UTF8).lstrip()
    return start.startswith(b"{") or path.suffix.lower() == ".jsonl"


def read_journal(path: Path, space: Space, wanted: Wanted) -> Given:
    """Its values are in the objective's own sign, whichever way its run went."""
    if path.stat().st_size > MOST_BYTES:
        raise ValueError(f"the file is larger than {MOST_BYTES // 10**6} MB, which is the limit")

    def place(index: int) -> str:
        return f"call {index + 1}"

    reader = Reader(path)
    entries = list(reader.replications(most_calls(space) + 1))
    refuse_too_many(len(entries), space)
    problem, limited = reader.header["problem"] if reader.header else {}, wanted.columns[1:]
    recorded = tuple(limits_of(problem))
    if any("outputs" in entry for entry in entries):
        if not wanted.needs_names and isinstance(problem.get("output"), str):
            wanted = replace(wanted, objective=problem["output"])
        values = [dict(entry["outputs"]) if "outputs" in entry else None for entry in entries]
    elif entries and (missing := [name for name in limited if name not in recorded]):
        raise ValueError(f"its run did not record the noisy constraints {missing}")
    else:
        places = [0, *(1 + recorded.index(name) for name in limited if name in recorded)]
        values = list(
            outputs_in([entry.get("y") for entry in entries], Wanted(None, recorded), place)[
                :, places
            ]
        )

    names = None if space.names is None else [as_key(json_form(name)) for name in space.names]
    variables = variables_in([entry["x"] for entry in entries], names, space, place)
    return Given(
        variables,
        outputs_in(values, wanted, place),
        place,
        [(entry["stream"], entry["seed"]) for entry in entries],
        max((entry["stream"] + 1 for entry in entries), default=0),
    )
