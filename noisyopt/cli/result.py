"""A result, for people to read."""

from __future__ import annotations

from collections.abc import Sequence

from noisyopt.cli.output import print_table, say
from noisyopt.core.messages import plain
from noisyopt.report.findings import Entry, Findings
from noisyopt.report.layout import Table, filled
from noisyopt.report.printed import parts_of
from noisyopt.report.tables import failure_lines
from noisyopt.sampling.display import interval_name


def print_result(findings: Findings) -> None:
    for index, part in enumerate(filled(parts_of(findings, interval_name(findings.level)))):
        if index:
            say()
        if isinstance(part, Table):
            print_table(part.header, part.rows)
        else:
            say("\n".join(map(plain, [part] if isinstance(part, str) else part)))


def print_failures(failures: Sequence[Entry]) -> None:
    if failures:
        say(f"\nFailed calls: {len(failures):,}")
    for line in failure_lines(failures):
        say(plain(f"  {line}"))
