"""One export of each kind, put right by clicks alone."""

from playwright.sync_api import expect

from tests.browser.test_files import counts_are
from tests.support import exports as ex

STUDY = ex.study()
CLEAN = tuple(STUDY.cohort().counts.values())


def upload(app, export):
    for box, table in enumerate((export.visits, export.subjects)):
        if table is not None:
            app.upload(box, ("lab.csv", "people.csv")[box], ex.csv(table).encode())


def name_is(app, name):
    expect(app.main.get_by_role("textbox", name="Name of the data set")).to_have_value(name)


def test_exports_are_put_right_by_clicks(app, server):
    server.start()
    app.open()
    for put_right in (registry, redcap, adam):
        put_right(app)
        app.screenshot(f"exports-{put_right.__name__}")
        if put_right is not adam:
            app.click("Discard the upload")


def registry(app):
    """The event reversed, a mistyped year, a date of death, and padded ids."""
    export = ex.with_death_column(ex.with_dates(ex.with_status(STUDY, "alive", "no", "yes")))
    subjects = export.subjects.drop(columns="dead").rename(columns={"seen": "visited"})
    visits = export.visits.copy()
    visits.loc[len(visits)] = [1, "3012-01-05", 5.0]
    upload(app, ex.with_ids(export.but(visits=visits, subjects=subjects), "{:03}".format))
    app.choose("Follow-up time", "death")
    app.shows("suggests that it marks survival")
    app.choose("Values that mean the event", "no (24)")
    app.click("Treat 3012-01-05 in day as missing")
    app.shows("Only subjects with events are left")
    app.screenshot("exports-doubt")
    app.click("Where death is empty, use visited")
    app.shows("The event is alive = no (24 subjects). Censoring is alive = yes (16 subjects).")
    app.shows("matched one to one")
    app.has_charts(1)
    counts_are(app, *CLEAN)


def redcap(app):
    upload(app, ex.as_redcap(STUDY))
    app.shows("This looks like a REDCap export")
    counts_are(app, *CLEAN)


def adam(app):
    """Several tests and endpoints, and a code. Then a subgroup of the saved data set."""
    upload(app, ex.as_adam(ex.with_other_endpoint(ex.with_other_test(ex.with_coded_rows(STUDY)))))
    app.shows("This looks like a CDISC ADaM export")
    app.screenshot("exports-question")
    app.click("Keep only rows where PARAMCD is ALB")
    app.click("Keep only rows where PARAMCD is OS")
    app.click("Treat 999.0 in AVAL as missing")
    counts_are(app, *CLEAN)
    name_is(app, "lab · PARAMCD=ALB, PARAMCD=OS")
    app.click("Save and explore")
    app.go("Data")
    app.choose("Covariates", "age")
    name_is(app, "lab · PARAMCD=ALB, PARAMCD=OS, with age")
    app.choose("Choose subjects by a column", "sex")
    app.choose("Value to compare with", "f")
    name_is(app, "lab · PARAMCD=ALB, PARAMCD=OS, sex=f")
    expect(app.main.get_by_test_id("stMetricValue").first).to_have_text("20")
