from tests.support.wards import ward_tables, workbook

PAGES = "Data", "FPCA", "Explore", "Verdict", "Fit", "Results", "Compare", "Predict", "Report"
MORE = "Screen", "Plan", "Learn", "Simulations", "Workspace"


def test_nothing_is_clipped_on_any_page_or_tab(app, server):
    clipped = {}

    def look(name):
        app.screenshot(f"tour-{name}")
        if found := app.clipped():
            clipped[name] = found

    server.start()
    app.open()
    app.upload(0, "heart failure.xlsx", workbook(*ward_tables(200)[:2]))
    for step in range(1, 6):
        look(f"step-{step}")
        app.click("Next" if step < 5 else "Get the verdict")
    app.shows("Make the report", seconds=600)
    app.go("Fit")
    app.click("Fit 2 models")
    app.has_finished_fits(2)
    for page in (*PAGES, *MORE):
        app.go(page)
        look(page)
        for tab in app.main.get_by_role("tab").all_inner_texts()[1:]:
            app.click(tab, "tab")
            look(f"{page}-{tab}")
    assert not clipped, "\n".join(f"{name}: {found}" for name, found in clipped.items())
