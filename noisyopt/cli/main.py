"""The group of commands."""

from __future__ import annotations

from typing import Any

import click

import noisyopt
from noisyopt.cli.check import check
from noisyopt.cli.output import clean_errors, plain_usage_errors
from noisyopt.cli.report import report
from noisyopt.cli.run import demo, run
from noisyopt.cli.select import select


class _Group(click.Group):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        with plain_usage_errors():
            return super().parse_args(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        with plain_usage_errors(), clean_errors():
            return super().invoke(ctx)


@click.group(cls=_Group, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(noisyopt.__version__, prog_name="noisyopt")
def main() -> None:
    """Optimise noisy functions such as simulations, with error bars that hold."""


main.add_command(run)
main.add_command(demo)
main.add_command(check)
main.add_command(report)
main.add_command(select)
