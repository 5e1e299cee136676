"""Studies as they come, from upload to a fit by clicks alone."""

import io

import pandas as pd
from playwright.sync_api import expect

import tbwiv_core as tbwiv
from tbwiv_core.workspace.store import Store
from tests.support.studies import shared_file


def counts_are(app, *counts):
    app.step("Summary")
    expect(app.main.get_by_test_id("stMetricValue")).to_have_text([f"{n:,}" for n in counts])


def paquid(app):
    app.step("What was measured")
    app.choose("Marker", "IST")
    app.click("Next")
    app.choose("Follow-up time", "agedem")
    app.choose("Event status", "dem")
    app.click("Next")
    app.shows("follow-up ends at or before entry (subject 184)")
    app.shows("after the end of follow-up")


def mental(app):
    app.step("Who and when")
    app.screenshot("data-wide")
    app.step("What happened")
    app.choose("Event status", "cens.ind")
    app.click("Next")
    app.shows("'Y.t6' at 6, 'Y.t8' at 8")
    app.shows("barely identify curvature")


def pbcseq(app):
    app.step("What was measured")
    app.tick("Take the log of the marker")
    app.click("Next")
    app.choose("Values that mean the event", "2 (")
    counts_are(app, 312, 1945, 140)


def prothro(app):
    counts_are(app, 488, 2968, 292)


def prothro_from_r(app):
    app.step("What happened")
    app.choose("Covariates", "treat")
    counts_are(app, 488, 2968, 292)


def queue_a_quick_fit(app):
    app.click("Save and continue")
    app.has_charts(2)
    app.go("Fit")
    app.use_the_learned_spline()
    if app.main.get_by_role("button", name="Fit 2 models").count():
        app.pick("No variability")
    app.set_engine("Instant")  # these tests are of the reading, so no fit need go on to sample
    app.click("Fit 1 model")


def test_the_public_studies(app, server):
    studies = {
        "paquid.csv": paquid,
        "mental.csv": mental,
        "pbcseq.csv": pbcseq,
        "prothro.csv": prothro,
        "prothro.rda": prothro_from_r,
    }
    contents = {name: shared_file(f"data/{name}").read_bytes() for name in studies}
    server.start()
    app.open()
    for name, give_roles in studies.items():
        app.go("Data")
        app.upload(0, name, contents[name])
        give_roles(app)
        app.screenshot(f"data-{name}")
        queue_a_quick_fit(app)
    app.has_finished_fits(1)

    workspace = tbwiv.Workspace()
    fits = [workspace.load(id) for id in workspace.fit_ids()]
    assert [fit.cohort.counts["events"] for fit in fits[1:]] == [63, 140, 292, 292]
    assert fits[0].cohort.has_delayed_entry
    assert all(fit.model.has_wiv for fit in fits)


def test_a_workbook_with_dates_and_text_readings_is_put_right_in_the_app(app, server):
    visits = {"id": "aab", "date": ["01/02/2020", "01/03/2020", "02/02/2020"], "y": ["<0.5", 2, 3]}
    subjects = {
        "id": "ab",
        "enrolled": ["01/01/2020"] * 2,
        "end": ["01/06/2020"] * 2,
        "event": "10",
    }
    with pd.ExcelWriter(book := io.BytesIO()) as sheets:
        for name, table in (("Lab", visits), ("People", subjects)):
            pd.DataFrame({k: list(v) for k, v in table.items()}).to_excel(
                sheets, sheet_name=name, index=False
            )
    server.start()
    app.open()
    app.upload(0, "study.xlsx", book.getvalue())
    app.click("Next")
    app.shows("could be either way round")
    app.choose("In a date like", "Day first")
    app.click("Next")
    app.shows("'<0.5' in row 2")
    app.choose("Readings that are not numbers", "Take half")
    counts_are(app, 2, 3, 1)
    app.shows("converted to years since 'enrolled', with the day first")
    app.screenshot("data-workbook")
    app.click("Save and continue")
    app.shows("years since enrolled")
    app.go("Data")
    app.click("Change how it is read")
    app.step("Summary")
    app.click("Save and continue")
    assert len(Store().datasets()) == 1  # it is as it was saved

    app.go("Data")
    app.upload(0, "s.csv", b"id;time;marker;end;event\n1;0;1.250;2;1\n1;1;980;2;1\n")
    app.step("Summary")
    app.shows("fractions or thousands")
    app.click("A decimal comma")
    counts_are(app, 1, 2, 1)
