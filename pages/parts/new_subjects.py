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


def typed_subject(study: Cohort) -> pd.DataFrame:
    """One row a reading, under the study's own column names."""
    columns, visits = study.columns, _typed_readings(study)
    own: dict[str, str | float] = {columns.id: "new"}
    for name in columns.predictors:
        label, key = literal(study.labels.title(name)), f"typed-{study.id}-{name}"
        label += " (at every visit)" * (name in columns.varying_covariates)
        if name == columns.strata:
            own[name] = st.selectbox(label, study.strata, **kept(key))
        elif name == columns.centre:
            own[name] = st.selectbox(label, sorted(set(study.subjects["centre"])), **kept(key))
        elif is_categorical(study, name):
            own[name] = st.selectbox(label, levels_of(study, name), **kept(key))
        else:
            values = (study.varying if name in study.varying else study.terms)[name]
            middle = float(f"{values.quantile(0.5, interpolation='lower'):.4g}")
            own[name] = st.number_input(label, value=middle, format="%g", **kept(key))
    if columns.entry and columns.entry not in own:
        label = f"Entry ({literal(columns.entry)})"
        usual, key = made_up_visits(study)["time"][0], f"typed-{study.id}-entry"
        own[columns.entry] = st.number_input(label, value=usual, format="%g", **kept(key))
    return visits.set_axis([columns.time, columns.marker], axis=1).assign(**own)


def _typed_readings(study: Cohort) -> pd.DataFrame:
    """An editor forgets its edits once it is off screen, so it then starts again from them."""
    editor, start, latest = (f"typed-{part}-{study.id}" for part in ("editor", "start", "latest"))
    if editor not in st.session_state:
        st.session_state[start] = st.session_state.get(latest, made_up_visits(study))
    marker, time = study.labels.title(study.columns.marker), study.labels.time_title
    st.caption(literal(f"Type or paste over these made-up readings of {marker}, by {time}."))
    headers = {"time": "Time", "marker": "Reading"}
    visits = st.data_editor(
        st.session_state[start],
        column_config={
            name: st.column_config.NumberColumn(header, width=_COLUMN_WIDTH)
            for name, header in headers.items()
        },
        num_rows="dynamic",
        hide_index=True,
        key=editor,
    ).dropna(how="all")
    st.session_state[latest] = visits.reset_index(drop=True)
    if visits.empty:
        raise InputError("Type at least one reading.")
    return visits


def uploaded_tables(study: Cohort) -> tuple[Table, Table | None]:
    columns, subjects = study.columns, None
    needed = a_few(map(repr, [*columns.reading_columns, *columns.varying_covariates]), 12)
    visits = st.file_uploader("Visits", help="In any format that the Data page reads.")
    st.caption(literal(f"With the columns {needed}. No outcome is needed."))
    if others := subject_columns(columns):
        subjects = st.file_uploader("Subjects (optional)")
        names = a_few(map(repr, others), 12)
        st.caption(literal(f"Also needed: {names}. Give them here if no sheet above has them."))
    if visits is None:
        st.stop()
    files = [(file.name, file.getvalue()) for file in (visits, subjects) if file]
    return _read(study, files)


@st.cache_resource(hash_funcs=BY_ID, max_entries=4, show_spinner="Reading the file…")
def _read(study: Cohort, files: list[tuple[str, bytes]]) -> tuple[Table, Table | None]:
    first, *other = (File(*file) for file in files)
    visits = visits_in(first, study.columns)
    if other:
        return visits, table_in(other[0], wanted=subject_columns(study.columns))
    return visits, subjects_in(first, visits, study.columns)
