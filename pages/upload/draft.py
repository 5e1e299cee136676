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
from tbwiv_core.data.reading.read import readable_sheets, sheets_in, table_in, with_sheet_name
from tbwiv_core.data.reading.table import Sources, Table
from tbwiv_core.workspace.studies import Study


@dataclass
class Upload:
    """An uploaded file, and the tables that have been read from it so far."""

    file: File
    key: str = field(default_factory=secrets.token_hex)
    tables: dict[tuple, Table] = field(default_factory=dict)

    @cached_property
    def sheets(self) -> dict[str, Table]:
        """The sheets that hold a table, by name. It is empty unless the file has several."""
        sheets = sheets_in(self.file)
        if len(sheets) == 1:
            return {}
        with st.spinner("Reading the file…"):
            return {
                name: with_sheet_name(table, self.file, name)
                for name, table in readable_sheets(sheets)
            }

    def table(self, sheet: str | None, encoding: str | None = None) -> Table:
        """Return a sheet's table, or else the file's only table, which is cached by encoding."""
        if sheet in self.sheets:
            return self.sheets[sheet]
        read_options = encoding, self.file.catalog
        if read_options not in self.tables:
            with st.spinner("Reading the file…"):
                self.tables[read_options] = table_in(replace(self.file, encoding=encoding))
        return self.tables[read_options]


@dataclass
class Draft:
    """An upload in progress. Its widgets hold nothing: each starts from here, and writes back.

    Attributes:
        uploads: The files, by role: ``visits`` or ``subjects``.
        read_options: The sheets and encodings that were chosen, by their widgets' keys.
        tables, key: What was read, and a text that changes when that does.
        answers: The fields of a Columns, as far as they are known.
        step: The index of the step on screen.
        generation: Part of the widgets' keys. Raising it puts them back to what the draft holds.
        study: The saved study, if its files or its reading are being corrected.
    """

    uploads: dict[str, Upload] = field(default_factory=dict)
    read_options: dict[str, str | None] = field(default_factory=dict)
    tables: Sources = ()
    key: str = ""
    answers: dict[str, Any] = field(default_factory=dict)
    step: int = 0
    generation: int = 0
    name: str = ""
    study: Study | None = None

    @property
    def is_open(self) -> bool:
        """Whether an upload has been started, so that the Data page shows its steps."""
        return bool(self.uploads or self.tables or self.study)

    @property
    def is_of_a_deleted_study(self) -> bool:
        return bool(self.study and not self.study.folder.exists())

    def clear(self) -> None:
        """Empty the draft in place, since the session and its callbacks hold this very object."""
        vars(self).update(vars(Draft(generation=self.generation + 1)))

    def go_to(self, step: int) -> None:
        self.step = step


# The uploads in progress, by workspace and tab's token. The most recently used comes last.
_OPEN_DRAFTS: dict[tuple[Path, str], Draft] = {}
_MOST_OPEN = 20
_LOCK = Lock()


def current_draft() -> Draft:
    """Return this tab's draft, which may be empty.

    The server holds an open draft under a token in the address, so that it survives a reload.
    """
    token = st.query_params.get("upload") or secrets.token_hex(8)
    token = st.session_state.setdefault("upload", token)
    key = state.store().path, token
    forget_deleted_studies()
    with _LOCK:
        held_by_server = _OPEN_DRAFTS.pop(key, None)
        draft = st.session_state.setdefault("draft", held_by_server or Draft())
        if draft.is_of_a_deleted_study:
            draft.clear()
        if draft.is_open:
            _OPEN_DRAFTS[key] = draft
        for oldest in list(_OPEN_DRAFTS)[:-_MOST_OPEN]:
            del _OPEN_DRAFTS[oldest]
    if draft.is_open and "upload" not in st.query_params:
        st.query_params["upload"] = token
    return draft


def forget_deleted_studies() -> None:
    """Close every tab's draft that holds the tables of a study which has been deleted."""
    with _LOCK:
        for draft in _OPEN_DRAFTS.values():
            if draft.is_of_a_deleted_study:
                draft.clear()
