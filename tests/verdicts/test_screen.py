from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import numpy as np
import pandas as pd
import pytest
from statsmodels.stats.multitest import multipletests

import tbwiv_core as tbwiv
from tbwiv_core.verdicts.readings import Readings
from tests.support.cli import run, run_json
from tests.support.clinics import COLUMNS, clinic, cohort_of, with_noise

FLAGS = [f"--{role}={column}" for role, column in COLUMNS.items() if role != "marker"]


@pytest.fixture(scope="module")
def rows():
    """Only the scatter of ``y`` matters."""
    rows, rng = clinic(250, effect=0.7), np.random.default_rng(0)
    idle = rows.assign(sd=rng.lognormal(1, 0.4, 250)[rows["id"]], draw=rng.normal(size=len(rows)))
    return rows.assign(idle=with_noise(idle)["y"], flat=1.0)


def test_columns_are_screened_and_one_that_cannot_be_has_its_reason(rows, tmp_path):
    rows.to_csv(file := tmp_path / "wide.csv", index=False)
    table = pd.DataFrame(run_json("screen", file, *FLAGS, "--markers=y,idle,flat")["rows"])
    assert table.query("q < 0.05")[["marker", "kind"]].to_numpy().tolist() == [["y", "scatter"]]
    tested = table.dropna(subset="p")
    assert tested["q"].tolist() == pytest.approx(multipletests(tested["p"], method="fdr_bh")[1])
    assert table.query("marker == 'flat'")["why"].str.contains("is constant").all()
    assert "Give either --markers" in run("screen", file, *FLAGS).stderr


def test_tests_in_one_column_give_what_python_gives(rows, tmp_path):
    long = rows.melt(["id", "year", "exit", "died"], ["y", "flat"], "test")
    long.to_csv(file := tmp_path / "long.csv", index=False)
    found = run_json("screen", file, *FLAGS, "--marker=value", "--each=test")["rows"]
    table = tbwiv.screen(rows, [tbwiv.Columns(**COLUMNS)])
    assert found[1]["verdict"] == "--where test=y"
    assert found[1]["ratio"] == pytest.approx(table["ratio"][1])


def test_two_studies_readings_are_learned_at_the_same_time(monkeypatch):
    both_have_begun = Barrier(2, timeout=60)
    monkeypatch.setattr("tbwiv_core.verdicts.readings.learn", lambda _: both_have_begun.wait())
    studies = [Readings(cohort_of(clinic(20))) for _ in range(2)]
    with ThreadPoolExecutor(2) as threads:
        assert sorted(threads.map(lambda each: each.learned, studies)) == [0, 1]
