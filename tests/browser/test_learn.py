import re

from playwright.sync_api import expect


def slide(app, label, key):
    app.main.get_by_role("slider", name=label).first.press(key)
    app.page.wait_for_timeout(500)
    app.settle()


def test_a_lesson_from_two_patients_to_a_fit_beside_its_truth(app, server):
    server.start()
    app.open("learn")
    app.shows("A: readings with an SD of 0.70, an average curvature of 0.10")
    app.has_charts(1)
    app.screenshot("learn-idea")
    slide(app, "Measurement noise", "End")
    app.shows(re.compile(r"A: readings with an SD of 2\.0\d, an average curvature of 0\.10"))
    slide(app, "Size of the swings", "End")
    app.shows("an average curvature of 2.01")

    app.click("The approaches", "tab")
    for approach in ("P-spline", "FPCA", "SMRE"):
        app.click(approach, "radio")
        app.has_charts(3)
        app.screenshot(f"learn-{approach}")

    app.click("Simulate", "tab")
    for label, value in {"Subjects": "100", "With strength": "0"}.items():
        app.main.get_by_role("spinbutton", name=label).fill(value)
        app.page.keyboard.press("Enter")
        app.settle()
    app.screenshot("learn-simulate")
    app.click("Simulate, and use")
    app.shows("α₂ = 0: 100 subjects")
    app.go("Fit")
    app.tick("No variability")
    app.click("Quick", "radio")
    app.click("Fit 1 model")
    expect(app.main.get_by_role("button", name="Open")).to_have_count(1, timeout=300_000)
    app.click("Open")
    app.click("Subjects", "tab")
    expect(app.main.locator(".legendtext").last).to_have_text("Truth")
    app.screenshot("results-true-curves")
    app.click("Truth", "tab")
    app.shows("their slope on the truth is 0.")
    app.screenshot("results-truth")
