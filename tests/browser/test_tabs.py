"""The second time: another tab, a corrected file, a deletion, a restart, and work going on."""

import shutil
from dataclasses import replace

import pandas as pd
from playwright.sync_api import expect

import tbwiv_core as tbwiv
from tbwiv_core.engines.sampling import INSTANT
from tbwiv_core.verdicts.steps import base_model
from tbwiv_core.workspace.store import Store
from tbwiv_core.workspace.tasks.fit import FitTask
from tbwiv_core.workspace.tasks.lanes import Lane
from tbwiv_core.workspace.tasks.status import State
from tbwiv_core.workspace.tasks.verdict import VerdictTask
from tests.support.app import App
from tests.support.saved import POTASSIUM, SAVED, as_tables, upload
from tests.support.studies import SHORT, wait_until
from tests.support.wards import ward_tables, workbook

TESTS, PATIENTS, _ = ward_tables(60)
TABLES = as_tables(TESTS, PATIENTS)


def address(page, question):
    return f"{page}?study={question.study.id}&question={question.dataset.id}"


def has_open(app, name):
    study = app.page.get_by_test_id("stSidebar").get_by_role("combobox", name="Study")
    expect(study).to_have_value(name)


def test_after_a_restart_each_tab_keeps_its_own_study(app, server):
    north, south = upload("north", TABLES), upload("south", as_tables(TESTS, PATIENTS[:40]))
    server.start()
    other = App(app.page.context, server)
    app.open(address("explore", north))
    other.open(address("explore", north))
    other.choose_study("south")
    server.stop()
    server.start()
    for tab, question in ((app, north), (other, south)):
        tab.reconnect()
        tab.go("Verdict")
        has_open(tab, question.study.name)
        assert tab.page.url.endswith(address("verdict", question))


def test_a_deleted_study_leaves_the_tabs_that_show_it(app, server):
    named = PATIENTS.assign(Surname="Quillfeather")
    upload("other", as_tables(TESTS, PATIENTS[:40]))
    doomed = upload("doomed", as_tables(TESTS, named))
    server.start()
    mending, idle = App(app.page.context, server), App(app.page.context, server)
    idle.open(address("explore", doomed))
    mending.open(address("", doomed))
    mending.click("Change how it is read")
    mending.step("Summary")
    mending.shows("Save and continue")

    app.open("workspace")
    app.click("Delete")
    app.in_dialog("Yes, delete")
    idle.shows("What was open here has been deleted")
    mending.shows("Upload your study")
    expect(mending.main).not_to_contain_text("Save and continue")
    assert [study.name for study in Store().studies()] == ["other"]


def test_a_mended_reading_and_a_corrected_file_make_versions_of_one_study(app, server):
    patients = PATIENTS.assign(**{"Last letter": PATIENTS["Last seen"] - pd.Timedelta(days=400)})
    wrong = upload(
        "ward", as_tables(TESTS, patients), replace(POTASSIUM, last_contact="Last letter")
    )
    server.start()
    app.open(address("explore", wrong))
    app.choose("Outcome", "death")
    app.go("Data")
    app.click("Change how it is read")
    app.step("What happened")
    app.choose("Last contact", "Last seen")
    app.step("Summary")
    app.shows("This makes a new version of ward")
    app.click("Save and continue")
    app.choose("Outcome", "admission")
    app.shows(f"{len(tbwiv.load_cohort(TESTS, POTASSIUM, subjects=patients).visits)}")

    app.go("Data")
    app.click("Use a corrected file")
    app.upload(0, "ward, corrected.xlsx", workbook(TESTS[20:], patients))
    app.step("Summary")
    app.click("Save and continue")
    (study,) = Store().studies()
    contacts = [[each.last_contact for each in own.questions.values()] for own in study.versions]
    assert contacts == [["Last letter"] * 2, ["Last seen"] * 2, ["Last seen"] * 2]
    app.go("Workspace")
    app.screenshot("workspace-versions")

    app.open(address("explore", wrong))
    app.shows("These results are from version 1")
    app.screenshot("older-version")
    app.click("Open the latest version")
    expect(app.main).not_to_contain_text("These results are from")


