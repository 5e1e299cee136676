"""Choosing a fit, a subject and a grouping. Pages that share one remember the same choice."""

from typing import Literal

import streamlit as st

from pages.shared.widgets import kept
from tbwiv_core.common.text import counted
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.exploration.groups import baseline_values, usual_grouping
from tbwiv_core.fits.fit import Fit
from tbwiv_core.fits.names import distinct_labels


def choose_fit(
    fits: list[Fit], label_visibility: Literal["visible", "collapsed"], usual: Fit
) -> Fit:
    """Draw the list of fits, which starts on the ``usual`` one, and return the chosen fit.

    The choice is kept in the address, so it survives a refresh.
    """
    by_id = {fit.id: fit for fit in fits}
    labels = distinct_labels(fits)
    wanted_id = st.query_params.get("fit") or st.session_state.get("shown-fit")
    st.session_state["fit-choice"] = wanted_id if wanted_id in by_id else usual.id
    chosen_id = st.selectbox(
        "Model",
        by_id,
        format_func=labels.__getitem__,
        key="fit-choice",
        on_change=lambda: st.query_params.update(fit=st.session_state["fit-choice"]),
        width=460,
        label_visibility=label_visibility,
    )
    if wanted_id in by_id:  # until the user has chosen, a later fit may take the lead
        st.session_state["shown-fit"] = chosen_id
    return by_id[chosen_id]


def choose_subject(cohort: Cohort) -> int:
    """Draw the list of subjects, and return the chosen one's row in ``cohort.subjects``.

    It starts on the subject with the most visits among those who had the event.
    """
    subjects = cohort.subjects
    visit_counts = cohort.visits["subject"].value_counts().sort_index()
    outcomes = ["censored", cohort.given_labels.get(cohort.columns.event_name) or "event"]
    outcomes += map(cohort.labels.competing, cohort.columns.competing_names)
    names = [
        f"{id} ({counted(count, 'visit')}, {outcomes[cause]})"
        for id, count, cause in zip(subjects["id"], visit_counts, cohort.cause, strict=True)
    ]
    key = f"subject-{cohort.id}"
    st.session_state.setdefault(key, int((visit_counts * subjects["event"]).argmax()))
    return st.selectbox("Subject", range(len(names)), format_func=names.__getitem__, **kept(key))


def select_subject(cohort: Cohort, row: int) -> None:
    """Make this row the chosen subject. Call it from a callback, before the list is drawn."""
    st.session_state[f"subject-{cohort.id}"] = row


def choose_group(cohort: Cohort) -> str | None:
    """Ask which column splits Table 1 and the survival curves, and return it or None.

    Explore and the report share the choice.
    """
    columns = ["", *baseline_values(cohort)]
    titles = {name: cohort.labels.title(name) for name in columns}
    if cohort.columns.marker in titles:
        titles[cohort.columns.marker] += ", first value"
    chosen = st.selectbox(
        "Split Table 1 and the survival curves by",
        columns,
        columns.index(usual_grouping(cohort) or ""),
        lambda name: titles[name] or "Nothing",
        width=340,
        **kept(f"group-{cohort.id}"),
    )
    return chosen or None
