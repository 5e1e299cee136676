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
from tbwiv_core.cli.app import LOCAL_HOSTS
from tbwiv_core.common.errors import InputError


def local_hosts_only() -> Middleware:
    """Return middleware that refuses a request addressed to any host but the allowed ones.

    Without it, a web page could reach the app by pointing a name of its own at this computer.
    Streamlit checks the host of its WebSocket alone, and not of uploads or downloads.
    """
    hosts = st.get_option("server.allowedHosts") or LOCAL_HOSTS
    allowed = [f"[{host}]" if ":" in host else host for host in hosts]
    return Middleware(TrustedHostMiddleware, allowed_hosts=allowed, www_redirect=False)


def own_pages_only() -> Middleware:
    """Return middleware that refuses a WebSocket which another site's page opens.

    Streamlit would too, but only after asking an outside host for this computer's address.
    """
    return Middleware(_OriginGuard)


def tickets_in_a_class() -> Middleware:
    """Return middleware that gives each browser a ticket, if this server holds a class."""
    return Middleware(TicketGiver)


class _OriginGuard:
    """Middleware that closes a WebSocket from an origin that is not allowed."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "websocket" and not _is_allowed_origin(Headers(scope=scope)):
            refuse = WebSocketClose(code=1008)  # a policy violation
            await refuse(scope, receive, send)
        else:
            await self._app(scope, receive, send)


def _is_allowed_origin(headers: Headers) -> bool:
    """Return whether a request comes from one of the app's own pages, or from no page at all.

    Behind a proxy the page has another origin, which the user names in Streamlit's settings.
    """
    origin = headers.get("origin")
    if origin is None or origin in st.get_option("server.corsAllowedOrigins"):
        return True
    with suppress(ValueError):
        return urlsplit(origin).netloc == headers.get("host")
    return False


@asynccontextmanager
async def lifespan(app: st.App) -> AsyncIterator[None]:
    """Start the workers, the browser and any class with the server, and stop the work with it.

    So queued fits go on, and the kernels compile, before any page is open.
    """
    with suppress(InputError):  # the first page will say why
        state.workers().ensure_running()
    if not st.get_option("server.headless"):
        _open_browser()
    room = classroom()
    relay = Relay(room) if room else None
    if relay:
        relay.start()
    yield
    if relay:
        relay.stop()
    with suppress(InputError):
        state.workers().stop()
    if room:
        room.close()


def _open_browser() -> None:
    """Open the app in the user's browser, from a thread, since that can wait for the page."""
    host = st.get_option("server.address") if classroom() else "localhost"
    url = f"http://{host}:{st.get_option('server.port')}"
    Thread(target=webbrowser.open, args=[url], daemon=True).start()
