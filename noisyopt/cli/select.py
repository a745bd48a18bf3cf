"""``noisyopt select``: rank designs from a file of results, and plan the next runs."""

from __future__ import annotations

import csv
import warnings
from dataclasses import replace
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import click
import numpy as np

from noisyopt.cli.figures import plot_option, save_figure
from noisyopt.cli.output import csv_cell, json_option, print_json, print_table, say
from noisyopt.core import checks
from noisyopt.core.arrays import Floats, ranking
from noisyopt.core.interval import estimate
from noisyopt.core.noise import looks_binary
from noisyopt.core.statistics import RunningStatistics
from noisyopt.sampling.display import plain
from noisyopt.selection.allocate import allocate
from noisyopt.selection.display import chance
from noisyopt.selection.result import Selection, summarise
from noisyopt.tables import Hints, Results, read_results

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
@click.option("--maximize", is_flag=True, help="Larger results are better.")
@click.option("--confidence", default=0.95, show_default=True, help="Of the intervals.")
@click.option("--procedure", metavar="NAME", help="The rule for --next [default: ocba-ll, ocba-m].")
@click.option("--delta", type=float, help="The smallest difference that matters, for ocba-pgs.")
@click.option("--batch-size", type=_COUNT, default=1, metavar="B", help="Average B runs at a time.")
@click.option(
    "--csv", "csv_path", type=click.Path(dir_okay=False), help="Also write the table here."
)
@json_option
@plot_option
@click.option(
    "--design", multiple=True, metavar="COLUMN", help="Names each row's design; repeatable."
)
@click.option("--value", metavar="COLUMN", help="Holds each row's result.")
@click.option("--wide", is_flag=True, help="Each column holds one design's results.")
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
    maximize: bool,
    confidence: float,
    procedure: str | None,
    delta: float | None,
    batch_size: int,
    csv_path: str | None,
    as_json: bool,
    plot: Path | None,
    **hints: Any,
) -> None:
    """Rank the designs in a file of results, and say which to run next.

    FILE is CSV, TSV or xlsx of up to 100 MB, or - for standard input. It has a row for each run
    (design, value), or a column for each design. A COLUMN is a heading, or a number from 1.
    """
    checks.fraction("--confidence", confidence)
    if extra is None and (procedure or delta is not None):
        raise ValueError("--procedure and --delta have no effect without --next")
    if extra and extra % batch_size:
        raise ValueError(f"--next must be a multiple of --batch-size {batch_size}, not {extra}")
    if csv_path and file != "-" and Path(csv_path).exists() and Path(csv_path).samefile(file):
        raise ValueError("--csv would overwrite the results: name another file")
    with click.open_file(file, "rb") as opened:
        results = read_results(opened, Hints(**hints))
    if top >= len(results.names):
        raise ValueError(f"--top must be less than the {len(results.names)} designs, not {top}")

    samples = _batch_means(results, batch_size)
    sign = -1.0 if maximize else 1.0
    statistics = RunningStatistics(len(samples))
    owners = np.arange(len(samples)).repeat([len(sample) for sample in samples])
    statistics.add(owners, sign * np.concatenate(samples))
    order = ranking(statistics.means)
    selection = replace(
        summarise(results.names, statistics, order[:top], sign),
        nfev=len(results.values),
        counts=statistics.counts * batch_size,
        message=f"Read {len(results.values):,} runs of {len(samples):,} designs: {results.source}.",
    )
    binary = bool(looks_binary(np.concatenate(samples)))
    intervals = (estimate(sample, confidence, noisy=binary) for sample in samples)
    report = _fields(selection) | {
        "confidence": confidence,
        "intervals": [(interval.low, interval.high) for interval in intervals],
        "ranking": [results.names[index] for index in order],
        "next": None,
    }
    if extra is not None:
        arrays = statistics.means, statistics.cautious_variances, statistics.counts
        batches = allocate(*arrays, extra // batch_size, m=top, procedure=procedure, delta=delta)
        report["next"] = (batches * batch_size).tolist()

    header, rows = _table(report, order.tolist())
    if csv_path:
        _write_csv(Path(csv_path), header, rows)
    if as_json:
        print_json(report)
    else:
        _print(report, header, rows)
    if plot:
        save_figure(plot, selection, confidence)


def _batch_means(results: Results, size: int) -> list[Floats]:
    counts = np.bincount(results.owners)
    grouped = results.values[results.owners.argsort(kind="stable")]
    fewest = results.names[counts.argmin()]
    if counts.min() < size:
        raise ValueError(f"--batch-size {size} is more than the {counts.min()} runs of {fewest!r}")
    if counts.max() < 2 * size:
        raise ValueError(
            f"no design has {2 * size} runs, so the noise is unknown: the file must hold single "
            f"runs, not summaries ({results.source})"
        )
    if counts.min() < 2 * size:
        others = [name for name in results.names if name != fewest]
        alike = "".join(f" Is it {name!r}?" for name in get_close_matches(fewest, others, 1, 0.8))
        message = f"{fewest!r} has one value, so its noise is taken from the others.{alike}"
        warnings.warn(message, stacklevel=1)
    if left := int((counts % size).sum()):
        warnings.warn(f"{left:,} runs fill no whole batch, and are left out.", stacklevel=1)
    samples = np.split(grouped, counts.cumsum()[:-1])
    return [each[: len(each) // size * size].reshape(-1, size).mean(axis=1) for each in samples]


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
            writer.writerow(
                [rank, csv_cell(plain(name)), *("" if np.isnan(x) else x for x in numbers)]
            )


def _print(report: dict[str, Any], header: list[str], rows: list[list[Any]]) -> None:
    say(f"{report['message']}\n")
    print_table(header, rows)
    say(
        f"\nEach interval, low to high, is at {100 * report['confidence']:g}% for its design alone."
    )
    say(f"Selected: {', '.join(report['selected'])}")
    if np.isnan(report["pcs"]):
        say("No design has shown any noise yet, so P(CS) and EOC are unknown.")
        return
    say(f"P(CS), the chance that this is right: at least {chance(report['pcs'])}")
    loss = (
        f"at most {report['eoc']:.3g}" if np.isfinite(report["eoc"]) else "unknown from so few runs"
    )
    say(f"EOC, the expected loss from choosing it: {loss}")
