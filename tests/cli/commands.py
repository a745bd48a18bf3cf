"""The command, run in this process."""

import json
import re
from pathlib import Path

from click.testing import CliRunner

from noisyopt.cli import main

EXAMPLES = Path(__file__).parents[2] / "examples"


def invoke(*arguments, status=0):
    result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def as_json(*arguments, status=0):
    return json.loads(invoke(*arguments, "--json", status=status).stdout)


def select(table, *options):
    """``noisyopt select`` on this text, whatever its exit status."""
    arguments = ["select", "-", *map(str, options)]
    return CliRunner().invoke(main, arguments, input=table, catch_exceptions=False)


def ranked(table, *options):
    result = select(table, "--json", *options)
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout)


def offered(result):
    """The sets of options that a refusal gives, as they would be typed."""
    assert (result.exit_code, result.stdout) == (2, "")
    return re.findall(r"^    (--.*)", result.stderr, re.MULTILINE)
