"""``noisyopt select``: rank designs from a file of results, and plan the next runs."""

from __future__ import annotations

import csv
from dataclasses import replace
from pathlib import Path
from typing import Any

import click
import numpy as np

from noisyopt.cli.figures import html_option, plot_option, save_figure
from noisyopt.cli.output import csv_cell, json_option, noted_warnings, print_json, print_table, say
from noisyopt.cli.overwriting import refuse_overwriting
from noisyopt.core import checks
from noisyopt.report.words import chance, percent
from noisyopt.selection.recorded import Recorded
from noisyopt.selection.result import Selection, with_setup
from noisyopt.tables import Hints, read_results

_COUNT = click.IntRange(min=1)
_FIELDS = (
    "best",
    "designs",
    "means",
    "stderrs",
    "counts",
    "nfev",
    "pcs",
    "eoc",
    "guarantee",
    "message",
)


@click.command()
@click.argument("file", type=click.Path(exists=True, dir_okay=False, allow_dash=True))
@click.option("--top", type=_COUNT, default=1, metavar="M", help="Select the best M designs.")
@click.option("--next", "extra", type=click.IntRange(0), metavar="N", help="Plan N more runs.")
@click.option(
    "--maximize/--minimize",
    default=None,
    help="Whether larger results are better. Smaller ones are, unless the table's ranks say not.",
)
@click.option("--confidence", default=0.95, show_default=True, help="Of the intervals.")
@click.option("--procedure", metavar="NAME", help="The rule for --next [default: ocba-ll, ocba-m].")
@click.option("--delta", type=float, help="The smallest difference that matters, for ocba-pgs.")
@click.option("--batch-size", type=_COUNT, default=1, metavar="B", help="Average B runs at a time.")
@click.option(
    "--csv", "csv_path", type=click.Path(dir_okay=False), help="Also write the table here."
)
@json_option
@plot_option
@html_option
@click.option(
    "--design", multiple=True, metavar="COLUMN", help="Names each row's design; repeatable."
)
@click.option("--value", metavar="COLUMN", help="Holds each row's result.")
@click.option("--wide", is_flag=True, help="Each column holds one design's results.")
@click.option("--rows", is_flag=True, help="Each row holds one design's results.")
@click.option(
    "--runs", metavar="N", help="The runs behind each summary, or their column's heading."
)
@click.option(
    "--where",
    multiple=True,
    metavar="COLUMN=VALUE",
    help="Keep only these rows; != drops them, and STEP=last keeps each run's last. Repeatable.",
)
@click.option(
    "--pair-by", multiple=True, metavar="COLUMN", help="Holds what runs share, such as a seed."
)
@click.option("--ignore", multiple=True, metavar="COLUMN", help="Leave this out; repeatable.")
@click.option("--header-row", type=click.IntRange(0), metavar="ROW", help="0 if there is none.")
@click.option("--match-case", is_flag=True, help="Names that differ only in case are two designs.")
@click.option("--sheet", metavar="NAME", help="The sheet of a workbook.")
@click.option("--encoding", metavar="NAME", help="Such as cp1250.")
@click.option("--delimiter", metavar="CHARACTER", help="Such as ';' or 'tab'.")
@click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark.")
def select(
    file: str,
    top: int,
    extra: int | None,
    maximize: bool | None,
    confidence: float,
    procedure: str | None,
    delta: float | None,
    batch_size: int,
    csv_path: str | None,
    as_json: bool,
    plot: Path | None,
    html: Path | None,
    **hints: Any,
) -> None:
    """Rank the designs in a file of results, and say which to run next.

    FILE is CSV, TSV or xlsx of up to 100 MB, or - for standard input. It has a row for each run
    or step, a column or a row for each design, or each design's mean and deviation. Where the
    layout is in doubt, the message gives the options. A COLUMN is a heading, or a number from 1.
    """
    checks.fraction("--confidence", confidence)
    if extra is None and (procedure or delta is not None):
        raise ValueError("--procedure and --delta have no effect without --next")
    if extra and extra % batch_size:
        raise ValueError(f"--next must be a multiple of --batch-size {batch_size}, not {extra}")
    refuse_overwriting(
        {"--csv": csv_path, "--plot": plot, "--html": html}, [0 if file == "-" else file]
    )
    with click.open_file(file, "rb") as opened, noted_warnings() as caveats:
        results = read_results(opened, Hints(**hints))
    if top >= len(results.names):
        raise ValueError(f"--top must be less than the {len(results.names)} designs, not {top}")

    larger = bool(results.ranks_larger_first) if maximize is None else maximize
    recorded = Recorded(results, top, -1.0 if larger else 1.0, batch_size)
    selection = replace(recorded.selection(), message=_understanding(recorded, maximize))
    report = _fields(selection) | {
        "confidence": confidence,
        "intervals": [(each.low, each.high) for each in recorded.intervals(confidence)],
        "ranking": [results.names[index] for index in recorded.order],
        "next": None if extra is None else recorded.next_runs(extra, procedure, delta).tolist(),
        "maximize": larger,
        "paired": bool(recorded.paired.any()),
        "lead": recorded.paired_lead,
        "missing": results.missing.tolist(),
    }
    if not recorded.counts_are_known:
        report |= {"nfev": None, "counts": [None] * len(results.names)}

    header, rows = _table(report, recorded.order.tolist())
    if csv_path:
        _write_csv(Path(csv_path), header, rows)
    if as_json:
        print_json(report)
    else:
        _print(report, header, rows)
    if html:
        notes = " ".join(filter(None, [selection.message, _lead(report), *caveats]))
        setup = {"file": Path(file).name, "maximize": larger, "crn": report["paired"]}
        setup |= {"is_counted": recorded.counts_are_known, "output": results.measure or None}
        with_setup(replace(selection, message=notes), **setup).to_html(html)
    if plot:
        save_figure(plot, selection, confidence)


