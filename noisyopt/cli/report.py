"""``noisyopt report``."""

from __future__ import annotations

import csv
import json
from collections.abc import Iterator, Sequence
from datetime import datetime, timezone
from pathlib import Path
from typing import IO, Any

import click

from noisyopt.cli.figures import html_option, plot_option, save_figure
from noisyopt.cli.journal_findings import findings_of, write_page
from noisyopt.cli.journal_result import result_of
from noisyopt.cli.journal_summary import summarise
from noisyopt.cli.output import csv_cell, json_option, print_json, print_table, say
from noisyopt.cli.overwriting import refuse_overwriting
from noisyopt.cli.result import print_failures, print_result
from noisyopt.core.messages import plain_json
from noisyopt.report.designs import variables_of
from noisyopt.report.setup import model_name
from noisyopt.sampling.display import as_clock, shown
from noisyopt.sampling.journal.lines import Entry, Reader
from noisyopt.sampling.journal.problem import instances_of, limits_of
from noisyopt.selection.result import Selection

_LAST = ("seed", "stream", "error")  # columns
_TAKEN = ("value", *_LAST)
_STATES = {
    "finished": "finished",
    "stopped": "stopped early",
    "unfinished": "not finished: still running, or killed",
}
_readable_json = json.JSONEncoder(separators=(",", ":"), ensure_ascii=False).encode


@click.command()
@click.argument("journal", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@click.option(
    "--csv",
    "table",
    type=click.Path(dir_okay=False, allow_dash=True),
    help="Write every replication to this file; - for standard output.",
)
@plot_option
@html_option
@json_option
def report(
    journal: Path, table: str | None, plot: Path | None, html: Path | None, as_json: bool
) -> None:
    """Summarise a finished or running job from its journal."""
    reader = Reader(journal)
    if reader.header is None:
        raise ValueError(f"journal {journal} is empty")
    if table == "-" and as_json:
        raise click.UsageError("--csv - and --json both need standard output")
    outputs = {"--csv": None if table == "-" else table, "--plot": plot, "--html": html}
    refuse_overwriting(outputs, [journal])
    summary = summarise(reader)
    # Another pass over the file, which the printed summary needs only for a selection's result.
    lists_designs = "designs" in summary["problem"] and summary["result"] and not as_json
    recorded = result_of(reader, summary) if html or plot or lists_designs else {}
    if html:
        write_page(reader, summary["nfev"], findings_of(summary, recorded), html)
    if plot:
        save_figure(plot, recorded, summary["problem"].get("confidence", 0.95))
    if table == "-":
        with click.open_file("-", "w", encoding="utf-8", errors="backslashreplace") as file:
            _export(reader, summary, file)
        return
    if table is not None:
        # The byte-order mark tells Excel that this is UTF-8.
        with Path(table).open("w", -1, "utf-8-sig", "backslashreplace", newline="") as file:
            _export(reader, summary, file)
    written = datetime.fromtimestamp(journal.stat().st_mtime, timezone.utc)
    summary["last_written"] = written.isoformat(timespec="seconds")
    if as_json:
        print_json(summary)
    else:
        _print(summary, recorded)


def _print(summary: dict[str, Any], recorded: Selection | dict[str, Any]) -> None:
    objective, budget = summary["problem"].get("objective"), summary["budget"]
    rows = [
        ["Objective", model_name(objective)],
        ["State", _STATES[summary["state"]]],
        ["Recorded", f"{summary['nfev']:,} calls" + (f" of {budget:,}" if budget else "")],
        ["Last written", summary["last_written"]],
    ]
    if {"elapsed", "time_limit"} <= summary.keys():
        used, limit = as_clock(summary["elapsed"]), as_clock(summary["time_limit"])
        rows.insert(3, ["Time", f"{used} of {limit}"])
    print_table(None, rows)
    say()
    if summary["reason"]:
        say(f"Why it stopped: {summary['reason']}\n")
    if summary["result"] is not None:
        print_result(findings_of(summary, recorded))
    elif summary["leaders"]:
        is_search = "bounds" in summary["problem"]
        how = (
            "with means estimated from the calls around them"
            if is_search
            else "whose means flatter them"
        )
        if isinstance(statistic := summary["problem"].get("output"), dict):
            say(f"The run seeks a {shown(statistic.get('type'))}, but these go by plain means.")
        say(f"Unconfirmed leaders, {how}:")
        names = list(limits_of(summary["problem"]))
        leaders = (
            [row["mean"], *map(row["constraints"].get, names), row["count"], row["x"]]
            for row in summary["leaders"]
        )
        print_table(["Mean", *names, "Calls", "Point"], leaders)
    print_failures(summary["failures"])


def _export(reader: Reader, summary: dict[str, Any], file: IO[str]) -> None:
    """Only the calls in the summary, so that both passes see the same rows of a running job."""
    problem = summary["problem"]
    outputs, instances = ["value", *map(_heading, limits_of(problem))], instances_of(problem)

    def rows() -> Iterator[dict[str, Any]]:
        return (_row(entry, outputs, instances) for entry in reader.replications(summary["nfev"]))

    seen = dict.fromkeys(name for row in rows() for name in row)
    columns = [*(name for name in seen if name not in _LAST), *_LAST]
    writer = csv.writer(file, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    writer.writerow(map(csv_cell, columns))
    writer.writerows([_cell(row.get(name)) for name in columns] for row in rows())


def _heading(output: str) -> str:
    return f"g.{output}" if output in _TAKEN else output


def _row(entry: Entry, outputs: list[str], instances: Sequence[Any]) -> dict[str, Any]:
    y, point = entry.get("y", []), variables_of(entry["x"])
    ys = y if isinstance(y, list) else [y]
    names = outputs if len(ys) == len(outputs) else [f"value[{i}]" for i in range(len(ys))]
    ours = {name: entry.get(name) for name in _LAST}
    if instances:
        ours["instance"] = instances[entry["seed"] % len(instances)]
    taken = {*outputs, *ours}
    if "outputs" in entry:
        is_taken = {*ours, *point}.__contains__
        ours |= {f"g.{name}" if is_taken(name) else name: each for name, each in entry["outputs"]}
    else:
        ours |= zip(names, ys, strict=True)
    return {f"x.{name}" if name in taken else name: item for name, item in point.items()} | ours


def _cell(value: Any) -> Any:
    return csv_cell(plain_json(_readable_json(value)) if isinstance(value, list | dict) else value)
