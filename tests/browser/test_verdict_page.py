from playwright.sync_api import expect


def test_two_clicks_from_the_example_to_a_verdict_that_heads_the_report(app, server):
    server.start()
    app.open()
    app.click("PBC study")
    app.click("Get the verdict")
    app.shows("With 140 events, one model could detect")
    app.screenshot("verdict-running")
    app.shows("No link was found between the curvature of log bilirubin", seconds=600)
    app.shows("The link between the scatter of log bilirubin and death is fragile")
    app.has_charts(1)
    app.screenshot("verdict")

    app.click("Definition of curvature")
    app.page.get_by_role("combobox", name="Curvature").click()
    app.page.get_by_role("option", name="Cumulative").click()
    app.shows("Get the verdict")
    app.screenshot("verdict-start")

    app.open("verdict")
    app.click("Make the report")
    app.shows("The verdict followed")
    app.screenshot("report-verdict")
    report = app.download("Report (HTML)").read_text(encoding="utf-8")
    app.page.set_content(report)
    expect(app.page.get_by_role("heading", level=2).first).to_have_text("Conclusion")
    expect(app.page.locator("figure > svg")).to_have_count(2)


def test_a_student_springs_a_trap_and_the_verdict_catches_it(app, server):
    server.start()
    app.open("learn")
    app.click("Traps", "tab")
    app.screenshot("learn-traps")
    app.click("Spring the trap")
    app.shows("but does not hold beside a U-shaped or bent risk", seconds=600)
    app.screenshot("verdict-trap")

    app.go("Fit")
    app.pick("No variability")
    app.click("Fit 1 model")
    expect(app.main.get_by_role("button", name="Open")).to_have_count(1, timeout=300_000)
    app.click("Open")
    app.shows("goes with a higher risk of the event, beyond its level, in this model")
    app.shows("The verdict on curvature is 'fragile'")
    app.screenshot("results-outweighed")
