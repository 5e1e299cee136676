import re

import pandas as pd
from playwright.sync_api import expect

from tbwiv_core.workspace.store import Store

LESSONS = "variability", "joint-model", "fpca", "approaches", "curvature", "looic", "traps"


def finding(app):
    return app.main.locator(".st-key-finding").inner_text()


def test_each_lesson_fits_a_projector_and_answers_with_no_engine(app, server, tmp_path):
    server.start(TBWIV_CACHE=str(tmp_path / "empty"))
    app.open("learn")
    for number, address in enumerate(LESSONS, 1):
        app.click(re.compile(f"^{number}"), "radio")
        assert number == 1 or f"lesson={address}" in app.page.url
        app.has_charts(1)
        app.needs_no_scrolling()
        app.screenshot(f"lesson-{number}")
        assert not app.clipped(), address
        before = finding(app)
        if address == "approaches":
            app.tick("Mostly in one shape (Case 2)")
        elif address == "traps":
            app.choose("What is true", "Scatter really matters")
        else:
            app.slide("Components kept" if address == "fpca" else re.compile("."), "End")
        expect(app.main.locator(".st-key-finding")).not_to_have_text(before, use_inner_text=True)

    app.open("learn?lesson=joint-model")
    expect(app.page.get_by_text("regression dilution")).to_be_hidden()
    app.click("Would more patients cure")
    expect(app.page.get_by_text("regression dilution")).to_be_visible()
    assert not Store().datasets()


def test_a_simulated_study_keeps_its_form_and_is_fitted_beside_its_truth(app, server):
    server.start()
    app.open("simulations")
    app.choose("The hazard depends on", "current")
    app.fill("Subjects", "100")
    app.fill("With strength", "0")
    app.screenshot("learn-simulate")
    app.click("Simulate, and use")
    app.shows("The truth: Neither curvature nor scatter has any effect.")
    app.shows("100 subjects")
    assert Store().datasets()[0].name == "Case 1, current, α₂ = 0, n = 100"
    app.go("Simulations")
    expect(app.main.get_by_role("spinbutton", name="Subjects")).to_have_value("100")
    app.go("Fit")
    app.use_the_learned_spline()
    app.pick("No variability")
    app.click("Fit 1 model")
    app.has_finished_fits(1)
    app.open_first_fit()
    app.shows("and the truth is 0.")
    app.click("Subjects", "tab")
    expect(app.main.locator(".legendtext").last).to_have_text("Truth")
    app.screenshot("results-true-curves")
    app.click("Truth", "tab")
    app.shows("their slope on the truth is 0.")
    app.screenshot("results-truth")


def test_a_small_simulation_study_outlasts_a_refresh(app, server):
    server.start()
    app.open("simulations")
    app.click("Many studies", "tab")
    app.fill("Replicates", "2")
    app.fill("Subjects", "60")
    app.click("Run 8 fits")
    app.shows("Fitting the replicates", seconds=300)
    app.open("simulations")
    app.shows("Finished", seconds=600)
    app.has_charts(2)
    app.screenshot("simulations")
    table = pd.read_csv(app.download("Summary")).query("parameter == 'alpha_wiv'")
    assert table["model"].tolist() == ["true", "fpca", "adaptive"]
    assert table["paper_bias"].tolist()[:2] == [0, 0.19]
