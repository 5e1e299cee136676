"""Empty states, bad input, awkward text, and fits that go wrong."""

import sys
import zipfile
from dataclasses import replace
from subprocess import run

import pytest
from playwright.sync_api import expect

import tbwiv_core as tbwiv
from tbwiv_core.workspace.tasks.lanes import Lane
from tests.support.studies import AWKWARD, ROOT, wait_until


def test_bad_files_get_their_cause_and_an_example_is_one_click(app, server):
    server.start()
    for page in ("results", "explore", "fit", "compare"):
        app.open(page)
        app.shows("There are no data yet")
    app.click("Choose data")
    for content, message in {
        "": "study.csv is empty",
        "id,time,marker,event\n1,0,1,1\n1,1,2,1\n": "Choose the column for the follow-up time",
        "id,time,marker,followup,event\n1,0,1,2,1\n1,1,2,2,1\n1,2,<0.5,2,1\n": "'<0.5' in row 4",
        "id,time,marker,followup,event\n1,0,1,2,0\n1,1,2,2,0\n": "There are no events",
    }.items():
        app.upload(0, "study.csv", content.encode())
        if content:
            app.step("Summary")
        app.shows(message)
        app.click("Discard")
    app.click("CF-like")
    app.shows("1,000 subjects")
    app.go("Fit")
    app.shows("To be fitted (automatic): FPCA")
    app.go("Data")
    app.click("Change how it is read")
    app.click("Next")
    app.tick("Take the log of the marker")
    app.shows("Cannot take the log")


def test_awkward_text_stays_text_and_poor_fits_say_so(app, server, hold):
    study, brief = tbwiv.simulate(2, n=60), tbwiv.Sampling(warmup=50, draws=50, extend=1)
    visits, columns = (
        study.visits.rename(columns={"marker": AWKWARD}),
        replace(study.columns, marker=AWKWARD),
    )
    for subjects in (study.subjects[1:], study.subjects):
        cohort = tbwiv.load_cohort(visits, columns, subjects=subjects)
        tbwiv.Workspace().fit(
            cohort, tbwiv.ModelSpec(approach="linear"), brief, name=f"{len(subjects)} people"
        )
    release = hold(*Lane)  # or the longer fit could end before it is cancelled
    server.start()

    app.open("compare")
    app.main.get_by_text("Choose the fits").click()
    app.page.wait_for_timeout(800)  # it slides open
    app.screenshot("compare-one")
    app.choose("Fits", "59 people")
    app.shows("they have different subjects (60 and 59, 59 in common)")

    app.go("Results")
    app.shows("This fit has not converged")
    expect(app.main.locator(".ytick").first).to_contain_text(AWKWARD)
    assert AWKWARD in app.page.get_by_test_id("stSidebar").inner_text().replace("\u2060", "")
    app.screenshot("results-not-converged")

    app.click("Run it for longer")
    app.click("Cancel")
    app.shows("Cancelled")
    app.click("Restart")
    release()
    app.has_finished_fits(2)


@pytest.mark.parametrize("start", ["streamlit", "wheel"])
def test_however_it_starts_it_is_themed_and_local(app, server, tmp_path, start):
    if start == "streamlit":
        options = ["--server.headless=true", "--server.port"]
        server.start([sys.executable, "-m", "streamlit", "run", ROOT / "app.py", *options])
    else:
        run(
            [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path],
            cwd=ROOT,
            check=True,
        )
        with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
            wheel.extractall(tmp_path / "site")
        server.start(PYTHONPATH=str(tmp_path / "site"), STREAMLIT_SERVER_ADDRESS="127.0.0.2")
    assert set() < server.addresses() <= {"127.0.0.1", "::1"}
    assert [server.status_for(host) for host in ("127.0.0.1", "[::1]", "a.test")] == [200, 200, 400]
    app.open("fit")
    expect(app.main.get_by_role("button", name="Choose data")).to_have_css(
        "background-color", "rgb(15, 110, 132)"
    )
    app.click("Choose data")
    app.shows("Upload your study")


def test_it_opens_a_browser_and_the_user_can_allow_another_host_name(server, tmp_path):
    (browser := tmp_path / "browser").write_text('#!/bin/sh\necho "$1" > draft; mv draft opened')
    browser.chmod(0o755)
    command = [sys.executable, "-m", "tbwiv_core", "app", "--allow-host", "lab.test", "--port"]
    server.start(command, BROWSER=str(browser), STREAMLIT_SERVER_HEADLESS="false")
    assert [server.status_for(host) for host in ("lab.test", "a.test")] == [200, 400]
    wait_until((tmp_path / "opened").exists)
    assert (tmp_path / "opened").read_text().strip() == server.url
