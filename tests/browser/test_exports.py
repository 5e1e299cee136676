"""One export of each kind, put right by clicks alone."""

from tbwiv_core.workspace.store import Store
from tests.browser.test_files import counts_are
from tests.support import exports as ex

STUDY = ex.study()
CLEAN = tuple(STUDY.cohort().counts.values())


def upload(app, export):
    for box, table in enumerate((export.visits, export.subjects)):
        if table is not None:
            app.upload(box, ("lab.csv", "people.csv")[box], ex.csv(table).encode())


def name_is(name):
    assert Store().datasets()[-1].name == name


def test_exports_are_put_right_by_clicks(app, server):
    server.start()
    app.open()
    for put_right in (registry, redcap, adam):
        put_right(app)
        app.screenshot(f"exports-{put_right.__name__}")
        if put_right is not adam:
            app.click("Discard")


def registry(app):
    """The event reversed, a mistyped year, a date of death, and padded ids."""
    export = ex.with_death_column(ex.with_dates(ex.with_status(STUDY, "alive", "no", "yes")))
    subjects = export.subjects.drop(columns="dead").rename(columns={"seen": "visited"})
    visits = export.visits.copy()
    visits.loc[len(visits)] = [1, "3012-01-05", 5.0]
    upload(app, ex.with_ids(export.but(visits=visits, subjects=subjects), "{:03}".format))
    app.step("What happened")
    app.choose("Follow-up time", "death")
    app.shows("suggests that it marks survival")
    app.choose("Values that mean the event", "no (24)")
    app.click("Treat 3012-01-05 in day as missing")
    app.shows("Only subjects with events are left")
    app.screenshot("exports-doubt")
    app.click("Where death is empty, use visited")
    app.shows("The event is alive = no (24 subjects). Censoring is alive = yes (16 subjects).")
    counts_are(app, *CLEAN)
    app.shows("matched one to one")
    app.has_charts(1)


def redcap(app):
    upload(app, ex.as_redcap(STUDY))
    app.shows("This looks like a REDCap export")
    counts_are(app, *CLEAN)


def adam(app):
    """Several tests and endpoints, and a code. Then a subgroup of the saved data set."""
    upload(app, ex.as_adam(ex.with_other_endpoint(ex.with_other_test(ex.with_coded_rows(STUDY)))))
    app.shows("This looks like a CDISC ADaM export")
    app.step("What was measured")
    app.choose("Test", "ALB")
    app.click("Next")
    app.screenshot("exports-question")
    app.click("Keep only rows where PARAMCD is OS")
    app.unchoose("age", "sex")
    app.step("What was measured")
    app.click("Treat 999.0 in AVAL as missing")
    counts_are(app, *CLEAN)
    app.click("Save and continue")
    name_is("lab · PARAMCD=ALB, PARAMCD=OS")
    app.go("Data")
    app.click("Change how it is read")
    app.step("What happened")
    app.choose("Covariates", "age")
    app.step("Summary")
    app.click("Save and continue")
    name_is("lab · PARAMCD=ALB, PARAMCD=OS, with age")
    app.go("Data")
    app.click("Change how it is read")
    app.step("What was measured")
    app.main.get_by_text("Choose rows, or declare").click()
    app.choose("Choose subjects by a column", "sex")
    app.choose("Value to compare with", "f")
    app.shows("Left out: 20 subjects")
    app.step("Summary")
    app.click("Save and continue")
    name_is("lab · PARAMCD=ALB, PARAMCD=OS, sex=f")
    app.shows("20 subjects")
