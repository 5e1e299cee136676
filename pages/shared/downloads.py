"""Buttons that download a file, which is made only when it is asked for."""

import logging
import mimetypes
import re
import secrets
from collections.abc import Callable
from functools import partial
from threading import Lock, Thread, Timer

import pandas as pd
import streamlit as st
from streamlit import runtime

from tbwiv_core.fits.exports import csv_bytes

_SECONDS_HELD = 60.0
_LOCK = Lock()
_last_held = ""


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
    """``name`` is the file's. A ``quiet`` button looks like a link."""
    mime = mimetypes.guess_type(name)[0] or "application/octet-stream"
    st.download_button(
        label,
        partial(_made_and_held, content, name, mime),
        name,
        mime,
        key=key,
        help=help,
        on_click="ignore",
        type="primary" if primary else "tertiary" if quiet else "secondary",
        icon=":material/download:",
    )


def csv_button(label: str, table: pd.DataFrame, name: str, key: str | None = None) -> None:
    download(label, partial(csv_bytes, table), name, key)


def file_name(words: str, kind: str) -> str:
    stem = "-".join(re.findall(r"[^\W_]+", words.lower()))
    return f"{stem[:100]}.{kind}"


def forget_downloads() -> None:
    """Let go of every file now. Those held belong to no page, so no page's thread can do it."""
    Thread(target=_release, args=[_last_held]).start()


def _made_and_held(content: Callable[[], bytes], name: str, mime: str) -> bytes:
    """Make the file, and keep it until the browser has had time to fetch it.

    Streamlit drops such a file at the second redraw of any tab, and a progress bar redraws every
    second. It keeps one that is also registered by name, as this does.
    """
    global _last_held
    made = content()
    with _LOCK:
        _last_held = secrets.token_hex()
        files = runtime.get_instance().media_file_mgr
        files.add(made, mime, _last_held, name, is_for_static_download=True)
        timer = Timer(_SECONDS_HELD, _release, [_last_held])
    timer.daemon = True
    timer.start()
    return made


def _release(held: str) -> None:
    """Drop all the files, unless another has been held since this one."""
    with _LOCK:
        if held and held == _last_held:
            files = runtime.get_instance().media_file_mgr
            files.clear_session_refs()
            files.remove_orphaned_files()  # the first time only marks them
            files.remove_orphaned_files()


def _is_not_about_downloads(record: logging.LogRecord) -> bool:
    """Streamlit warns whenever its files are handled outside a page's thread."""
    return not _LOCK.locked()


logging.getLogger("streamlit.runtime.scriptrunner_utils.script_run_context").addFilter(
    _is_not_about_downloads
)
