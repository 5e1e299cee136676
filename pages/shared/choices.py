"""Choosing a fit and a subject. Results and Predict remember the same ones."""

from typing import Literal

import streamlit as st

from pages.shared import state
from pages.shared.widgets import kept
from tbwiv_core.analysis.comparison import distinct_labels
from tbwiv_core.analysis.fit import Fit
from tbwiv_core.data.cohort import Cohort


def choose_fit(fits: list[Fit], label: Literal["visible", "collapsed"]) -> Fit:
    """The choice is in the address, so a refresh keeps it."""
    by_id, labels = {fit.id: fit for fit in fits}, distinct_labels(fits)
    wanted = st.query_params.get("fit") or st.session_state.get("shown-fit")
    st.session_state["fit-choice"] = wanted if wanted in by_id else state.usual_fit(fits).id
    chosen = st.selectbox(
        "Model",
        by_id,
        format_func=labels.__getitem__,
        key="fit-choice",
        on_change=lambda: st.query_params.update(fit=st.session_state["fit-choice"]),
        width=460,
        label_visibility=label,
    )
    st.session_state["shown-fit"] = chosen
    return by_id[chosen]


def choose_subject(cohort: Cohort) -> int:
    """A row of the subjects. At first, the one with the most visits before an event."""
    subjects, visits = cohort.subjects, cohort.visits["subject"].value_counts().sort_index()
    outcomes = ["censored", "event", *cohort.columns.competing]
    names = [
        f"{id} ({count} visits, {outcomes[cause]})"
        for id, count, cause in zip(subjects["id"], visits, cohort.cause, strict=True)
    ]
    typical = int((visits * subjects["event"]).argmax())
    return st.selectbox(
        "Subject", range(len(names)), typical, names.__getitem__, **kept(f"subject-{cohort.id}")
    )
