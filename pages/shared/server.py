"""What the server does beyond the pages: whom it answers, and what starts and ends with it."""

import webbrowser
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from threading import Thread

import streamlit as st
from starlette.middleware import Middleware
from starlette.middleware.trustedhost import TrustedHostMiddleware

from pages.shared import state
from tbwiv_core.errors import InputError
from tbwiv_core.launch import LOCAL_HOSTS


def local_hosts_only() -> Middleware:
    """Else a web page could reach the app by pointing a name of its own at this computer.

    Streamlit checks the host of its WebSocket alone, and not of uploads or downloads.
    """
    hosts = st.get_option("server.allowedHosts") or LOCAL_HOSTS
    allowed = [f"[{host}]" if ":" in host else host for host in hosts]
    return Middleware(TrustedHostMiddleware, allowed_hosts=allowed, www_redirect=False)


@asynccontextmanager
async def lifespan(app: st.App) -> AsyncIterator[None]:
    """Queued fits go on, and the kernels compile, before any page is open."""
    with suppress(InputError):  # the first page will say why
        state.workers().ensure_running()
    if not st.get_option("server.headless"):
        url = f"http://localhost:{st.get_option('server.port')}"
        Thread(target=webbrowser.open, args=[url], daemon=True).start()  # it can wait for the page
    yield
    with suppress(InputError):
        state.workers().stop()
