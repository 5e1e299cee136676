"""What the server does beyond the pages: whom it answers, and what starts and ends with it."""

import webbrowser
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from threading import Thread
from urllib.parse import urlsplit

import streamlit as st
from starlette.datastructures import Headers
from starlette.middleware import Middleware
from starlette.middleware.trustedhost import TrustedHostMiddleware
from starlette.types import ASGIApp, Receive, Scope, Send
from starlette.websockets import WebSocketClose

from pages.shared import state
from pages.shared.classroom import TicketGiver, classroom
from tbwiv_core.classroom.relay import Relay
from tbwiv_core.cli.launch import LOCAL_HOSTS
from tbwiv_core.common.errors import InputError


def local_hosts_only() -> Middleware:
    """Else a web page could reach the app by pointing a name of its own at this computer.

    Streamlit checks the host of its WebSocket alone, and not of uploads or downloads.
    """
    hosts = st.get_option("server.allowedHosts") or LOCAL_HOSTS
    allowed = [f"[{host}]" if ":" in host else host for host in hosts]
    return Middleware(TrustedHostMiddleware, allowed_hosts=allowed, www_redirect=False)


def own_pages_only() -> Middleware:
    """Refuse a WebSocket that another site's page opens.

    Streamlit would too, but only after asking an outside host for this computer's address.
    """
    return Middleware(_OriginGuard)


def tickets_in_a_class() -> Middleware:
    return Middleware(TicketGiver)


class _OriginGuard:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        is_foreign = scope["type"] == "websocket" and not _is_own(Headers(scope=scope))
        await (WebSocketClose(code=1008) if is_foreign else self._app)(scope, receive, send)


def _is_own(headers: Headers) -> bool:
    """Behind a proxy the page has another origin, which the user names in Streamlit's settings."""
    origin = headers.get("origin")
    if origin is None or origin in st.get_option("server.corsAllowedOrigins"):
        return True
    with suppress(ValueError):
        return urlsplit(origin).netloc == headers.get("host")
    return False


@asynccontextmanager
async def lifespan(app: st.App) -> AsyncIterator[None]:
    """Queued fits go on, and the kernels compile, before any page is open."""
    with suppress(InputError):  # the first page will say why
        state.workers().ensure_running()
    if not st.get_option("server.headless"):
        host = st.get_option("server.address") if classroom() else "localhost"
        url = f"http://{host}:{st.get_option('server.port')}"
        Thread(target=webbrowser.open, args=[url], daemon=True).start()  # it can wait for the page
    relay = Relay(room) if (room := classroom()) else None
    if relay:
        relay.start()
    yield
    if relay:
        relay.stop()
    with suppress(InputError):
        state.workers().stop()
    if room:
        room.close()
