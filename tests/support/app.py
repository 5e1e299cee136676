"""Starting the app, and using it as a person would."""

import os
import re
import socket
import subprocess
import sys
from contextlib import closing, suppress
from http.client import HTTPConnection
from pathlib import Path

import psutil
from playwright.sync_api import expect
from tenacity import Retrying, stop_after_attempt

from tbwiv_core.workspace.files import is_alive
from tests.support.studies import wait_until

# With no graphics card, a spinner would take a core from the fit that it waits for.
_NO_ANIMATION = """
const sheet = new CSSStyleSheet();
sheet.replaceSync("* { animation: none !important; transition: none !important }");
document.adoptedStyleSheets.push(sheet);
"""
# Words that their box cuts off, and words that leave their figure.
_CLIPPED = """main => [...main.querySelectorAll('*')].filter(each => {
    if (!each.checkVisibility({visibilityProperty: true}) || each.clientWidth == 1) return false;
    if (each.matches('input[type=file]')) return false;  // an uploader hides its own
    if (each.matches('svg.main-svg text')) {
        const own = each.getBoundingClientRect();
        const figure = each.closest('svg.main-svg').getBoundingClientRect();
        return own.width && (own.left < figure.left - 2 || own.right > figure.right + 2);
    }
    const style = getComputedStyle(each), scrolls = style.overflowX == 'auto';
    if (style.overflowX == 'visible' || each.closest('.katex, pre')) return false;
    return each.scrollWidth > each.clientWidth + (scrolls ? 16 : 2);  // a row's last margin
}).map(each => (each.value || each.textContent).slice(0, 80)).filter(Boolean)"""
_LINKED_FROM = {"Screen": ("Verdict", "Screen every"), "Simulations": ("Learn", "Simulate studies")}
# What a reader has to read: all that is in view or below it, but for tables, figures and formulas.
_PROSE = """main => {
    const hidden = [...main.querySelectorAll('table, .js-plotly-plot, .katex')];
    hidden.push(...main.querySelectorAll('[data-testid=stIconMaterial]'));
    hidden.forEach(each => each.style.setProperty('display', 'none'));
    const text = main.innerText;
    hidden.forEach(each => each.style.removeProperty('display'));
    return text;
}"""


def is_listening(port):
    with socket.socket() as probe:
        return not probe.connect_ex(("127.0.0.1", port))


class Server:
    """``tbwiv app``, started in a folder that is not the project's."""

    def __init__(self, folder):
        self.folder, self.process = folder, None
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            self.port = probe.getsockname()[1]
        self.url = f"http://localhost:{self.port}"

    def start(self, command=None, **environment):
        command = command or [sys.executable, "-m", "tbwiv_core", "app", "--no-browser", "--port"]
        self.process = subprocess.Popen(
            [*command, str(self.port)], cwd=self.folder, env=os.environ | environment
        )
        wait_until(lambda: is_listening(self.port) or self.process.poll() is not None)

    def addresses(self):
        process = psutil.Process(self.process.pid)  # on Windows, it only starts the server
        connections = []
        for member in [process, *process.children(recursive=True)]:
            with suppress(psutil.NoSuchProcess):
                connections += member.net_connections()
        return {each.laddr.ip for each in connections if each.status == psutil.CONN_LISTEN}

    def status_for(self, host):
        """How it answers, on its own port, a request that calls it by this name."""
        with closing(HTTPConnection("localhost", self.port)) as connection:
            connection.request("GET", "/", headers={"Host": f"{host}:{self.port}"})
            return connection.getresponse().status

    def stop(self):
        """Kill it outright: its workers must end by themselves."""
        if self.process and self.process.poll() is None:
            workers = psutil.Process(self.process.pid).children(recursive=True)
            self.process.kill()
            self.process.wait()
            wait_until(lambda: not any(is_alive(worker.pid) for worker in workers))


