"""The installed app under Wine, used from this system's Chromium, for scripts/platforms/wine."""

import os
import re
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
from playwright.sync_api import expect, sync_playwright

import tbwiv_core as tbwiv
from tbwiv_core.fits.agreement import MOST_ERRORS, agreement
from tbwiv_core.workspace.files import read_json
from tbwiv_core.workspace.question_results import QuestionResults
from tbwiv_core.workspace.store import Store
from tests.support.app import App, is_listening
from tests.support.studies import wait_until

PATIENCE = 900  # seconds, for a step that compiles
TBWIV = r"installé\Scripts\tbwiv.exe"


class Windows:
    """The installed wheel, with an empty workspace."""

    def __init__(self, folder):
        self.folder, self.workspace = folder, folder / "données privées"
        shutil.rmtree(self.workspace, ignore_errors=True)
        self._environment = os.environ | {
            "TBWIV_HOME": rf"C:\{folder.name}\{self.workspace.name}",
            "TBWIV_CACHE": rf"C:\{folder.name}\mémoire cache",
        }
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.port = probe.getsockname()[1]
        self.url = f"http://localhost:{self.port}"

    def start(self, *command, **environment):
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        environment = self._environment | environment
        return subprocess.Popen(["wine", *command], cwd=self.folder, env=environment, **pipes)

    def run(self, *command, status=0, **environment):
        process = self.start(*command, **environment)
        output = process.communicate()[0].decode("utf-8")
        assert process.returncode == status, output
        return output

    def python(self, code):
        return self.run(r"installé\Scripts\python.exe", "-c", code).strip()

    def worker(self):
        """Windows' id for the process that is sampling."""
        found = []

        def is_sampling():
            notes = map(read_json, self.workspace.glob("datasets/*/fits/*/status.json"))
            found.extend(note["process"][0] for note in notes if note.get("fraction"))
            return found

        wait_until(is_sampling, PATIENCE)
        return found[0]


def done(step):
    print(f"{time.strftime('%H:%M:%S')} {step}", flush=True)


def has_finished(app, count):
    opens = app.finished_fits
    expect(opens).to_have_count(count, timeout=1000 * PATIENCE)


def verdict_and_fits(app):
    app.open()
    app.click("PBC study")
    app.click("Get the verdict")
    app.shows("cannot tell whether the curvature of log bilirubin", seconds=PATIENCE)
    app.shows(re.compile(r"The link between the scatter of log bilirubin and [\w ]+ is fragile"))
    done("PBC has its verdict.")
    app.go("Fit")
    app.click("Fit 2 models")
    has_finished(app, 2)
    done("Two instant fits finished.")


def cancel_kill_and_recover(app, windows):
    """Returns the id of the worker that takes over."""
    sampling = re.compile(r"(Warming up|Sampling)(…|, about)")
    app.pick("No variability")
    app.set_engine("NUTS")
    app.click("Fit 1 model")
    app.shows(sampling, seconds=PATIENCE)
    first = windows.worker()
    app.click("Cancel")
    app.shows("Cancelled")
    wait_until(lambda: not list(windows.workspace.glob("datasets/*/fits/*/status.json")))
    done("A sampled fit was cancelled.")

    app.click("Restart")
    assert windows.worker() == first, "cancelling ended the worker"
    windows.run("taskkill", "/F", "/PID", str(first))
    app.shows("Interrupted")
    app.click("Restart")
    app.shows(sampling, seconds=PATIENCE)
    second = windows.worker()
    assert second != first
    has_finished(app, 3)
    done("Its worker was killed, and a new one finished it.")
    app.go("Results")
    app.shows("bilirubin")
    return second


def use_the_app(windows):
    server = windows.start(TBWIV, "app", "--no-browser", "--port", str(windows.port))
    echo = subprocess.Popen(["cat"], stdin=server.stdout)
    wait_until(lambda: is_listening(windows.port))
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=["--disable-background-networking"]
        )
        app = App(browser.new_context(viewport={"width": 1400, "height": 1000}), windows)
        try:
            verdict_and_fits(app)
            worker = cancel_kill_and_recover(app, windows)
        finally:
            app.page.screenshot(path=windows.folder / "last-page.png")
        assert not app.outside_requests
    # The server alone is killed. Its output closes only when the worker has ended too.
    windows.python(
        f"import psutil; [each for each in psutil.Process({worker}).parents() "
        "if 'streamlit' in each.cmdline()][0].kill()"
    )
    echo.wait(PATIENCE)
    done("The worker ended with the server.")


def compare_with_this_system(windows):
    store = Store(windows.workspace)
    (dataset,) = store.datasets()
    cohort = dataset.cohort()
    for task in store.fit_tasks():
        there, here = task.result(cohort), tbwiv.fit(cohort, task.spec, task.sampling)
        gap = agreement(there, here)["errors_apart"].max()
        level = [fit.parameters.loc["alpha_level", "mean"] for fit in (there, here)]
        done(
            f"{task.label} ({task.size}): α₁ is {level[0]:.4f} under Wine and {level[1]:.4f} here. "
            f"The means are at most {gap:.2f} Monte Carlo errors apart."
        )
        assert gap < MOST_ERRORS
    (there,), here = QuestionResults(store, dataset).verdicts.values(), tbwiv.verdict(cohort)
    gap = np.log(there.ratios / here.ratios).abs().max().max()
    done(f"The verdict's log ratios and their limits differ by at most {gap:.1e}.")
    assert there.finding == here.finding


def use_the_command_line(windows):
    home = windows.python("import tbwiv_core; print(ascii(tbwiv_core.__file__))")
    assert r"install\xe9" in home, f"{home} is not the wheel's"
    report = windows.run(TBWIV, "doctor")
    print(report, flush=True)
    assert "α₁" in report
    overrides = os.environ["WINEDLLOVERRIDES"] + ";msvcp140=d"
    assert "Visual C++ runtime" in windows.run(TBWIV, "list", status=2, WINEDLLOVERRIDES=overrides)
    done("Piped output has its Greek, and a missing C++ runtime is named.")


if __name__ == "__main__":
    expect.set_options(timeout=120_000)
    installation = Windows(Path(sys.argv[1]))
    use_the_command_line(installation)
    use_the_app(installation)
    compare_with_this_system(installation)
