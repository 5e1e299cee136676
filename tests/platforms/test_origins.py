"""Streamlit would ask an outside host for this computer's address to judge a foreign page."""

import sys

import pytest
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

from tests.support.app import Server
from tests.support.studies import ROOT

# The real server, with its two look-ups replaced by a note that they were made.
WATCHED = """
import pathlib
from streamlit import net_util
from streamlit.web.cli import main
net_util.get_internal_ip = net_util.get_external_ip = pathlib.Path("asked").touch
main()
"""


def test_a_foreign_page_is_refused_and_nobody_is_asked(tmp_path):
    server = Server(tmp_path)
    options = ["--server.headless=true", "--server.corsAllowedOrigins=https://proxy.test"]

    def open_from(origin):
        url = f"ws://localhost:{server.port}/_stcore/stream"
        with connect(url, origin=origin, proxy=None, open_timeout=120):
            pass

    try:
        server.start(
            [sys.executable, "-c", WATCHED, "run", ROOT / "app.py", *options, "--server.port"]
        )
        for origin in (server.url, "https://proxy.test"):
            open_from(origin)
        for origin in ("https://other.test", "null", "http://[", "http://localhost:1"):
            with pytest.raises(InvalidStatus, match="403"):
                open_from(origin)
    finally:
        server.stop()
    assert not (tmp_path / "asked").exists()