def _understanding(recorded: Recorded, maximize: bool | None) -> str:
    """The first line: how the table was read, and what the evidence allows for."""
    results, blocks = recorded.results, recorded.results.blocks
    runs = f"{recorded.runs.sum() if results.moments else len(results.values):,} runs"
    read = runs if recorded.counts_are_known else "the means"
    sentences = [f"Read {read} of {len(results.names):,} designs: {results.source}."]
    if blocks and recorded.paired.any():
        apart = len(results.names) - 1 - recorded.paired.sum()
        but = f", but for {apart:,} of the designs, which gain too little by it" * bool(apart)
        sentences.append(f"Runs are paired by {blocks.source}{but}.")
    elif blocks and blocks.shared:
        sentences.append(
            f"Runs are taken as independent, as matching them by {blocks.source} gains too little."
        )
    if blocks and recorded.averaged:
        sentences.append(
            f"A design's runs with the same {blocks.source} count as one, by their mean."
        )
    if recorded.corrected:
        sentences.append(
            "The means allow for the pairs that some designs lack, so are not plain averages."
        )
    if blocks and blocks.folds:
        sentences.append(
            f"The {blocks.folds} folds of one data set are not independent, so the errors are "
            "widened by Nadeau and Bengio's correction."
        )
    if maximize is None and results.ranks_larger_first:
        sentences.append(f"Larger is better, as the ranks in {results.ranks_larger_first} show.")
    elif maximize is None and results.sounds_like_a_gain:
        sentences.append("Smaller is taken to be better: if larger is, give --maximize.")
    if not recorded.counts_are_known:
        sentences.append(
            "It does not say how many runs each mean has: for the errors, give --runs N."
        )
    return " ".join(sentences + results.notes)


def _fields(selection: Selection) -> dict[str, Any]:
    data = selection.to_dict()
    names = [selection.designs[index] for index in selection.selected]
    return {"selected": names, **{name: data[name] for name in _FIELDS}}


def _table(report: dict[str, Any], order: list[int]) -> tuple[list[str], list[list[Any]]]:
    lows, highs = zip(*report["intervals"], strict=True)
    columns = {
        "design": report["designs"],
        "runs": report["counts"],
        "mean": report["means"],
        "stderr": report["stderrs"],
        "low": lows,
        "high": highs,
    }
    if report["next"] is not None:
        columns["next"] = report["next"]
    rows = [
        [rank, *(column[index] for column in columns.values())]
        for rank, index in enumerate(order, start=1)
    ]
    return ["rank", *columns], rows


def _write_csv(path: Path, header: list[str], rows: list[list[Any]]) -> None:
    # Without the byte-order mark, Excel would take the names for the local code page.
    with path.open("w", newline="", encoding="utf-8-sig") as file:
        writer = csv.writer(file)
        writer.writerow(header)
        for rank, name, *numbers in rows:
            known = (None if x is None or np.isnan(x) else x for x in numbers)
            writer.writerow([rank, csv_cell(name), *known])


def _lead(report: dict[str, Any]) -> str:
    if not report["lead"]:
        return ""
    last, rival = report["ranking"][len(report["selected"]) - 1 :][:2]
    lead, stderr = report["lead"]
    return f"In the pairs, {last} leads {rival} by {lead:.4g}, with standard error {stderr:.2g}."


def _print(report: dict[str, Any], header: list[str], rows: list[list[Any]]) -> None:
    say(f"{report['message']}\n")
    print_table(header, rows)
    say(f"\n{'Larger' if report['maximize'] else 'Smaller'} results count as better.")
    say(f"Each interval, low to high, is at {percent(report['confidence'])} for its design alone.")
    say(f"Selected: {', '.join(report['selected'])}")
    if report["lead"]:
        say(_lead(report))
    if report["next"] and report["paired"]:
        say(
            "To keep the pairs, give a design's new runs the seeds or instances that it lacks, and "
            "then new ones that all designs share."
        )
    if np.isnan(report["pcs"]):
        reason = (
            "No design has shown any noise yet" if report["nfev"] else "The runs are not counted"
        )
        say(f"{reason}, so the chance that this is right is unknown.")
        return
    say(f"The chance that this is right: at least {chance(report['pcs'])}")
    loss = (
        f"at most {report['eoc']:.3g}" if np.isfinite(report["eoc"]) else "unknown from so few runs"
    )
    say(f"The expected loss from choosing it: {loss}")
