"""The first step: the files, and which of their tables hold the visits and the subjects."""

from dataclasses import asdict, replace
from typing import Any

import streamlit as st

from pages.shared import state
from pages.shared.downloads import csv_button, download
from pages.shared.widgets import literal
from pages.upload.draft import Draft, Upload
from tbwiv_core.classroom.folder import allows_uploads
from tbwiv_core.common.text import counted
from tbwiv_core.data.reading.formats.delimited import CODE_PAGES
from tbwiv_core.data.reading.formats.file import File
from tbwiv_core.data.reading.table import Sources, Table
from tbwiv_core.data.study.answers import roles_fit_tables
from tbwiv_core.data.study.guess import export_kind, guess_roles, likely_sheets
from tbwiv_core.simulation.examples import TEMPLATES
from tbwiv_core.workspace.saving_questions import study_with_tables

_BOXES = {
    "visits": (
        "A workbook, or a table of visits",
        "One row a reading, or one column a visit. The table may hold the outcome too.",
    ),
    "subjects": (
        "A table of subjects, if it is a file of its own",
        "One row a person: what happened and when, and covariates.",
    ),
}


def show_boxes(draft: Draft) -> None:
    """Draw the two boxes for files: the visits' and the subjects'."""
    if not allows_uploads():
        st.caption("Uploads are off in this class.")
        return
    for place, (role, (label, help)) in zip(st.columns(2), _BOXES.items(), strict=True):
        widget_key = f"upload-{role}-{draft.generation}"
        place.file_uploader(
            label, key=widget_key, help=help, on_change=_take_file, args=(draft, role, widget_key)
        )


def show_templates() -> None:
    """List the formats that can be read, and offer the templates to download."""
    with st.container(horizontal=True, vertical_alignment="center"):
        st.caption("CSV, Excel, Parquet, Stata, SPSS, SAS or R. Templates:", width="content")
        for name, text in TEMPLATES.items():
            download(name, text.encode, name, quiet=True)


def _take_file(draft: Draft, role: str, widget_key: str) -> None:
    """Put a box's file in the draft, or take it out, and drop the tables that were read before."""
    if draft.is_open and draft.step:  # a box that has left the screen can still report in
        return
    draft.go_to(0)
    draft.uploads.pop(role, None)
    draft.tables, draft.key = (), ""
    file = st.session_state[widget_key]
    if file is not None:
        draft.uploads[role] = Upload(File(file.name, file.getvalue()))


def ask_files(draft: Draft) -> None:
    """Draw the first step: the boxes, the choice of sheets, and the first rows of each table."""
    if draft.study:
        st.caption(f"A corrected file takes the place of all of {literal(draft.study.name)}'s.")
    if draft.uploads or draft.study:
        show_boxes(draft)
    if draft.uploads:
        if "visits" not in draft.uploads:
            st.info("Now add the visits table.")
            return
        tables, key = _choose_tables(draft)
        if key != draft.key:
            _start_answers(draft, tables, key)
    _show_tables(draft)


def _show_tables(draft: Draft) -> None:
    """Show the top of each table. A saved study's CSV tables can be downloaded, to correct."""
    for number, (place, table) in enumerate(zip(st.columns(2), draft.tables, strict=False)):
        kind = export_kind(table) if number == 0 else None
        export = f". This looks like a {kind} export" if kind else ""
        with place:
            st.caption(f"{literal(table.name)}: {counted(len(table.cells), 'row')}{export}")
            st.dataframe(table.cells.head(100), height=210, hide_index=True, placeholder="")
            if draft.study and table.name.endswith(".csv"):
                csv_button(literal(table.name), table.cells, table.name, key=f"source-{number}")


def _start_answers(draft: Draft, tables: Sources, key: str) -> None:
    """Put newly read tables in the draft, with first answers and a name for a new study.

    A corrected file keeps its study's answers, if it has their columns. Otherwise they are guessed.
    """
    draft.tables, draft.key = tables, key
    if draft.study:
        roles = state.last_question(draft.study).roles
        draft.answers = asdict(roles) if roles_fit_tables(roles, tables) else guess_roles(*tables)
        return
    saved = study_with_tables(state.store(), tables)
    from_file = draft.uploads["visits"].file.name.rsplit(".", 1)[0] or "Untitled"
    draft.answers = guess_roles(*tables)
    draft.name = saved.name if saved else from_file


def _choose_tables(draft: Draft) -> tuple[tuple[Table, ...], str]:
    """Ask how to read the files, and return their tables with a key that changes when they do.

    The visits table comes first, and then any table of subjects.
    """
    visits, subjects = draft.uploads["visits"], draft.uploads.get("subjects")
    uploads = visits, subjects or visits  # the subjects may be another sheet of the same file
    tables = []
    how_read = []
    for role, upload, place in zip(_BOXES, uploads, st.columns(2), strict=True):
        is_optional = role == "subjects" and subjects is None
        with place:
            sheet = _ask_sheet(draft, upload, role, is_optional=is_optional)
            if is_optional and sheet is None:
                continue
            _ask_catalog(upload)
            encoding = _ask_encoding(draft, upload, upload.table(sheet))
        tables.append(upload.table(sheet, encoding))
        how_read.append((upload.key, sheet, encoding, upload.file.catalog))
    return tuple(tables), f"{visits.key}{hash(tuple(how_read))}"


def _ask_sheet(draft: Draft, upload: Upload, role: str, *, is_optional: bool) -> str | None:
    """Ask which sheet holds the visits or the subjects, and return its name, or None."""
    if not upload.sheets:
        return None
    key = f"{upload.key}-{role}-sheet"
    if key not in draft.read_options:
        visits_sheet, subjects_sheet = likely_sheets(upload.sheets)
        takes_subjects_sheet = role == "subjects" and (is_optional or subjects_sheet)
        draft.read_options[key] = subjects_sheet if takes_subjects_sheet else visits_sheet
    names: dict[str | None, str] = (
        {None: "None: the visits hold the outcome"} if is_optional else {}
    )
    names |= {name: name for name in upload.sheets}
    return _ask_read_option(draft, key, f"Sheet with the {role}", names)


def _ask_encoding(draft: Draft, upload: Upload, as_guessed: Table) -> str | None:
    """Ask for the text encoding if it had to be guessed, and return it. None keeps the guess."""
    if not as_guessed.is_encoding_guessed:
        return None
    label = f"Text encoding of {literal(upload.file.name)}, if letters look wrong"
    return _ask_read_option(
        draft, f"{upload.key}-encoding", label, {None: "As guessed", **CODE_PAGES}
    )


def _ask_read_option(draft: Draft, key: str, label: str, names: dict[Any, str]) -> str | None:
    """Draw a list of the options in ``names``, keep the choice in the draft, and return it."""
    options = list(names)
    saved = draft.read_options.get(key)
    index = options.index(saved) if saved in options else 0
    draft.read_options[key] = st.selectbox(label, options, index, names.__getitem__, key=key)
    return draft.read_options[key]


def _ask_catalog(upload: Upload) -> None:
    """Offer a box for a SAS file's catalogue, which holds its value labels."""
    if upload.file.name.lower().endswith(".sas7bdat"):
        label = f"Value labels for {literal(upload.file.name)} (optional)"
        if file := st.file_uploader(label, "sas7bcat", key=f"{upload.key}-catalog"):
            upload.file = replace(upload.file, catalog=file.getvalue())
