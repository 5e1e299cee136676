"""A pilot that has readings and no outcome. It serves one tab's plan, and is not saved."""

import streamlit as st

from pages.shared.widgets import kept, literal, show_doubts
from pages.upload.draft import Upload
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.data.cohort.readings_only import cohort_without_outcome
from tbwiv_core.data.reading.formats.file import File
from tbwiv_core.data.roles.columns import VisitColumns
from tbwiv_core.data.study.guess import guess_roles

_UPLOAD, _BOX, _COHORT = "pilot-upload", "pilot-box", "pilot-cohort"
_ROLES = {"id": "Subject", "time": "Time or date", "marker": "Marker"}


def ask_for_pilot() -> Cohort:
    """Ask for a table and its three columns, and stop the page until it has them."""
    st.file_uploader("A table with one row a reading", key=_BOX, on_change=_take)
    upload: Upload | None = st.session_state.get(_UPLOAD)
    if upload is None:
        st.stop()
    with st.container(horizontal=True, vertical_alignment="bottom", gap="xsmall"):
        sheet = None
        if upload.sheets:
            sheet = st.selectbox("Sheet", upload.sheets, **kept(f"pilot-sheet-{upload.key}"))
        table = upload.table(sheet)
        names, guesses, roles = list(table.columns), guess_roles(table), {}
        for role, label in _ROLES.items():
            first = names.index(guesses[role]) if guesses.get(role) in names else None
            key = f"pilot-{role}-{upload.key}-{sheet}"
            roles[role] = st.selectbox(label, names, first, **kept(key))
    subject, time, marker = roles.values()
    if not (subject and time and marker) or len({subject, time, marker}) < len(_ROLES):
        st.info("Choose a different column for each of the three.")
        st.stop()

    columns = VisitColumns(id=subject, time=time, marker=marker, bad_readings="drop")
    question = upload.key, sheet, columns
    if st.session_state.get(_COHORT, [None])[0] != question:
        st.session_state[_COHORT] = question, cohort_without_outcome(table, columns)
    cohort: Cohort = st.session_state[_COHORT][1]
    left_out = [str(notice) for notice in cohort.notices if notice.is_exclusion]
    size = f"{len(cohort.subjects):,} subjects and {len(cohort.visits):,} readings."
    st.caption(literal(" ".join([f"{upload.file.name}: {size}", *left_out])))
    show_doubts(cohort)
    return cohort


def _take() -> None:
    """Keep the file, which Streamlit would drop when the user visits another page."""
    file = st.session_state[_BOX]
    st.session_state[_UPLOAD] = Upload(File(file.name, file.getvalue())) if file else None
    st.session_state.pop(_COHORT, None)
