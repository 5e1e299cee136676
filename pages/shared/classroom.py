"""The class that this server may be holding, and the cookie that tells its browsers apart."""

from functools import cache

import streamlit as st
from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from tbwiv_core.classroom.folder import class_folder
from tbwiv_core.classroom.room import Classroom


@cache
def classroom() -> Classroom | None:
    """Return the class that this server holds, or None if it serves a single user."""
    folder = class_folder()
    return Classroom(folder) if folder else None


def ticket() -> str | None:
    """Return the ticket that names this browser's workspace in a class.

    It is a cookie and never part of the address, which students pass around.
    """
    return st.context.cookies.get(_cookie_name())


class TicketGiver:
    """Middleware that gives a ticket to a browser which asks for a page without one."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        room = classroom()
        if not room or scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        has_ticket = room.accepts(HTTPConnection(scope).cookies.get(_cookie_name()))

        async def send_with_ticket(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                if headers.get("content-type", "").startswith("text/html"):
                    cookie = f"{_cookie_name()}={room.new_ticket()}; Path=/; HttpOnly; SameSite=Lax"
                    headers.append("set-cookie", cookie)
                    headers["cache-control"] = "no-store"  # or a proxy could give it to another
            await send(message)

        if not has_ticket:  # a page from the browser's cache would come with none
            scope["headers"] = [pair for pair in scope["headers"] if not pair[0].startswith(b"if-")]
        await self._app(scope, receive, send if has_ticket else send_with_ticket)


def _cookie_name() -> str:
    """Return a name that includes the port, since a browser shares cookies among a host's ports."""
    return f"tbwiv-class-{st.get_option('server.port')}"
