"""The manual's commands and programs as they are printed, and its links."""

import re

import pandas as pd
import pyreadstat
import pytest

import tbwiv_core as tbwiv
from tbwiv_core.workspace.store import Store
from tests.support import exports, manual
from tests.support.cli import run
from tests.support.studies import ROOT
from tests.support.wards import ward_tables

# A simulation study is a benchmark, so it is run at a toy size.
TOY_STUDY = "--replicates=1", "--n=60", "--workers=1", "--warmup=20", "--draws=50"


def write_the_examples_files(folder):
    export = exports.with_other_endpoint(exports.with_other_test(exports.study()))
    adam = exports.as_adam(export)
    pyreadstat.write_xport(adam.visits.assign(DTYPE=""), folder / "adlb.xpt")
    pyreadstat.write_xport(adam.subjects.rename(columns={"age": "AGE"}), folder / "adtte.xpt")

    tests, patients, _ = ward_tables(60)
    tests = tests[tests["Analyte"] == "Sodium"][["Hospital no", "Collected", "Value"]]
    dates = ["Referral date", "Admission date", "Date of death", "Last seen"]
    names = ["id", "referral", "admission", "death", "last_seen"]
    with pd.ExcelWriter(folder / "clinic.xlsx") as sheets:
        tests.set_axis(["id", "date", "result"], axis=1).to_excel(sheets, index=False)
        outcomes = patients[["Hospital no", *dates]].set_axis(names, axis=1)
        outcomes.to_excel(sheets, sheet_name="Patients", index=False)


@pytest.mark.slow
@pytest.mark.parametrize("page", [*filter(manual.commands, manual.PAGES)])
def test_its_commands_run_in_order(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_the_examples_files(tmp_path)
    for command in manual.commands(page):
        words = [Store().fit_tasks()[-1].id if each == "FIT-ID" else each for each in command]
        result = run(*words, *(TOY_STUDY if command[0] == "study" else ()))
        assert result.exit_code == 0, result.output


@pytest.mark.slow
def test_its_program_runs(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec("".join(manual.blocks("docs/python.md", "python")), {})
    printed = capsys.readouterr().out
    for word in ("curvature", "alpha_wiv_per_sd", "FPCA, no variability", "risk", "80% power"):
        assert word in printed


def test_every_public_name_has_a_section():
    headings = re.findall(r"^### (.*)", manual.PAGES["docs/python.md"], re.MULTILINE)
    assert sorted(re.findall(r"`(\w+)`", " ".join(headings))) == sorted(tbwiv.__all__)


@pytest.mark.parametrize("page", manual.PAGES)
def test_its_links_lead_to_a_file_and_a_heading(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", manual.PAGES[page]):
        target = ((ROOT / page).parent / file if file else ROOT / page).resolve()
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", x).lower().replace(" ", "-") for x in headings]
