"""Files that have been uploaded and not yet saved."""

import secrets
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache

import streamlit as st

from pages.shared.widgets import literal
from tbwiv_core.data.reading.formats.delimited import CODE_PAGES
from tbwiv_core.data.reading.formats.file import File
from tbwiv_core.data.reading.read import sheets_in, table_in
from tbwiv_core.data.reading.table import Table
from tbwiv_core.examples import TEMPLATES
from tbwiv_core.workspace.datasets import Sources

_BOXES = {
    "visits": (
        "Visits: the marker's readings",
        "One row a reading, or one column a visit. The table may hold the outcome too.",
    ),
    "subjects": (
        "Subjects: one row a person (optional)",
        "Id, follow-up time, event status and covariates.",
    ),
}


@dataclass
class Upload:
    """A file, and the tables that have been read from it."""

    file: File
    key: str = field(default_factory=secrets.token_hex)
    tables: dict[tuple, Table] = field(default_factory=dict)

    @cached_property
    def sheets(self) -> list[str]:
        return list(sheets_in(self.file))

    def table(self, sheet: str | None, encoding: str | None, catalog: bytes | None) -> Table:
        if (way := (sheet, encoding, catalog)) not in self.tables:
            with st.spinner("Reading the file…"):
                file = replace(self.file, encoding=encoding, catalog=catalog)
                self.tables[way] = table_in(file, sheet)
        return self.tables[way]


@dataclass
class Draft:
    uploads: dict[str, Upload] = field(default_factory=dict)
    generation: int = 0  # a new one empties the upload boxes

    def clear(self) -> None:
        self.uploads, self.generation = {}, self.generation + 1


def draft() -> Draft:
    """This tab's. The server holds it under a token in the address, so it outlasts a refresh."""
    token = st.query_params.get("upload") or secrets.token_hex(8)
    token = st.session_state.setdefault("upload", token)
    if _draft_of(token).uploads:
        st.query_params["upload"] = token
    return _draft_of(token)


@lru_cache(20)
def _draft_of(token: str) -> Draft:
    return Draft()


def show_boxes() -> None:
    for place, (role, (label, help)) in zip(st.columns(2), _BOXES.items(), strict=True):
        widget = f"upload-{role}-{draft().generation}"
        place.file_uploader(label, key=widget, help=help, on_change=_take, args=(role, widget))
    with st.container(horizontal=True, vertical_alignment="center"):
        st.caption("CSV, Excel, Parquet, Stata, SPSS, SAS or R. Templates:", width="content")
        for name, text in TEMPLATES.items():
            st.download_button(
                name,
                text,
                name,
                "text/csv",
                on_click="ignore",
                type="tertiary",
                icon=":material/download:",
            )


def _take(role: str, widget: str) -> None:
    uploads, file = draft().uploads, st.session_state[widget]
    uploads.pop(role, None)
    if file is not None:
        uploads[role] = Upload(File(file.name, file.getvalue()))


def choose_tables(uploads: dict[str, Upload]) -> tuple[Sources, str]:
    """The visits table and any subjects table, with a key that changes when they do."""
    visits, subjects = uploads["visits"], uploads.get("subjects")
    tables, ways = [], []
    for role, upload, place in zip(
        _BOXES, (visits, subjects or visits), st.columns(2), strict=True
    ):
        optional = role == "subjects" and subjects is None
        with place:
            sheet = _sheet(upload, role, optional=optional)
            if optional and sheet is None:
                continue
            catalog = _catalog(upload)
            encoding = _encoding(upload, upload.table(sheet, None, catalog))
        tables.append(upload.table(sheet, encoding, catalog))
        ways.append((upload.key, sheet, encoding, catalog))
    return tuple(tables), f"{visits.key}{hash(tuple(ways))}"


def _sheet(upload: Upload, role: str, *, optional: bool) -> str | None:
    if len(upload.sheets) == 1:
        return None
    return st.selectbox(
        f"Table of {literal(upload.file.name)} with the {role}",
        [None] * optional + upload.sheets,
        format_func=lambda name: name or "None: the visits hold the outcome",
        key=f"{upload.key}-{role}-sheet",
    )


def _encoding(upload: Upload, as_guessed: Table) -> str | None:
    if not any("is not UTF-8" in note for note in as_guessed.notes):
        return None
    return st.selectbox(
        f"Text encoding of {literal(upload.file.name)}",
        [None, *CODE_PAGES],
        format_func=lambda page: CODE_PAGES.get(page or "", "As guessed"),
        key=f"{upload.key}-encoding",
        help="Change it if letters look wrong in the preview.",
    )


def _catalog(upload: Upload) -> bytes | None:
    if not upload.file.name.lower().endswith(".sas7bdat"):
        return None
    label = f"Value labels for {literal(upload.file.name)} (optional)"
    file = st.file_uploader(label, "sas7bcat", key=f"{upload.key}-catalog")
    return None if file is None else file.getvalue()
