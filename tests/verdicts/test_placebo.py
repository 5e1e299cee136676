from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import tbwiv_core as tbwiv
from tbwiv_core.report.commands import commands
from tbwiv_core.report.contents import Report
from tbwiv_core.verdicts.conclusion import conclusion
from tbwiv_core.verdicts.placebo import Placebo, with_placebo_outcome
from tests.support.cli import run, run_json
from tests.support.clinics import COLUMNS, clinic, cohort_of
from tests.support.trial import trial


def test_a_placebo_keeps_the_readings_up_to_its_exit_and_half_have_its_event():
    real = trial(1000)
    study = with_placebo_outcome(real, 1)
    exits = study.subjects["followup"].to_numpy()
    assert study.subjects["event"].mean() == pytest.approx(0.5, abs=0.05)
    assert (exits <= real.subjects["followup"]).all()
    assert study.cause_names == [real.event_label]
    earlier = real.visits[real.visits["time"] <= exits[real.visits["subject"]]]
    assert study.visits.equals(earlier.reset_index(drop=True))


def test_its_event_does_not_depend_on_scatter_where_the_real_one_does():
    rows = clinic(3000, effect=1.0)
    cohort = cohort_of(rows, hazard_covariates=("sd",))
    study = with_placebo_outcome(cohort, 1)
    scores = []
    for each in (cohort, study):
        time, event = each.subjects["followup"], each.subjects["event"]
        surprise = event - time * event.sum() / time.sum()
        scores.append(
            stats.pearsonr(surprise, each.hazard_covariates["sd"]).statistic * np.sqrt(3000)
        )
    assert scores[0] > 10
    assert abs(scores[1]) < 3


def test_the_command_counts_its_runs_and_the_report_gives_them(tmp_path):
    clinic(200).to_csv(tmp_path / "rows.csv")
    data = [tmp_path / "rows.csv", *(f"--{role}={column}" for role, column in COLUMNS.items())]
    found = run_json("verdict", *data, "--placebo", 2)
    for counts in found["placebo"].values():
        assert counts["robust"] <= counts["estimated"] <= counts["runs"] == 2
        assert counts["clear"] <= counts["estimated"]
    run("report", found["id"], "--out", tmp_path / "report.html")
    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "2 outcomes drawn by chance" in report
    assert "--placebo=2" in report
    assert "must be from 0 to 1,000" in run("verdict", *data, "--placebo", -1).stderr


def test_a_verdict_that_placebos_fool_is_not_robust_and_says_why(monkeypatch):
    """Here the "placebo" is the real outcome, so each run finds what the verdict found."""
    cohort = cohort_of(clinic(300, effect=0.7))
    monkeypatch.setattr(
        "tbwiv_core.verdicts.placebo.with_placebo_outcome", lambda *_: replace(cohort)
    )
    found = tbwiv.verdict(cohort, placebo=1)
    assert found.checks.query("kind == 'scatter'")["holds"].all()
    assert (found.scatter.verdict, found.placebo["scatter"]) == ("fragile", Placebo(1, 1, 1, 1))
    assert "these readings fool them" in found.scatter.reason
    assert "more than chance allows" in conclusion(found, [], [])[1][-1]
    assert "--placebo=1" in commands(Report("study", [], verdict=found))[0]
