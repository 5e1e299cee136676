"""Every benchmark that the manual names, at a toy size and on made-up studies."""

import re
from importlib import import_module

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from benchmarks import real, studies
from tests.support import manual
from tests.support.clinics import clinic
from tests.support.studies import ROOT

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    """One study, under the names and columns of each real one."""
    folder, rows = tmp_path_factory.mktemp("data"), clinic(80, effect=0.5)
    rows[["year", "exit"]] *= 1.5  # so that it goes on past the horizon of their forecasts
    own = ["id", "year", "y", "exit", "died"]
    status = np.where(rows["died"], np.where(rows["id"] % 4, "dead", "transplanted"), "alive")
    roles = {name: columns for name, (columns, _) in real.ROLES.items()} | studies.ROLES
    for name, columns in roles.items():
        table = pd.DataFrame({"status": status, "age_init": 0, "test": "temp"})
        table[list(columns[:5])] = rows[own]
        table["x"] = rows["male"]
        if len(columns) > 5:
            table[columns[5]] = np.where(rows["male"], "D-penicil", columns[6])
        if name == "icu_readings":
            outcomes = table[[columns[0], *columns[3:]]]
            outcomes.drop_duplicates().to_csv(folder / "icu_subjects.csv", index=False)
            table = table.drop(columns=list(columns[3:]))
        table = table.assign(age=rows["id"] % 30, status2=rows["died"]) if name == "pbc2" else table
        table.to_csv(folder / f"{name}.csv", index=False)
    return folder


@pytest.mark.parametrize("command", manual.benchmarks())
def test_it_prints_its_figures(command, data, tmp_path, monkeypatch, request):
    monkeypatch.setenv("TBWIV_TOY", "1")
    name, *arguments = command.split()
    if "engines" in arguments:
        request.getfixturevalue("stan")
    if name == "paper":  # against itself, since another commit would have to compile
        arguments.append(str(ROOT))
    places = {"DATA": str(data), "RECORDS": str(tmp_path / "records")}
    arguments = [places.get(each, each) for each in arguments]
    main = import_module(f"benchmarks.{name}").main
    result = CliRunner().invoke(main, arguments, catch_exceptions=False)
    assert result.exit_code == 0, result.output
    assert re.search(r"\d", result.stdout.partition("---")[2] or result.stdout)
