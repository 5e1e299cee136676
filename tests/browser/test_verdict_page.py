import io
from pathlib import Path

import pandas as pd
from playwright.sync_api import expect

from tbwiv_core.verdicts.steps import is_verdicts_model
from tbwiv_core.workspace.importing import import_analysis
from tbwiv_core.workspace.store import Store
from tbwiv_core.workspace.tasks.lanes import Lane, LaneLock
from tbwiv_core.workspace.worker import worker_count
from tests.support.clinics import carried_forward, clinic, with_noise


def test_two_clicks_from_the_example_to_a_verdict_that_heads_the_report(app, server):
    places = [LaneLock(Store().path, slot) for slot in range(worker_count())]
    assert all(place.move_to(Lane.INSTANT) for place in places)  # so that the verdict has to wait
    server.start()
    app.open()
    app.click("PBC study")
    app.click("Get the verdict")
    app.shows("Provisional")
    app.shows("From past readings, and fully adjusted, one SD more scatter")
    app.screenshot("verdict-running")
    for place in places:
        place.leave()
    app.shows("cannot tell whether the curvature of log bilirubin", seconds=600)
    app.shows("The link between the scatter of log bilirubin and death is fragile")
    app.has_charts(1)
    app.screenshot("verdict")
    app.click("Open its joint model on Results")
    app.shows("This model opens here when it has been fitted")
    (task,) = Store().fit_tasks()
    assert is_verdicts_model(task.dataset.cohort(), task.spec)
    task.delete()
    app.go("Compare")
    app.shows("needs at least two fits")
    app.go("Verdict")

    app.click("Definition of curvature")
    app.page.get_by_role("combobox", name="Curvature").click()
    app.page.get_by_role("option", name="Cumulative").click()
    app.shows("With 140 events, one model could detect")
    app.screenshot("verdict-start")

    app.open("verdict")
    app.click("Make the report")
    app.shows("fixed plan for two kinds of variability")
    app.screenshot("report-verdict")
    report = app.download("Report (HTML)").read_text(encoding="utf-8")
    app.page.set_content(report)
    expect(app.page.get_by_role("heading", level=2).first).to_have_text("Conclusion")
    expect(app.page.locator("figure > svg")).to_have_count(6)
    app.open("verdict")


def test_a_student_springs_a_trap_and_the_verdict_catches_it(app, server):
    server.start()
    app.open("learn?lesson=traps")
    app.choose("What is true", "Both low and high levels")
    app.click("Get the real verdict")
    app.shows("but does not hold when adjusted for a U-shaped or bent risk", seconds=600)
    app.shows("The truth: Both low and high levels are dangerous")
    app.shows("Curvature has no effect. The first model was fooled")
    app.screenshot("verdict-trap")

    app.go("Fit")
    app.use_the_learned_spline()
    app.pick("No variability")
    app.click("Fit 1 model")
    app.has_finished_fits(1)
    app.open_first_fit()
    app.shows("goes with a higher risk of the event, beyond its level, in this model")
    app.shows("The verdict on curvature is 'fragile'")
    app.screenshot("results-outweighed")


def test_a_clinics_workbook_shows_its_noise_and_passes_a_placebo_test(app, server):
    rows = clinic(200, effect=0.7)
    rows = carried_forward(with_noise(rows, 1 + 1 / (1 + rows["year"]) ** 2), 0.2)[0]
    names = {"year": "time", "y": "marker", "exit": "followup", "died": "event"}
    with pd.ExcelWriter(workbook := io.BytesIO()) as sheets:
        rows[["id", *names]].round(2).rename(columns=names).to_excel(sheets, index=False)
    server.start()
    app.open()
    app.upload(0, "clinic.xlsx", workbook.getvalue())
    app.step("Summary")
    app.click("Save and continue")
    app.go("Explore")
    app.click("Noise", "tab")
    app.shows("times as large at first as late on")
    app.shows("seem to be carried forward")
    app.has_charts(3)
    app.screenshot("explore-noise")

    app.click("Get the verdict")
    app.shows("More scatter of marker goes with a higher risk", seconds=600)
    app.screenshot("verdict-robust")
    app.click("Test it on my data")
    app.shows("Trying outcomes drawn by chance")
    app.screenshot("verdict-placebo-running")
    app.shows("With 20 outcomes drawn by chance", seconds=900)
    app.screenshot("verdict-placebo")


def test_a_verdict_of_the_earlier_rule_says_so_and_offers_a_rerun(app, server):
    saved = Path(__file__).parents[1] / "workspace/format-3/clinic.zip"
    import_analysis(Store(), io.BytesIO(saved.read_bytes()), "clinic")
    server.start()
    app.open("verdict")
    app.shows("This verdict was made by an earlier rule")
    app.screenshot("verdict-earlier")
    app.click("Get the verdict again")
    expect(app.main).not_to_contain_text("made by an earlier rule", timeout=600_000)
    app.shows("How to read it")
