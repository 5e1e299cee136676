"""A real server and Debian's Chromium. TBWIV_SCREENSHOTS names a folder for screenshots."""

import os
import shutil
from itertools import product

import pytest
from playwright.sync_api import expect, sync_playwright

from tbwiv_core.workspace.store import Store
from tbwiv_core.workspace.tasks.lanes import LaneLock
from tbwiv_core.workspace.worker import worker_count
from tests.support.app import App, Server

expect.set_options(timeout=60_000)


@pytest.fixture(scope="session")
def browser():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if path is None and not os.environ.get("CI"):
        pytest.skip("Chromium is not on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=path, args=["--disable-background-networking"]
        )


@pytest.fixture
def server(tmp_path):
    running = Server(tmp_path)
    yield running
    running.stop()


@pytest.fixture
def hold():
    """Take these lanes of every worker, so that their tasks wait. It returns what frees them."""
    places = []

    def take(*lanes):
        for slot, lane in product(range(worker_count()), lanes):
            places.append(LaneLock(Store().path, slot))
            assert places[-1].move_to(lane)
        return release

    def release():
        for place in places:
            place.leave()

    yield take
    release()


@pytest.fixture
def app(browser, server, request):
    """Every test also checks that the page asked nothing of any other host."""
    with browser.new_context(viewport={"width": 1366, "height": 768}) as context:
        driver = App(context, server)
        yield driver
        driver.screenshot(f"last-of-{request.node.name}")
        assert not driver.outside_requests