class App:
    def __init__(self, context, server):
        self.server, self.outside_requests = server, []
        context.route(lambda url: not url.startswith(server.url), self._refuse)
        self.page = context.new_page()
        self.page.add_init_script(_NO_ANIMATION)
        self.page.set_default_timeout(60_000)
        self.main = self.page.get_by_test_id("stMain")

    def _refuse(self, route):
        self.outside_requests.append(route.request.url)
        route.abort()

    def open(self, path=""):
        self.page.goto(f"{self.server.url}/{path}")
        expect(self.main.get_by_role("heading", level=1)).to_be_visible()
        self.settle()

    def settle(self):
        """Wait for the script to finish, and check that it did not fail."""
        self.page.wait_for_timeout(400)
        expect(self.page.get_by_test_id("stApp")).to_have_attribute(
            "data-test-script-state", "notRunning"
        )
        expect(self.page.get_by_test_id("stException")).to_have_count(0)
        expect(self.main).not_to_contain_text("Something went wrong")

    def go(self, title):
        """By the menu, or by the link of a page that is not in it."""
        if title in _LINKED_FROM:
            page, link = _LINKED_FROM[title]
            self.go(page)
            self.click(link, "link")
        else:
            self.page.locator(".st-key-menu").get_by_text(title, exact=True).click()
        titles = re.compile("^(Data|TB-WIV)$") if title == "Data" else title
        expect(self.main.get_by_role("heading", level=1)).to_have_text(titles)
        self.settle()

    def click(self, name, role="button"):
        self.main.get_by_role(role, name=name).first.click()
        self.settle()

    def in_dialog(self, button):
        self.page.get_by_role("dialog").get_by_role("button", name=button).click()
        expect(self.page.get_by_role("dialog")).to_have_count(0)
        self.settle()

    def reconnect(self):
        """Wait for the tab to find a server that has started again."""
        expect(self.page.get_by_test_id("stApp")).to_have_attribute(
            "data-test-connection-state", "CONNECTED", timeout=120_000
        )
        self.settle()

    def choose_study(self, name):
        self.page.get_by_test_id("stSidebar").get_by_role("combobox", name="Study").click()
        self.page.get_by_role("option", name=name).click()
        self.settle()

    def step(self, title):
        """Go to a step of an upload."""
        self.main.get_by_role("radio", name=title).click()
        self.settle()

    def unchoose(self, *options):
        """Take these out of the list that has them."""
        for option in options:
            self.main.get_by_role("button", name=f"Remove {option}").click()
            self.settle()

    def needs_no_scrolling(self):
        bottom = (
            "e => e.querySelector('[data-testid=stVerticalBlock]').getBoundingClientRect().bottom"
        )
        assert self.main.evaluate(bottom) + self.main.evaluate("e => e.scrollTop") <= 768

    def tick(self, label):
        self.main.locator("label").filter(has=self.page.get_by_text(label, exact=True)).click()
        self.settle()

    def pick(self, label, nth=0):
        """Switch one of the Fit page's choices on or off."""
        pills = self.main.get_by_test_id("stButtonGroup").get_by_text(label, exact=True)
        if not pills.first.is_visible():
            self.unfold("Our extensions")
        pills.nth(nth).click()
        self.settle()

    def unfold(self, title):
        self.main.locator("summary").filter(has_text=title).click()
        self.settle()

    def use_the_learned_spline(self):
        """In place of the paper's approach that the Fit page starts with."""
        self.pick("FPCA")
        self.pick("Learned P-spline")
        self.unfold("Our extensions")
        expect(self.main.get_by_test_id("stButtonGroup").get_by_text("Adaptive")).to_be_hidden()

    def set_engine(self, *labels):
        self.unfold("Engine and settings")
        for label in labels:
            self.main.locator(".st-key-settings").get_by_text(label, exact=True).click()
            self.settle()
        self.unfold("Engine and settings")

    def choose(self, label, option):
        box = self.main.get_by_role("combobox", name=label).first
        for attempt in Retrying(stop=stop_after_attempt(6), reraise=True):
            with attempt:  # a late redraw of the page closes the list
                box.click()
                box.fill(option)
                self.page.get_by_role("option", name=option).first.click(timeout=10_000)
        self.settle()
        if self.page.get_by_role("listbox").count():  # one with several choices stays open
            self.page.keyboard.press("Escape")
            self.settle()

    def fill(self, label, number):
        self.main.get_by_role("spinbutton", name=label).fill(number)
        self.page.keyboard.press("Enter")
        self.settle()

    def slide(self, label, key):
        self.main.get_by_role("slider", name=label).first.press(key)
        self.page.wait_for_timeout(500)
        self.settle()

    def upload(self, box, name, content):
        file = {"name": name, "mimeType": "application/octet-stream", "buffer": content}
        self.main.locator("input[type=file]").nth(box).set_input_files(file)
        self.page.wait_for_timeout(1000)
        self.settle()

    def download(self, name):
        with self.page.expect_download() as started:
            self.click(name)
        return Path(started.value.path())

    def shows(self, text, seconds=60):
        expect(self.main).to_contain_text(text, timeout=1000 * seconds)

    def has_in_view(self, *texts):
        """Whole, and without scrolling."""
        self.main.evaluate("e => e.scrollTo(0, 0)")
        for text in texts:
            shown = self.page.get_by_text(text).filter(visible=True).first
            expect(shown).to_be_in_viewport(ratio=0.99)

    def words(self):
        return len(self.main.evaluate(_PROSE).split())

    def clipped(self):
        """At a laptop's width and at a narrow window's."""
        usual, found = self.page.viewport_size, []
        for width in (1024, usual["width"]):
            self.page.set_viewport_size(usual | {"width": width})
            for _ in range(10):  # figures take a while to fit a new width
                self.page.wait_for_timeout(800)
                if not (texts := self.main.evaluate(_CLIPPED)):
                    break
            found += [(width, text) for text in texts]
        return found

    def save_figure(self, kind, number=0):
        self.main.get_by_role("button", name="Save figure").nth(number).click()
        with self.page.expect_download() as started:
            self.page.get_by_test_id("stPopoverBody").get_by_role("button", name=kind).click()
        self.page.keyboard.press("Escape")
        return started.value.suggested_filename, Path(started.value.path())

    @property
    def finished_fits(self):
        """Their buttons. Every list has one of that name too."""
        return self.main.get_by_test_id("stButton").get_by_role("button", name="Open")

    def has_finished_fits(self, count):
        expect(self.finished_fits).to_have_count(count, timeout=600_000)

    def open_first_fit(self):
        self.finished_fits.first.click()
        self.settle()

    def has_charts(self, count):
        expect(self.main.locator(".js-plotly-plot:visible")).to_have_count(count)

    def screenshot(self, name):
        if folder := os.environ.get("TBWIV_SCREENSHOTS"):
            usual = self.page.viewport_size
            self.page.screenshot(path=Path(folder, f"{name}-top.png"))
            self.page.set_viewport_size(
                usual | {"height": self.main.evaluate("e => e.scrollHeight")}
            )
            self.page.mouse.move(0, 0)
            self.page.wait_for_timeout(1500)
            self.page.screenshot(path=Path(folder, f"{name}.png"))
            self.page.set_viewport_size(self.page.viewport_size | {"width": 1024})
            self.page.wait_for_timeout(1000)
            self.page.screenshot(path=Path(folder, f"{name}-1024.png"))
            self.page.set_viewport_size(usual)
