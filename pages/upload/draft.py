"""An upload that has not been saved: its files, its answers and its step."""

import secrets
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from threading import Lock
from typing import Any

import streamlit as st

from pages.shared import state
from tbwiv_core.data.reading.formats.file import File
from tbwiv_core.data.reading.read import named, readable, sheets_in, table_in
from tbwiv_core.data.reading.table import Sources, Table
from tbwiv_core.workspace.studies import Study


@dataclass
class Upload:
    """A file, and the tables that have been read from it."""

    file: File
    key: str = field(default_factory=secrets.token_hex)
    tables: dict[tuple, Table] = field(default_factory=dict)

    @cached_property
    def sheets(self) -> dict[str, Table]:
        """Those that hold a table, if the file has several."""
        if len(sheets := sheets_in(self.file)) == 1:
            return {}
        with st.spinner("Reading the file…"):
            return {name: named(table, self.file, name) for name, table in readable(sheets)}

    def table(self, sheet: str | None, encoding: str | None = None) -> Table:
        if sheet in self.sheets:
            return self.sheets[sheet]
        if (way := (encoding, self.file.catalog)) not in self.tables:
            with st.spinner("Reading the file…"):
                self.tables[way] = table_in(replace(self.file, encoding=encoding))
        return self.tables[way]


@dataclass
class Draft:
    """Widgets hold nothing of their own: each starts from here, and writes back.

    Attributes:
        ways: The sheets and encodings that were chosen.
        tables, key: What was read, and a text that changes when that does.
        answers: The fields of a Columns, as far as they are known.
        generation: A new one puts every widget back to what the draft holds.
        study: The saved study, if its files or its reading are being corrected.
    """

    uploads: dict[str, Upload] = field(default_factory=dict)
    ways: dict[str, str | None] = field(default_factory=dict)
    tables: Sources = ()
    key: str = ""
    answers: dict[str, Any] = field(default_factory=dict)
    step: int = 0
    generation: int = 0
    name: str = ""
    study: Study | None = None

    @property
    def is_open(self) -> bool:
        return bool(self.uploads or self.tables or self.study)

    @property
    def is_of_a_deleted_study(self) -> bool:
        return bool(self.study and not self.study.folder.exists())

    def clear(self) -> None:
        vars(self).update(vars(Draft(generation=self.generation + 1)))

    def go_to(self, step: int) -> None:
        self.step = step


# The uploads in progress, by their workspaces and their tabs' tokens, the one last used last.
_OPEN_DRAFTS: dict[tuple[Path, str], Draft] = {}
_MOST_OPEN = 20
_LOCK = Lock()


def draft() -> Draft:
    """This tab's. The server holds an open one under a token in the address, for a reload."""
    token = st.query_params.get("upload") or secrets.token_hex(8)
    token = st.session_state.setdefault("upload", token)
    key = state.store().path, token
    forget_deleted_studies()
    with _LOCK:
        own = st.session_state.setdefault("draft", _OPEN_DRAFTS.pop(key, None) or Draft())
        if own.is_of_a_deleted_study:
            own.clear()
        if own.is_open:
            _OPEN_DRAFTS[key] = own
        for oldest in list(_OPEN_DRAFTS)[:-_MOST_OPEN]:
            del _OPEN_DRAFTS[oldest]
    if own.is_open and "upload" not in st.query_params:
        st.query_params["upload"] = token
    return own


def forget_deleted_studies() -> None:
    """Close every tab's draft that holds the tables of a study which has been deleted."""
    with _LOCK:
        for held in _OPEN_DRAFTS.values():
            if held.is_of_a_deleted_study:
                held.clear()
