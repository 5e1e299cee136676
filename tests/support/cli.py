"""Running the command line in this process."""

import json

import pytest
from click.testing import CliRunner

from tbwiv_core.cli import main

ROLES = ["--id", "id", "--time", "time", "--marker", "marker"]
OUTCOME = ["--followup", "followup", "--event", "event"]
SHORT = ["--warmup", "100", "--draws", "100"]


def run(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def run_json(*arguments):
    result = run(*arguments, "--json")
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout, parse_constant=pytest.fail)
