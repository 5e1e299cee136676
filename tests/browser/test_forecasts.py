"""From a saved fit to a forecast, its cross-validation and the report."""

import math
import os
import re
from pathlib import Path

import pandas as pd
import pytest
from playwright.sync_api import expect

import tbwiv_core as tbwiv
from tbwiv_core.engines.sampling import INSTANT
from tests.support.studies import AWKWARD

NEW = "id,year,bilirubin,drug,age\nwell,0,0.6,placebo,40\nwell,4,0.7,placebo,40\n"
NEW += "ill,0,2,placebo,60\nill,4,9,placebo,60\nlate,7,1,placebo,50\n"


def risks(app):
    return app.main.get_by_test_id("stMetricValue").all_inner_texts()


def chosen_subject(app):
    return app.main.get_by_role("combobox", name="Subject").input_value().split()[0]


def type_last_time(app, time):
    """The editor is a canvas, whose header and rows are each 35 pixels high."""
    box = app.main.get_by_test_id("stDataFrame").bounding_box()
    app.page.mouse.move(*(cell := (box["x"] + 80, box["y"] + 35 * 3.5)))
    app.page.wait_for_timeout(300)
    app.page.mouse.dblclick(*cell, delay=50)
    app.page.locator(".gdg-input").fill(time)
    app.page.wait_for_timeout(300)
    app.page.keyboard.press("Enter")
    app.settle()


def predict(app, fit):
    app.open("predict")
    row = fit.cohort.subjects["id"].tolist().index(chosen_subject(app))
    times = fit.cohort.visits.query(f"subject == {row}")["time"]
    now = math.ceil(100 * times.max()) / 100
    app.shows(f"by {now + 3:g}, if free of it at {now:g}")
    legend = ["FPCA, current curvature", "FPCA, no variability", "Readings"]
    expect(app.main.locator(".legendtext")).to_have_text(legend)
    app.screenshot("predict")
    before = risks(app)
    app.slide("Landmark", "Home")
    app.shows("by 3, if free of it at 0")
    app.shows(f"Left out {len(times) - 1} visits: after the landmark (0)")
    expect(app.main.locator(".legendtext")).to_have_text([*legend, "Later, not used"])
    assert risks(app) != before
    app.slide("Landmark", "End")
    app.slide("How far ahead", "End")
    app.shows("The fitted data end at 14.3")

    app.tick("Typed in")
    app.slide("How far ahead", "Home")
    app.choose("drug", "D-penicillamine")
    app.shows("by 5.1, if free of it at 5")
    type_last_time(app, "6.5")
    app.shows("by 6.6, if free of it at 6.5")
    app.screenshot("predict-typed")
    typed = risks(app)
    app.tick("Uploaded")
    app.tick("Typed in")
    app.shows("by 6.6, if free of it at 6.5")
    assert risks(app) == typed

    app.tick("Uploaded")
    app.upload(0, "new.csv", NEW.replace("placebo,60", "aspirin,60").encode())
    app.shows("'aspirin', which the fit has never seen")
    app.upload(0, "new.csv", NEW.encode())
    app.click("Predict for all: 3 subjects")
    assert set(pd.read_csv(app.download("Risks"))["landmark"]) == {4, 7}
    app.screenshot("predict-everyone")
    assert not app.clipped()
    app.tick("Give everyone the same landmark")
    app.shows("no visit at or before the landmark (5) (subject late)")
    app.slide("How far ahead", "End")
    app.click("Predict for all: 2 subjects")
    table = pd.read_csv(app.download("Risks")).set_index(["model", "id"])["risk"][fit.spec.label]
    app.screenshot("predict-uploaded")
    rows = pd.DataFrame(
        [line.split(",") for line in NEW.split()[1:]], columns=NEW.split()[0].split(",")
    )
    expected = tbwiv.predict(fit, rows, landmark=5, horizon=fit.cohort.domain[1]).risks
    assert table.tolist() == pytest.approx(expected["risk"].tolist())
    assert table["ill"] > 0.9 > 0.5 > table["well"]


def cross_validate(app):
    app.go("Compare")
    app.click("Accuracy of forecasts", "tab")
    app.fill("Folds", "2")
    app.click("Cross-validate")
    app.shows("Fitting the folds", seconds=300)
    app.screenshot("compare-validating")
    app.shows("adding variability changes the AUC", seconds=600)
    app.shows("202 subjects were at risk at 5")
    app.has_charts(1)
    app.screenshot("compare-accuracy")
    assert len(pd.read_csv(app.download("Who was left out"))) == 110
    app.fill("Horizon", "20")
    app.shows("beyond the fitted time range")
    app.fill("Horizon", "8")


def read_report(app, browser, folder):
    app.go("Report")
    app.shows("2-fold cross-validation")
    app.screenshot("report-page")
    assert rb"\toprule" in app.download("Tables (LaTeX)").read_bytes()
    assert app.download("Tables (Excel)").read_bytes().startswith(b"PK")
    (path := folder / "report.html").write_bytes(app.download("Report (HTML)").read_bytes())

    with browser.new_context(offline=True) as context:
        page, requests, errors = context.new_page(), [], []
        page.on("request", lambda request: requests.append(request.url))
        page.on("pageerror", errors.append)
        page.goto(path.as_uri())
        expect(page.get_by_role("heading", level=1)).to_have_text([AWKWARD, "Supplement"])
        expect(page.locator("figure > svg")).to_have_count(page.locator("figure").count())
        expect(page.locator("body")).to_contain_text(
            re.compile("202 subjects.*tbwiv validate", re.S)
        )
        assert (requests, errors) == ([path.as_uri()], [])
        if pictures := os.environ.get("TBWIV_SCREENSHOTS"):
            page.pdf(path=Path(pictures, "report.pdf"), format="A4")


def test_prediction_validation_and_the_report(app, server, browser, pbc_cohort, tmp_path):
    specs = [tbwiv.ModelSpec(approach="fpca", wiv=wiv) for wiv in ("current", "none")]
    fits = [tbwiv.Workspace().fit(pbc_cohort, spec, INSTANT, name=AWKWARD) for spec in specs]
    server.start()
    predict(app, fits[0])
    cross_validate(app)
    read_report(app, browser, tmp_path)
