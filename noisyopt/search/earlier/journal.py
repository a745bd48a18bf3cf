"""Earlier calls from the journal of another run, which is only read."""

from __future__ import annotations

import codecs
from collections.abc import Sequence
from pathlib import Path

from noisyopt.sampling.encoding import as_key, json_form
from noisyopt.sampling.journal.lines import Reader
from noisyopt.sampling.journal.problem import limits_of
from noisyopt.search.earlier.given import Given, most_calls, refuse_too_many
from noisyopt.search.earlier.pairs import outputs_in, variables_in
from noisyopt.search.space.genes import Space

MOST_BYTES = 200_000_000
_PEEK = 100  # bytes


def is_journal(path: Path) -> bool:
    with path.open("rb") as file:
        start = file.read(_PEEK).removeprefix(codecs.BOM_UTF8).lstrip()
    return start.startswith(b"{") or path.suffix.lower() == ".jsonl"


def read_journal(path: Path, space: Space, constraints: Sequence[str]) -> Given:
    """Its values are in the objective's own sign, whichever way its run went."""
    if path.stat().st_size > MOST_BYTES:
        raise ValueError(f"the file is larger than {MOST_BYTES // 10**6} MB, which is the limit")
    reader = Reader(path)
    entries = list(reader.replications(most_calls(space) + 1))
    refuse_too_many(len(entries), space)
    recorded = list(limits_of(reader.header["problem"]) if reader.header else constraints)
    if missing := [name for name in constraints if name not in recorded]:
        raise ValueError(f"its run did not record the noisy constraints {missing}")

    def place(index: int) -> str:
        return f"call {index + 1}"

    names = None if space.names is None else [as_key(json_form(name)) for name in space.names]
    variables = variables_in([entry["x"] for entry in entries], names, len(space.variables), place)
    outputs = outputs_in([entry.get("y") for entry in entries], recorded, place)
    return Given(
        variables,
        outputs[:, [0, *(1 + recorded.index(name) for name in constraints)]],
        place,
        [(entry["stream"], entry["seed"]) for entry in entries],
        max((entry["stream"] + 1 for entry in entries), default=0),
    )
