"""How long the app takes to start and to redraw, as seen in Chromium."""

import os
import shutil
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

import numpy as np
from playwright.sync_api import Page, sync_playwright

_PAGES = ("Explore", "Fit", "Compare", "Data", "Predict", "Report", "Results")
_TABS = ("Population", "Diagnostics", "Subjects")
_WORKER_SECONDS = 20  # it warms up beside the first page


def screen_seconds(workspace: Path) -> dict[str, float]:
    """The workspace holds a study with two fits. Redraws are the slowest of their kind."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page, started = browser.new_page(), time.perf_counter()
        with _server(workspace) as url:
            page.goto(url)
            page.get_by_text("Upload your study").wait_for()
            found = {"start": time.perf_counter() - started}
            time.sleep(_WORKER_SECONDS)
            links = [page.get_by_test_id("stSidebarNav").get_by_text(name) for name in _PAGES]
            links += [page.get_by_role("tab", name=name) for name in _TABS]
            for visit in ("first", "again"):
                found[visit] = max(_redraw(page, link.click) for link in links)
            subjects = [_redraw(page, partial(_next_subject, page, n)) for n in range(11, 16)]
            _redraw(page, links[_PAGES.index("Predict")].click)
            slide = partial(page.get_by_role("slider", name="Landmark").press, "ArrowRight")
            slides = [_redraw(page, slide) for _ in range(5)]
            return found | {"subject": float(np.max(subjects)), "landmark": float(np.max(slides))}


@contextmanager
def _server(workspace: Path) -> Iterator[str]:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    command = [sys.executable, "-m", "tbwiv_core", "app", "--no-browser", f"--port={port}"]
    environment = os.environ | {"TBWIV_HOME": str(workspace)}
    with subprocess.Popen(command, env=environment, stdout=subprocess.DEVNULL) as process:
        try:
            while process.poll() is None:
                with suppress(OSError), socket.create_connection(("localhost", port)):
                    break
                time.sleep(0.02)
            yield f"http://localhost:{port}"
        finally:
            process.terminate()


def _next_subject(page: Page, number: int) -> None:
    page.get_by_role("combobox", name="Subject").fill(f"{number} (")
    page.get_by_role("option").first.click()


def _redraw(page: Page, act: Callable[[], None]) -> float:
    """From the script's start to its end, by the page's own clock."""
    page.evaluate("""() => {
        const app = document.querySelector('[data-testid=stApp]');
        window.marks = [];
        window.watcher?.disconnect();
        window.watcher = new MutationObserver(() => marks.push(performance.now()));
        watcher.observe(app, {attributeFilter: ['data-test-script-state']});
    }""")
    act()
    page.wait_for_function(
        "marks.length && document.querySelector('[data-test-script-state=notRunning]')"
    )
    page.wait_for_timeout(1000)
    return float(page.evaluate("marks.at(-1) - marks[0]")) / 1000
