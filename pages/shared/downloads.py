"""Buttons that download a file, which is made only when it is asked for."""

import logging
import mimetypes
import re
import secrets
from collections.abc import Callable
from functools import partial
from threading import Lock, Thread, Timer
from typing import Literal

import pandas as pd
import streamlit as st
from streamlit import runtime

from tbwiv_core.fits.exports import csv_bytes

_SECONDS_HELD = 60.0
_LOCK = Lock()
_last_held = ""  # the token under which the latest file was registered


def download(
    label: str,
    content: Callable[[], bytes],
    name: str,
    key: str | None = None,
    *,
    primary: bool = False,
    quiet: bool = False,
    help: str | None = None,
) -> None:
    """Draw a button that downloads ``content()`` as a file called ``name``.

    A ``quiet`` button looks like a link.
    """
    mime = mimetypes.guess_type(name)[0] or "application/octet-stream"
    button_type: Literal["primary", "secondary", "tertiary"] = "secondary"
    if primary:
        button_type = "primary"
    elif quiet:
        button_type = "tertiary"
    st.download_button(
        label,
        partial(_make_and_hold, content, name, mime),
        name,
        mime,
        key=key,
        help=help,
        on_click="ignore",
        type=button_type,
        icon=":material/download:",
    )


def csv_button(label: str, table: pd.DataFrame, name: str, key: str | None = None) -> None:
    download(label, partial(csv_bytes, table), name, key)


def file_name(words: str, extension: str) -> str:
    """Return a safe name for a file, made of these words in lower case, joined by hyphens."""
    stem = "-".join(re.findall(r"[^\W_]+", words.lower()))
    return f"{stem[:100]}.{extension}"


def forget_downloads() -> None:
    """Drop every held file from memory now.

    Held files belong to no page, so no page's thread can drop them.
    """
    Thread(target=_release, args=[_last_held]).start()


def _make_and_hold(content: Callable[[], bytes], name: str, mime: str) -> bytes:
    """Make the file, and keep it until the browser has had time to fetch it.

    Streamlit drops such a file at the second redraw of any tab, and a progress bar redraws every
    second. It keeps one that is also registered by name, as this does.
    """
    global _last_held
    data = content()
    with _LOCK:
        _last_held = secrets.token_hex()
        files = runtime.get_instance().media_file_mgr
        files.add(data, mime, _last_held, name, is_for_static_download=True)
        timer = Timer(_SECONDS_HELD, _release, [_last_held])
    timer.daemon = True
    timer.start()
    return data


def _release(token: str) -> None:
    """Drop all the held files, unless another has been held since the one with this token."""
    with _LOCK:
        if token and token == _last_held:
            files = runtime.get_instance().media_file_mgr
            files.clear_session_refs()
            files.remove_orphaned_files()  # the first time only marks them
            files.remove_orphaned_files()


def _is_not_about_downloads(record: logging.LogRecord) -> bool:
    """Return whether to keep a log record, which is so unless a file is being held or dropped.

    Streamlit warns whenever its files are handled outside a page's thread.
    """
    return not _LOCK.locked()


logging.getLogger("streamlit.runtime.scriptrunner_utils.script_run_context").addFilter(
    _is_not_about_downloads
)
