"""The Predict page's ways to say whose risk is wanted."""

import pandas as pd
import streamlit as st

from pages.shared.state import BY_ID
from pages.shared.widgets import kept, literal
from tbwiv_core.common.errors import InputError
from tbwiv_core.common.text import a_few
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.data.cohort.covariates import is_categorical, levels_of
from tbwiv_core.data.cohort.new_tables import subject_columns, subjects_in, visits_in
from tbwiv_core.data.defaults import made_up_visits
from tbwiv_core.data.reading.formats.file import File
from tbwiv_core.data.reading.read import table_in
from tbwiv_core.data.reading.table import Table

_COLUMN_WIDTH = 80  # pixels, so that both columns fit on a narrow screen


def typed_subject(cohort: Cohort) -> pd.DataFrame:
    """Ask for a new subject's readings and covariates, and return them as a table of visits.

    The table has one row a reading, under the fitted cohort's own column names.
    """
    columns = cohort.columns
    visits = _typed_readings(cohort)
    values: dict[str, str | float] = {columns.id: "new"}
    for name in columns.predictors:
        values[name] = _ask_predictor(cohort, name)
    if columns.entry and columns.entry not in values:
        label = f"Entry ({literal(columns.entry)})"
        usual = made_up_visits(cohort)["time"][0]
        key = f"typed-{cohort.id}-entry"
        values[columns.entry] = st.number_input(label, value=usual, format="%g", **kept(key))
    return visits.set_axis([columns.time, columns.marker], axis=1).assign(**values)


def _ask_predictor(cohort: Cohort, name: str) -> str | float:
    """Ask for one of a predictor's levels, or for a number that starts at the cohort's median."""
    columns = cohort.columns
    label = literal(cohort.labels.title(name))
    if name in columns.varying_covariates:
        label += " (at every visit)"
    key = f"typed-{cohort.id}-{name}"
    if name == columns.strata:
        return st.selectbox(label, cohort.strata, **kept(key))
    if name == columns.centre:
        return st.selectbox(label, sorted(set(cohort.subjects["centre"])), **kept(key))
    if is_categorical(cohort, name):
        return st.selectbox(label, levels_of(cohort, name), **kept(key))
    values = (cohort.varying if name in cohort.varying else cohort.terms)[name]
    median = float(f"{values.quantile(0.5, interpolation='lower'):.4g}")
    return st.number_input(label, value=median, format="%g", **kept(key))


def _typed_readings(cohort: Cohort) -> pd.DataFrame:
    """Draw an editor of readings, and return its table of ``time`` and ``marker``.

    An editor forgets its edits once it is off screen, so it then starts again from a copy of them.
    """
    editor_key = f"typed-editor-{cohort.id}"
    start_key = f"typed-start-{cohort.id}"
    latest_key = f"typed-latest-{cohort.id}"
    if editor_key not in st.session_state:
        st.session_state[start_key] = st.session_state.get(latest_key, made_up_visits(cohort))
    marker = cohort.labels.title(cohort.columns.marker)
    time = cohort.labels.time_title
    st.caption(literal(f"Type or paste over these made-up readings of {marker}, by {time}."))
    headers = {"time": "Time", "marker": "Reading"}
    visits = st.data_editor(
        st.session_state[start_key],
        column_config={
            name: st.column_config.NumberColumn(header, width=_COLUMN_WIDTH)
            for name, header in headers.items()
        },
        num_rows="dynamic",
        hide_index=True,
        key=editor_key,
    ).dropna(how="all")
    st.session_state[latest_key] = visits.reset_index(drop=True)
    if visits.empty:
        raise InputError("Type at least one reading.")
    return visits


def uploaded_tables(cohort: Cohort) -> tuple[Table, Table | None]:
    """Ask for new subjects' files, and return their visits and any table of subjects.

    The page stops until there is a file of visits.
    """
    columns = cohort.columns
    needed = a_few(map(repr, [*columns.reading_columns, *columns.varying_covariates]), 12)
    visits = st.file_uploader("Visits", help="In any format that the Data page reads.")
    st.caption(literal(f"With the columns {needed}. No outcome is needed."))
    subjects = None
    if others := subject_columns(columns):
        subjects = st.file_uploader("Subjects (optional)")
        names = a_few(map(repr, others), 12)
        st.caption(literal(f"Also needed: {names}. Give them here if no sheet above has them."))
    if visits is None:
        st.stop()
    files = [(file.name, file.getvalue()) for file in (visits, subjects) if file]
    return _read_tables(cohort, files)


@st.cache_resource(hash_funcs=BY_ID, max_entries=4, show_spinner="Reading the file…")
def _read_tables(cohort: Cohort, files: list[tuple[str, bytes]]) -> tuple[Table, Table | None]:
    """Return the visits from the first file, and the subjects from a second or another sheet.

    Each file is given as its name and its bytes.
    """
    first, *other = (File(*file) for file in files)
    visits = visits_in(first, cohort.columns)
    if other:
        return visits, table_in(other[0], wanted=subject_columns(cohort.columns))
    return visits, subjects_in(first, visits, cohort.columns)
