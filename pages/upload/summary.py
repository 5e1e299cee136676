"""What will be analysed, and what looks wrong with it, each with its remedy."""

from collections.abc import Sequence

import pandas as pd
import streamlit as st

from pages.shared.widgets import chart, csv_button, literal, show_notices
from pages.upload.form import Form
from tbwiv_core.analysis.survival import observed_curves
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.data.notices import Doubt
from tbwiv_core.data.remedies import Remedy
from tbwiv_core.figures.survival import survival
from tbwiv_core.wording.data_warnings import data_warnings

_MOST_BUTTONS = 4


def show_cohort(cohort: Cohort, form: Form | None = None) -> None:
    """Without a form, nothing can be remedied."""
    st.subheader("What will be analysed", anchor=False)
    words, curve = st.columns([3, 2])
    with words:
        for place, (name, count) in zip(st.columns(3), cohort.counts.items(), strict=True):
            place.metric(name.title(), f"{count:,}", border=True)
        st.markdown(f"**{literal(cohort.outcome_in_words)}**")
        st.caption("Check that the curve is as you expect. If not, the event may be reversed.")
    with curve:
        figure = survival(cohort, observed_curves(cohort))
        chart(
            figure.update_layout(height=220, showlegend=bool(cohort.columns.competing)),
            name="Outcomes",
        )

    doubts = [notice for notice in cohort.notices if isinstance(notice, Doubt)]
    for number, doubt in enumerate(doubts):
        st.warning(literal(doubt))
        if form:
            offer(doubt.remedies, form, f"doubt-{number}")
    show_notices(notice for notice in cohort.notices if not isinstance(notice, Doubt))
    excluded = [(n.reason, case) for n in cohort.notices if n.is_exclusion for case in n.cases]
    if excluded:
        csv_button(
            "Every exclusion", pd.DataFrame(excluded, columns=["reason", "case"]), "exclusions.csv"
        )
    elif not (cohort.columns.where or cohort.columns.subjects_where):
        st.caption("Nothing was left out.")
    for warning in data_warnings(cohort):
        st.warning(literal(warning))


def offer(remedies: Sequence[Remedy], form: Form, key: str) -> None:
    """A button each, or a list if there are many."""
    key = f"{form.key}-{key}"
    if len(remedies) > _MOST_BUTTONS:
        by_label = {remedy.label: remedy for remedy in remedies}
        st.selectbox(
            "Rows to analyse",
            by_label,
            None,
            key=key,
            placeholder="Choose or search",
            width=480,
            on_change=lambda: form.apply(by_label[st.session_state[key]]),
        )
    elif remedies:
        with st.container(horizontal=True):
            for place, remedy in enumerate(remedies):
                label = literal(remedy.label)
                st.button(label, f"{key}-{place}", on_click=form.apply, args=(remedy,))
