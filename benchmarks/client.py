"""A server for a benchmark, and a light client that speaks to it as a browser does."""

import asyncio
import os
import socket
import subprocess
import sys
import time
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, contextmanager
from http.client import HTTPConnection
from typing import Any

from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from streamlit.proto.WidgetStates_pb2 import WidgetState
from tenacity import retry, stop_after_delay, wait_fixed
from websockets.asyncio.client import ClientConnection, connect

_PATIENCE = 900  # seconds, for one page


@contextmanager
def class_server() -> Iterator[tuple[subprocess.Popen[bytes], int]]:
    """Yield the process of ``tbwiv app --class``, and its port on this computer's loopback."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    command = [sys.executable, "-m", "tbwiv_core", "app", "--class", "--no-browser"]
    with subprocess.Popen(
        [*command, f"--port={port}"], stdout=subprocess.DEVNULL, env=os.environ
    ) as server:
        try:
            _new_cookie(port)
            yield server, port
        finally:
            server.terminate()


@retry(stop=stop_after_delay(120), wait=wait_fixed(0.5), reraise=True)
def _new_cookie(port: int) -> str:
    """Ask the server for a page, once it is up, and return the ticket that it gives."""
    connection = HTTPConnection("localhost", port)
    connection.request("GET", "/")
    return str(connection.getresponse().getheader("set-cookie")).partition(";")[0]


class Client:
    """One browser tab. It keeps the elements of the page that it last asked for.

    Attributes:
        times: The page and the seconds of each request.
        errors: The text of each error that a page showed.
    """

    def __init__(self, connection: ClientConnection) -> None:
        self._connection = connection
        self._page, self._query = "", ""
        self._timers: dict[str, float] = {}
        self.elements: list[Any] = []
        self.times: list[tuple[str, float]] = []
        self.errors: list[str] = []

    async def open(self, page: str, query: str = "") -> None:
        self._page, self._query = page, query
        await self._run()

    async def click(self, label: str) -> None:
        buttons = self.widgets("button")
        button = next(button for button in buttons if button.label.startswith(label))
        await self._run(WidgetState(id=button.id, trigger_value=True))

    async def change(self, state: WidgetState) -> None:
        await self._run(state)

    async def wait_while_busy(self) -> None:
        """Rerun the parts of the page that redraw by themselves each second, until none is left."""
        while busy := [id for id, seconds in self._timers.items() if seconds <= 1]:
            await asyncio.sleep(1)
            for id in busy:
                if id in self._timers:
                    await self._run(fragment=id)

    def widgets(self, kind: str) -> list[Any]:
        of_kind = (element for element in self.elements if element.WhichOneof("type") == kind)
        return [getattr(element, kind) for element in of_kind]

    def shows(self, text: str) -> bool:
        """Whether a paragraph or a heading of the page contains this text."""
        return any(
            text in element.body
            for element in (*self.widgets("markdown"), *self.widgets("heading"))
        )

    async def _run(self, widget: WidgetState | None = None, fragment: str = "") -> None:
        """Ask for the page, or one fragment of it, and record how long it took to arrive."""
        request = BackMsg()
        request.rerun_script.page_name = self._page
        request.rerun_script.query_string = self._query
        request.rerun_script.fragment_id = fragment
        request.rerun_script.is_auto_rerun = bool(fragment)
        request.rerun_script.widget_states.widgets.extend([widget] if widget else [])
        started = time.perf_counter()
        await self._connection.send(request.SerializeToString())
        async with asyncio.timeout(_PATIENCE):
            while not self._has_ended(ForwardMsg.FromString(await self._connection.recv(False))):
                pass
        lesson = self._query.partition("lesson=")[2]
        self.times.append((lesson or self._page or "data", time.perf_counter() - started))

    def _has_ended(self, message: ForwardMsg) -> bool:
        """Take in one message, and return whether it ends the page."""
        kind = message.WhichOneof("type")
        if kind == "navigation":  # it begins each run of a whole page
            self.elements, self._timers = [], {}
            pages = {page.page_script_hash: page for page in message.navigation.app_pages}
            page = pages[message.navigation.page_script_hash]
            self._page = "" if page.is_default else page.url_pathname
        elif kind == "page_info_changed":
            self._query = message.page_info_changed.query_string
        elif kind == "auto_rerun":
            self._timers[message.auto_rerun.fragment_id] = message.auto_rerun.interval
        elif kind == "stop_auto_rerun":
            for id in message.stop_auto_rerun.fragment_ids:
                self._timers.pop(id, None)
        elif kind == "delta" and message.delta.HasField("new_element"):
            element = message.delta.new_element
            self.elements.append(element)
            if element.HasField("exception") or (
                element.HasField("alert") and element.alert.format == element.alert.ERROR
            ):
                self.errors.append(element.alert.body or element.exception.message)
        return (
            kind == "script_finished"
            and message.script_finished != message.FINISHED_EARLY_FOR_RERUN
        )


@asynccontextmanager
async def new_browser(port: int) -> AsyncIterator[Client]:
    """Yield a client with a ticket, and so a workspace, of its own."""
    headers = {"Cookie": await asyncio.to_thread(_new_cookie, port)}
    address = f"ws://localhost:{port}/_stcore/stream"
    async with connect(
        address,
        additional_headers=headers,
        max_size=None,
        ping_timeout=None,
        open_timeout=_PATIENCE,
        proxy=None,
    ) as connection:
        yield Client(connection)