def test_an_upload_outlasts_other_tabs_page_loads_and_a_double_click(app, server):
    server.start()
    app.open()
    app.upload(0, "first.xlsx", workbook(TESTS, PATIENTS))
    app.step("Summary")
    other = App(app.page.context, server)
    for _ in range(21):
        other.open()
    app.page.reload()
    app.main.get_by_role("button", name="Save and continue").dblclick()
    expect(app.main.get_by_role("heading", level=1)).to_have_text("FPCA")

    app.go("Data")
    app.upload(0, "second.xlsx", workbook(TESTS, PATIENTS[:40]))
    app.step("Summary")
    app.click("Save and continue")
    assert [study.name for study in Store().studies()] == ["first", "second"]


def test_every_download_arrives_while_work_goes_on(app, server, small_cohort):
    dataset, linear = Store().add(small_cohort, "study"), tbwiv.ModelSpec(approach="linear")
    task = FitTask.request(dataset, linear, replace(SHORT, warmup=100_000))
    server.start()
    wait_until(lambda: task.status().state == State.RUNNING)
    app.open()

    def fetch_late(route):
        """As a slow browser does. The progress bar redraws three times meanwhile."""
        app.page.wait_for_timeout(3000)
        route.continue_()

    app.page.context.route("**/media/**", fetch_late)
    for _ in range(5):
        assert app.download("visits.csv").read_bytes().startswith(b"id,")
    assert task.status().state == State.RUNNING
    # A fetch that is still being held back would otherwise fail in the next test.
    app.page.context.unroute_all(behavior="ignoreErrors")


def test_an_empty_table_leaves_the_upload_boxes_and_the_same_file_mends_it(app, server):
    content = workbook(TESTS, PATIENTS)
    server.start()
    app.open()
    for is_damaged in (False, True):
        app.upload(0, "ward.xlsx", content)
        app.step("Summary")
        app.click("Save and continue")
        app.has_charts(2)
        if not is_damaged:
            next(Store().path.glob("uploads/*/source-*")).write_bytes(b"")
            server.stop()
            server.start()
            app.open()
            app.shows("upload the same files again")
    assert len(Store().studies()) == 1


def test_the_report_is_of_the_verdict_on_screen(app, server):
    question = upload("ward", TABLES)
    for wiv in ("current", "cumulative"):
        VerdictTask.request(question.dataset, base_model(wiv, None)).finish()
    server.start()
    app.open("verdict")
    for wiv in ("current", "cumulative"):
        app.click("Definition of curvature")
        app.page.get_by_role("combobox", name="Curvature").click()
        app.page.get_by_role("option", name=f"{wiv} curvature").click()
        app.settle()
        app.page.keyboard.press("Escape")
        app.click("Make the report")
        expect(app.main.get_by_role("combobox", name="Verdict")).to_have_value(f"{wiv} curvature")
        app.go("Verdict")


def test_a_screen_is_shown_only_under_the_subjects_that_it_screened(app, server):
    shutil.unpack_archive(SAVED / "format-4/app.zip", Store().path)
    study, everyone = Store().studies()[0], Store().datasets()[0]
    server.start()
    app.open(f"screen?study={study.id}&question={everyone.id}")
    app.shows("q under 0.05")
    app.choose("Subgroup", "Gender is Female")
    expect(app.main).not_to_contain_text("q under 0.05")


def test_a_forecast_keeps_its_model_when_a_better_fit_ends(app, server, pbc_cohort, hold):
    dataset = Store().add(pbc_cohort, "PBC")
    FitTask.request(dataset, tbwiv.ModelSpec(approach="linear"), INSTANT).finish()
    release = hold(Lane.INSTANT)
    FitTask.request(dataset, tbwiv.ModelSpec(approach="fpca"), INSTANT)
    server.start()
    app.open("predict")
    app.shows("Still running")
    release()
    app.shows("Overlay")
    expect(app.main).not_to_contain_text("Still running")
    app.settle()
    assert "FPCA" not in app.main.get_by_role("combobox", name="Model").first.input_value()
