"""Choosing a fit, a subject and a grouping. Pages that share one remember the same choice."""

from typing import Literal

import streamlit as st

from pages.shared.widgets import kept
from tbwiv_core.common.text import counted
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.exploration.groups import baseline_values, usual_grouping
from tbwiv_core.fits.fit import Fit
from tbwiv_core.fits.names import distinct_labels


def choose_fit(fits: list[Fit], label: Literal["visible", "collapsed"], usual: Fit) -> Fit:
    """It starts on the ``usual`` one. The choice is in the address, so a refresh keeps it."""
    by_id, labels = {fit.id: fit for fit in fits}, distinct_labels(fits)
    wanted = st.query_params.get("fit") or st.session_state.get("shown-fit")
    st.session_state["fit-choice"] = wanted if wanted in by_id else usual.id
    chosen = st.selectbox(
        "Model",
        by_id,
        format_func=labels.__getitem__,
        key="fit-choice",
        on_change=lambda: st.query_params.update(fit=st.session_state["fit-choice"]),
        width=460,
        label_visibility=label,
    )
    if wanted in by_id:  # until the user has chosen, a later fit may take the lead
        st.session_state["shown-fit"] = chosen
    return by_id[chosen]


def choose_subject(cohort: Cohort) -> int:
    """A row of the subjects. At first, the one with the most visits before an event."""
    subjects, visits = cohort.subjects, cohort.visits["subject"].value_counts().sort_index()
    outcomes = ["censored", cohort.given_labels.get(cohort.columns.event_name) or "event"]
    outcomes += map(cohort.labels.competing, cohort.columns.competing_names)
    names = [
        f"{id} ({counted(count, 'visit')}, {outcomes[cause]})"
        for id, count, cause in zip(subjects["id"], visits, cohort.cause, strict=True)
    ]
    key = f"subject-{cohort.id}"
    st.session_state.setdefault(key, int((visits * subjects["event"]).argmax()))
    return st.selectbox("Subject", range(len(names)), format_func=names.__getitem__, **kept(key))


def show_subject(cohort: Cohort, row: int) -> None:
    """Make this the chosen subject. Call it from a callback, before the list is drawn."""
    st.session_state[f"subject-{cohort.id}"] = row


def choose_group(cohort: Cohort) -> str | None:
    """For Table 1 and the survival curves, on Explore and in the report alike."""
    columns, marker = ["", *baseline_values(cohort)], cohort.columns.marker
    titles = {
        name: cohort.labels.title(name) + ", first value" * (name == marker) for name in columns
    }
    chosen = st.selectbox(
        "Split Table 1 and the survival curves by",
        columns,
        columns.index(usual_grouping(cohort) or ""),
        lambda name: titles[name] or "Nothing",
        width=340,
        **kept(f"group-{cohort.id}"),
    )
    return chosen or None
