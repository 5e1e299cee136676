from playwright.sync_api import expect

from tests.support.clinics import clinic


def test_a_new_user_gets_a_sample_size_in_two_clicks_and_a_verdict_leads_there(app, server):
    server.start()
    app.open()
    app.click("PBC study")
    app.go("Plan")
    app.has_in_view("For 80% power, one model needs about")
    app.has_charts(1)
    app.screenshot("plan")
    assert b"This design,312," in app.save_figure("CSV")[1].read_bytes()

    assert app.save_figure("PNG")[1].read_bytes().startswith(b"\x89PNG")

    app.fill("Hazard ratio per SD", "1")
    app.shows("A hazard ratio of 1 is no association")
    app.fill("Hazard ratio per SD", "1.5")
    app.choose("Variability", "Scatter")
    app.fill("Follow-up", "20")
    app.shows("not for one of 20 years")

    app.go("Verdict")
    app.click("Get the verdict")
    app.shows("more events, among subjects like these", seconds=600)
    app.screenshot("verdict-undetermined")
    app.click("Plan a larger study")
    app.unfold("A paragraph for your protocol")
    app.shows("a hazard ratio of 1.5 for death per SD of the curvature")


def test_readings_alone_serve_as_a_pilot_and_its_simulation_can_be_stopped(app, server):
    readings = clinic(160, spread=0.5)[["id", "year", "y"]].rename(columns={"y": "sbp"})
    server.start()
    app.open("plan")
    app.tick("My pilot has readings only")
    app.upload(0, "pilot.csv", readings.to_csv(index=False).encode())
    app.shows("Now give the share of subjects")
    app.fill("With an event", "30")
    app.choose("Variability", "Scatter")
    app.shows("With 160 subjects, and so about 48 events")

    app.click("Confirm by simulation")
    app.shows("Simulating studies", seconds=600)
    app.screenshot("plan-from-file")
    app.click("Cancel")
    app.go("Workspace")
    app.shows("Power for scatter: ratio 1.3, 160 subjects")
    app.go("Plan")
    expect(app.main.get_by_role("button", name="Restart")).to_be_visible()
