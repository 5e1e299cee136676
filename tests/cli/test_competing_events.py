"""A study with a competing event, a trend, a changing covariate and strata, from end to end."""

import io
import json
import shlex
import zipfile

import pytest

import tbwiv_core as tbwiv
from tbwiv_core.report.commands import commands
from tbwiv_core.report.contents import Report
from tbwiv_core.report.stan_bundle import stan_bundle
from tests.support.cli import run, run_json
from tests.support.trial import trial_tables

COMPETING = "liver/kidney: <b>graft"
DATA = shlex.split(
    "v.csv --subjects s.csv --id id --time year --marker y --followup exit --event status "
    f"--event-value death --competing '{COMPETING}' --covariates arm --trend-by arm "
    "--varying-covariates flare --strata site"
)


@pytest.mark.slow
def test_from_the_files_to_a_report_and_another_workspace(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    visits, subjects = trial_tables(300)
    visits.to_csv("v.csv", index=False)
    subjects.replace("transplant", COMPETING).to_csv("s.csv", index=False)
    fitted = run_json("fit", *DATA, "--approach", "linear", "--engine", "laplace")
    names = {"beta[arm=treated:time]", "gamma[flare]", f"{COMPETING}:gamma[arm=treated]"}
    assert names | {f"{COMPETING}:alpha_level_per_sd"} < set(fitted["parameters"])
    assert "cause-specific" in fitted["finding"]

    id, times = fitted["id"], ["--landmark", 2, "--horizon", 6]
    first = run_json("predict", id, "v.csv", "--subjects", "s.csv", *times)["predictions"][0]
    assert first["risk"] + first[f"{COMPETING}:risk"] + first["survival"] == pytest.approx(1)
    (scored,) = run_json("validate", id, *times, "--folds", 2)["validations"]
    assert scored["competing"] > 0 and scored["scores"][0]["auc"] > 0.6
    assert run("report", id, *times, "--folds", 2, "--out", "r.html").exit_code == 0
    report = (tmp_path / "r.html").read_text(encoding="utf-8")
    for text in ("cause-specific hazard", "Aalen-Johansen", "cut at each change", ">  south<"):
        assert text in report
    assert "<b>graft" not in report

    fit = tbwiv.Workspace().load(id)
    (command,) = commands(Report("", [fit], ["v.csv", "s.csv"]))
    assert run_json(*shlex.split(command)[1:])["id"] == id
    settings = json.loads(zipfile.ZipFile(io.BytesIO(stan_bundle(fit))).read("settings.json"))
    assert names < set(settings["reported"])
    assert settings["reported"][f"{COMPETING}:gamma[flare]"][0] == "gamma[4]"

    run("export", fit.cohort.id, "--out", "study.zip")
    monkeypatch.setenv("TBWIV_HOME", str(tmp_path / "other"))
    run("import", "study.zip")
    moved = tbwiv.Workspace().load(id)
    assert moved.cohort.digest() == fit.cohort.id
    assert moved.parameters.equals(fit.parameters)
