"""The Predict page's ways to say whose risk is wanted."""

import pandas as pd
import streamlit as st

from pages.shared.widgets import literal
from tbwiv_core.common.errors import InputError
from tbwiv_core.common.text import a_few
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.data.cohort.covariates import is_categorical, levels_of
from tbwiv_core.data.defaults import made_up_visits
from tbwiv_core.data.reading.formats.file import File
from tbwiv_core.data.reading.read import table_in
from tbwiv_core.data.reading.table import Table


def typed_subject(study: Cohort) -> pd.DataFrame:
    """One row a reading, under the study's own column names."""
    columns, usual = study.columns, made_up_visits(study)
    st.caption("Type or paste over these made-up readings, and add rows below them.")
    titles = {"time": study.labels.time_title, "marker": study.labels.title(columns.marker)}
    visits = st.data_editor(
        usual,
        column_config={name: st.column_config.NumberColumn(text) for name, text in titles.items()},
        num_rows="dynamic",
        hide_index=True,
        key=f"typed-{study.id}",
    ).dropna(how="all")
    if visits.empty:
        raise InputError("Type at least one reading.")

    own: dict[str, str | float] = {columns.id: "new"}
    for name in columns.predictors:
        label, key = literal(study.labels.title(name)), f"typed-{study.id}-{name}"
        label += " (at every visit)" * (name in columns.varying_covariates)
        if name == columns.strata:
            own[name] = st.selectbox(label, study.strata, key=key)
        elif is_categorical(study, name):
            own[name] = st.selectbox(label, levels_of(study, name), key=key)
        else:
            values = (study.varying if name in study.varying else study.terms)[name]
            middle = float(f"{values.quantile(0.5, interpolation='lower'):.4g}")
            own[name] = st.number_input(label, value=middle, format="%g", key=key)
    if columns.entry and columns.entry not in own:
        label = f"Entry ({literal(columns.entry)})"
        own[columns.entry] = st.number_input(label, value=usual["time"][0], format="%g")
    return visits.set_axis([columns.time, columns.marker], axis=1).assign(**own)


def uploaded_tables(study: Cohort) -> tuple[Table, Table | None]:
    columns = study.columns
    needed = a_few(map(repr, [*columns.reading_columns, *columns.varying_covariates]), 12)
    visits = st.file_uploader("Visits", help="In any format that the Data page reads.")
    st.caption(literal(f"With the columns {needed}. No outcome is needed."))
    others, subjects = (
        [*columns.all_covariates, *filter(None, [columns.strata, columns.entry])],
        None,
    )
    if others:
        subjects = st.file_uploader("Subjects (optional)")
        st.caption(literal(f"For {a_few(map(repr, others), 12)}, if the visits lack them."))
    if visits is None:
        st.stop()
    return (
        _read(visits.name, visits.getvalue(), columns.reading_columns),
        None if subjects is None else _read(subjects.name, subjects.getvalue(), others),
    )


@st.cache_resource(max_entries=4, show_spinner="Reading the file…")
def _read(name: str, content: bytes, wanted: list[str]) -> Table:
    return table_in(File(name, content), wanted=wanted)
