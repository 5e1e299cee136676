"""From a hospital's export to a Word report, on a laptop's screen."""

import os
import shutil
from pathlib import Path

import docx
import numpy as np
import pandas as pd
from playwright.sync_api import expect

import tbwiv_core as tbwiv
from tbwiv_core.simulation.traps import simulate_trap

LABELS = {
    "creat (marker)": "creatinine",
    "Unit of creat": "µmol/L",
    "yrs (time)": "time since diagnosis",
    "Unit of yrs": "years",
    "status (event)": "death",
    "rx (covariate)": "treatment",
    "age (covariate)": "age",
    "Unit of age": "years",
}


def export():
    """Scatter matters. Some move away, and a few have no age."""
    study, rng = simulate_trap("scatter", n=500), np.random.default_rng(1)
    people = study.subjects
    others = rng.choice(["alive", "moved away"], len(people), p=[0.85, 0.15])
    people = pd.DataFrame(
        {
            "id": people["id"],
            "fuyrs": people["followup"].round(3),
            "status": np.where(people["event"], "dead", others),
            "rx": rng.choice(["control", "intensive"], len(people)),
            "age": pd.Series(rng.normal(62, 9, len(people)).round()).mask(people.index < 6),
        }
    )
    visits = study.visits
    readings = {"yrs": visits["time"].round(3), "creat": (110 + 9 * visits["marker"]).round(1)}
    return visits[["id"]].assign(**readings).merge(people)


def upload(app, table):
    app.has_in_view("Upload your study", "PBC study")
    app.upload(0, "renal clinic.csv", table.to_csv(index=False).encode())
    for label, column in {
        "Visit time": "yrs",
        "Marker": "creat",
        "Follow-up time": "fuyrs",
    }.items():
        app.click("Next")
        app.choose(label, column)
    app.choose("Values that mean the event", "dead")
    for covariate in ("rx", "age"):
        app.choose("Covariates", covariate)
    app.has_in_view("494 subjects", "Left out: 6 subjects")
    app.click("Next")
    app.has_in_view("Save and continue")
    app.screenshot("manuscript-data")
    app.click("Save and continue")


def judge_and_fit(app):
    app.has_in_view("Get the verdict")
    app.click("Get the verdict")
    app.shows("Make the report", seconds=600)
    app.has_in_view("More scatter of creat goes with a higher risk of death", "Make the report")
    app.go("Fit")
    app.has_in_view("Fit and compare the paper's models", "Fit 2 models", "Readings")
    app.screenshot("manuscript-fit-empty")
    app.use_the_learned_spline()
    app.pick("Scatter", -1)
    app.unfold("Our extensions")
    app.click("Fit 2 models")
    app.has_in_view("Working: ")
    app.screenshot("manuscript-fit-running")
    expect(app.page.get_by_text("Working: ")).to_have_count(0, timeout=600_000)
    app.has_in_view("Survival LOOIC", "Compare the fits")
    expect(app.main).not_to_contain_text("doubtful")
    app.screenshot("manuscript-fit")


def label(app):
    app.go("Explore")
    app.click("Labels and units")
    for name, text in LABELS.items():
        app.page.get_by_role("textbox", name=name).fill(text)
    app.screenshot("manuscript-labels")
    app.page.get_by_role("button", name="Use these labels").click()
    app.shows("Creatinine (µmol/L)")
    app.page.keyboard.press("Escape")
    app.screenshot("manuscript-explore")


def describe(app, table):
    app.click("Table 1 and survival", "tab")
    app.has_in_view("Event-free (death)", "At risk")
    app.screenshot("manuscript-table-1")
    sizes = table.dropna().drop_duplicates("id")["rx"].value_counts().sort_index().tolist()
    assert pd.read_csv(app.download("Table 1")).iloc[0, 2:].astype(int).tolist() == sizes
    for kind, start in (("SVG", b"<?xml"), ("PNG", b"\x89PNG"), ("CSV", b"\xef\xbb\xbfpanel")):
        name, file = app.save_figure(kind)
        assert name == f"outcomes-by-treatment.{kind.lower()}"
        assert file.read_bytes().startswith(start)


def read(app):
    app.go("Verdict")
    app.has_in_view("More scatter of creatinine goes with a higher risk of death")
    app.screenshot("manuscript-verdict")
    app.go("Results")
    app.has_in_view("of creatinine", "Treatment: intensive vs control")
    app.screenshot("manuscript-results")
    app.click("Diagnostics", "tab")
    app.shows("Does it reproduce the wobble?")
    app.screenshot("manuscript-diagnostics")
    app.go("Compare")
    app.has_in_view("has the lowest LOOIC", "standard errors")
    app.screenshot("manuscript-compare")
    app.go("Predict")
    app.has_in_view("The risk of death by", "95% interval")
    app.screenshot("manuscript-predict")


def test_from_an_export_to_a_word_report(app, server):
    server.start()
    app.open()
    upload(app, table := export())
    judge_and_fit(app)
    fits = tbwiv.Workspace().fit_ids()
    label(app)
    describe(app, table)
    read(app)
    app.go("Report")
    app.has_in_view("higher risk of death", "Report (Word)")
    app.screenshot("manuscript-report")
    file = app.download("Report (Word)")
    text = " ".join(paragraph.text for paragraph in docx.Document(file).paragraphs)
    for expected in ("scatter of creatinine", "with status = moved away", "µmol/L"):
        assert expected in text
    assert tbwiv.Workspace().fit_ids() == fits
    if folder := os.environ.get("TBWIV_SCREENSHOTS"):
        shutil.copy(file, Path(folder, "manuscript.docx"))
