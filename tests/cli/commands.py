"""The command, run in this process."""

import json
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
