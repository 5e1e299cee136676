"""One upload, in short steps, and then many questions."""

from playwright.sync_api import expect

from tbwiv_core.workspace.deleting import delete_study
from tbwiv_core.workspace.store import Store
from tests.support.app import App
from tests.support.studies import shared_file
from tests.support.wards import ward_tables, workbook


def through_the_steps(app, name):
    """By Next alone, which is four clicks."""
    for step in range(1, 6):
        app.needs_no_scrolling()
        app.screenshot(f"{name}-step-{step}")
        if step < 5:
            app.click("Next")


def is_asking(app, *names):
    for label, name in zip(("Marker", "Outcome", "Subgroup"), names, strict=True):
        expect(app.main.get_by_role("combobox", name=label).first).to_have_value(name)


def ask_what_follows(app):
    app.unfold("Is it graded?")
    app.shows("In the highest quartile of scatter")
    app.unfold("How much does it matter?")
    app.shows("highest quartile of scatter, at about the same level")
    app.unfold("For whom?")
    app.choose("Split by", "Gender")
    app.click("Compare the subgroups")
    app.shows("the ratio for scatter differs by Gender (p")
    app.screenshot("ward-details")


def test_a_screen_leads_to_a_verdict_that_is_then_adjusted_for_another_marker(app, server):
    server.start()
    app.open()
    app.upload(0, "heart failure.xlsx", workbook(*ward_tables(200)[:2]))
    app.step("Summary")
    app.click("Save and continue")
    app.go("Screen")
    app.click("Run the screen")
    app.shows("q under 0.05", seconds=300)
    app.screenshot("screen")
    app.choose("Marker", "sodium")
    app.click("Verdict")
    is_asking(app, "potassium", "admission", "everyone")
    app.click("Get the verdict")
    app.shows("Make the report", seconds=600)
    app.unfold("Is it another marker?")
    app.choose("Adjust for the level of", "sodium")
    app.click("Get the adjusted verdict")
    app.shows("once adjusted for sodium", seconds=600)
    app.screenshot("ward-adjusted")
    app.click("Make the report")
    report = app.download("Report (HTML)").read_text(encoding="utf-8")
    for text in ("Screen of 4 questions", "once adjusted for sodium"):
        assert text in report


def test_a_workbook_is_uploaded_once_and_each_tab_asks_its_own_questions(app, server):
    tests, patients, truth = ward_tables()
    tests["Value"] = tests["Value"].astype(object).mask(tests.index.isin([1, 3]), "<120")
    counts = truth["cause"].value_counts()
    server.start()
    app.open()
    app.upload(0, "heart failure.xlsx", workbook(tests, patients))
    through_the_steps(app, "ward")
    app.shows(f"({counts[1]} subjects). A competing event is death ({counts[2]} subjects)")
    app.click("Get the verdict")
    app.shows("Make the report", seconds=600)
    app.shows("More scatter of potassium goes with a higher risk of admission", seconds=5)
    app.screenshot("ward-verdict")
    ask_what_follows(app)

    app.choose("Subgroup", "Gender is Female")
    app.shows("Get the verdict")
    other = App(app.page.context, server)
    other.open("explore")
    other.choose("Outcome", "death")
    other.choose("Marker", "sodium")
    other.shows("'<120' in row")
    other.has_charts(0)
    other.screenshot("ward-refused")
    other.click("Leave them out")
    other.has_charts(2)
    for tab in (app, other):
        tab.page.reload()
    is_asking(app, "potassium", "admission", "Gender is Female")
    is_asking(other, "sodium", "death", "Gender is Female")

    other.click("All readings")
    other.page.get_by_role("spinbutton", name="Exposure window").fill("3")
    other.page.get_by_role("button", name="Ask this").filter(visible=True).click()
    other.shows("Readings to 3")
    app.choose("Subgroup", "everyone")
    app.shows("More scatter of potassium")

    other.go("Data")
    other.click("PBC study")
    other.go("Workspace")
    other.screenshot("ward-workspace")
    delete_study(Store(), Store().studies()[0])
    app.page.reload()
    app.shows("What was open here has been deleted")
    expect(app.main).not_to_contain_text("bilirubin")


def test_a_transplant_workbook_needs_no_choice_on_the_way_to_its_verdict(app, server):
    content = shared_file("files/kidney.xlsx").read_bytes()
    server.start()
    app.open()
    app.upload(0, "kidney.xlsx", content)
    through_the_steps(app, "kidney")
    for count in (136, 53, 211):
        app.shows(f"({count} subjects)")
    app.click("Get the verdict")
    app.shows("Make the report", seconds=600)
    app.shows("tacrolimus goes with a higher risk of graft failure", seconds=5)
    app.screenshot("verdict-kidney")


def test_readings_that_end_early_are_offered_a_window(app, server):
    tests, patients, _ = ward_tables(100)
    started = tests["Hospital no"].map(patients.set_index("Hospital no")["Referral date"])
    early = tests[(tests["Collected"] - started).dt.days < 700]
    server.start()
    app.open()
    app.upload(0, "early.xlsx", workbook(early, patients))
    app.step("What was measured")
    app.choose("Test", "Sodium")
    app.page.reload()  # it loses neither the step nor the choice
    expect(app.main.get_by_role("combobox", name="Test")).to_have_value("Sodium")
    app.step("Summary")
    app.screenshot("window-offer")
    app.click("Use an exposure window until 1.7 (leaves out")
    app.click("Save and continue")
    app.choose("Marker", "potassium")
    app.shows("Readings to 1.7")
    expect(app.main).not_to_contain_text("extrapolated")
