import re

import pandas as pd
from playwright.sync_api import expect


def test_a_lesson_from_two_patients_to_a_fit_beside_its_truth(app, server):
    server.start()
    app.open("learn")
    app.shows("A: readings with an SD of 0.70, an average curvature of 0.10")
    app.has_charts(1)
    app.screenshot("learn-idea")
    app.slide("Measurement noise", "End")
    app.shows(re.compile(r"A: readings with an SD of 2\.0\d, an average curvature of 0\.10"))
    app.slide("Size of the swings", "End")
    app.shows("an average curvature of 2.01")

    app.click("The approaches", "tab")
    for approach in ("P-spline", "FPCA", "Adaptive", "SMRE"):
        app.click(approach, "radio")
        app.has_charts(3)
        app.screenshot(f"learn-{approach}")

    app.click("Simulate", "tab")
    app.fill("Subjects", "100")
    app.fill("With strength", "0")
    app.screenshot("learn-simulate")
    app.click("Simulate, and use")
    app.shows("α₂ = 0")
    app.shows("100 subjects")
    app.go("Fit")
    app.use_the_learned_spline()
    app.pick("No variability")
    app.click("Fit 1 model")
    app.has_finished_fits(1)
    app.open_first_fit()
    app.click("Subjects", "tab")
    expect(app.main.locator(".legendtext").last).to_have_text("Truth")
    app.screenshot("results-true-curves")
    app.click("Truth", "tab")
    app.shows("their slope on the truth is 0.")
    app.screenshot("results-truth")


def test_a_small_simulation_study_outlasts_a_refresh(app, server):
    server.start()
    app.open("simulations")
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
