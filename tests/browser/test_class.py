"""A class: each browser sees only its own work, and nobody sees the lecturer's."""

import sys
from contextlib import contextmanager

from playwright.sync_api import expect

import tbwiv_core as tbwiv
from tbwiv_core.common.paths import cache_root
from tbwiv_core.workspace.store import Store
from tests.support.app import App
from tests.support.studies import wait_until
from tests.support.wards import ward_tables, workbook

PAGES = "", "fpca", "fit", "compare", "results", "verdict", "report", "explore", "predict", "screen"


def start_class(server, *options):
    app = [sys.executable, "-m", "tbwiv_core", "app", "--no-browser"]
    server.start([*app, "--class", *options, "--port"])
    (folder,) = (cache_root() / "classes").glob(f"*-{server.process.pid}-*")
    return folder


@contextmanager
def another_browser(browser, server):
    with browser.new_context(viewport={"width": 1366, "height": 768}) as context:
        yield App(context, server)


def text_of(app):
    return app.page.locator("body").inner_text().replace("\u2060", "")


def rename_study(app, name):
    app.go("Workspace")
    app.click("Rename")
    app.page.get_by_role("dialog").get_by_role("textbox").fill(name)
    app.in_dialog("Save the name")


def test_no_page_and_no_address_shows_anothers_work_or_the_lecturers(app, server, browser):
    lecturers = Store().add(tbwiv.simulate(2, n=50).cohort(), "Lecturer secret")
    folder = start_class(server)
    assert server.addresses() <= {"127.0.0.1", "::1"}
    app.open()
    expect(app.page.locator("input[type=file]")).to_have_count(0)
    app.screenshot("class-home")
    app.click("PBC study")
    app.click("Get the verdict")
    app.shows("Make the report", seconds=600)
    rename_study(app, "Ann secret")
    app.screenshot("class-workspace")
    anns = app.page.url.partition("?")[2]

    with another_browser(browser, server) as ben:
        addresses = [f"{page}?{anns}" for page in (*PAGES, "workspace")]
        addresses += [f"workspace?study={id}&question={id}" for id in (lecturers.id, "../common")]
        for address in addresses:
            ben.open(address)
            assert "secret" not in text_of(ben), address
            assert "312 subjects" not in text_of(ben), address
        ben.shows("Nothing is saved yet")
        expect(ben.page.locator("input[type=file]")).to_have_count(0)

        ben.open()
        ben.click("PBC study")
        ben.click("Get the verdict")
        ben.shows("Make the report")
        assert len(list(folder.glob("common/datasets/*/verdicts/*"))) == 1
        ben.open(f"workspace?{anns}")
        assert "secret" not in text_of(ben)
        ben.click("Delete")
        ben.in_dialog("Yes, delete")
        ben.shows("Nothing is saved yet")

    app.open("verdict")  # a reload, with nothing in the address
    app.shows("Make the report")
    app.go("Workspace")
    app.shows("Ann secret")
    server.process.terminate()
    wait_until(lambda: not folder.exists())
    assert [dataset.name for dataset in Store().datasets()] == ["Lecturer secret"]


def test_a_student_at_the_limit_holds_up_nobody_and_an_upload_stays_with_its_owner(
    app, server, browser
):
    start_class(server, "--allow-uploads")
    app.open("simulations")
    app.fill("Subjects", "5000")
    app.click("Simulate, and use")
    app.shows("In a class, a study can have 2,500 subjects")
    app.click("Many studies", "tab")
    app.fill("Replicates", "11")
    app.click("Run 44 fits")
    app.shows("In a class, a simulation study can have 40 fits")
    app.fill("Replicates", "10")
    app.fill("Subjects", "2500")
    app.click("Run 40 fits")
    app.shows("Fitting the replicates", seconds=300)

    with another_browser(browser, server) as ben:
        ben.open()
        ben.upload(0, "ben secret.xlsx", workbook(*ward_tables(100)[:2]))
        ben.step("Summary")
        with another_browser(browser, server) as thief:
            thief.open(f"?{ben.page.url.partition('?')[2]}")
            assert "upload=" in ben.page.url
            assert "secret" not in text_of(thief)
        ben.click("Get the verdict")
        ben.shows("Make the report", seconds=300)
    app.shows("Fitting the replicates")
    assert "secret" not in text_of(app)
    server.process.terminate()
    server.process.wait(60)
