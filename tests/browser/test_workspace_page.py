"""Two tabs on one workspace, and a server that is killed."""

import shutil
from dataclasses import replace

from playwright.sync_api import expect

import tbwiv_core as tbwiv
from tbwiv_core.workspace.store import Store
from tbwiv_core.workspace.tasks.fit import FitTask
from tbwiv_core.workspace.tasks.status import State
from tbwiv_core.workspace.worker import worker_count
from tests.support.app import App
from tests.support.studies import AWKWARD, FORMAT_1, RUNS_ON, SHORT, wait_until


def test_two_tabs_rename_export_delete_and_import(app, server, tmp_path):
    store = Store(shutil.copytree(FORMAT_1 / "workspace", tmp_path / "workspace"))
    fit_ids = tbwiv.Workspace().fit_ids()
    server.start()
    other = App(app.page.context, server)
    other.open()
    other.upload(0, "mine.csv", b"id,time,marker\n1,0,1\n")
    app.open()
    expect(app.main).not_to_contain_text("mine.csv")  # an upload belongs to its tab
    other.go("Results")

    app.go("Workspace")
    app.click("Rename")
    app.page.get_by_role("textbox", name="Name").fill(AWKWARD)
    app.in_dialog("Save the name")
    assert AWKWARD in app.main.inner_text().replace("\u2060", "")
    app.screenshot("workspace")
    app.click("Export")
    app.page.get_by_role("dialog").get_by_text("Export the whole study").click()
    expect(app.page.get_by_role("dialog")).to_contain_text("It holds the whole study")
    app.screenshot("workspace-export")
    with app.page.expect_download() as started:
        app.page.get_by_role("button", name="Download the file").click()
    exported = started.value.path().read_bytes()
    app.in_dialog("Close")
    app.click("Delete")
    app.in_dialog("Keep")
    assert store.datasets()
    app.click("Delete")
    app.screenshot("workspace-delete")
    app.in_dialog("Yes, delete")
    app.shows("Nothing is saved yet")
    assert not list((store.path / "datasets").iterdir())

    other.shows("There are no data yet")
    app.upload(0, "analysis.zip", exported)
    app.shows(fit_ids[0])
    other.go("Compare")
    other.shows("SMRE, windowed curvature (2) [doubtful]")  # their chains were very short
    other.shows("There is no conclusion on curvature yet")
    assert tbwiv.Workspace().fit_ids() == fit_ids
    assert not other.outside_requests


def test_after_the_server_is_killed_the_queue_goes_on_and_a_click_restarts(
    app, server, small_cohort
):
    dataset, linear = Store().add(small_cohort, "study"), tbwiv.ModelSpec(approach="linear")
    running = [
        FitTask.request(dataset, linear, replace(SHORT, warmup=100_000, seed=seed))
        for seed in range(worker_count())
    ]
    queued = FitTask.request(dataset, linear, SHORT)
    server.start()
    wait_until(lambda: all(task.status().fraction > 0 for task in running))
    server.stop()

    server.start()
    wait_until(lambda: queued.status().state == State.DONE)  # with no page open
    app.open("results")
    app.shows("Interrupted or failed, and so not here")
    app.click("See why, and go on", "link")
    app.shows("Interrupted")
    app.click("Restart")
    wait_until(lambda: running[0].status().state == State.RUNNING)


def test_chains_that_run_on_show_their_result_so_far_and_can_be_kept(app, server, small_cohort):
    task = FitTask.request(Store().add(small_cohort, "study"), *RUNS_ON)
    server.start()
    wait_until(task.provisional_folder)
    app.open("fit")
    app.shows("Not converged yet. Provisionally: at the same level, one SD more")
    app.screenshot("fit-provisional")
    app.click("Stop and keep")
    app.shows("Finished, but not converged")
    assert not task.folder.exists()
