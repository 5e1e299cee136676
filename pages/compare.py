"""Which model explains the outcomes best, and does variability help?"""

import streamlit as st

from pages.parts.looic import show_looic_table
from pages.shared import state
from pages.shared.downloads import csv_button
from pages.shared.frame import open_page
from pages.shared.running import show_unfinished
from pages.shared.validation import show_validation
from pages.shared.widgets import chart, lazy_tabs, literal, next_step
from tbwiv_core.cautions.of_fits import chance_warning, pareto_warning, unsettled_terms
from tbwiv_core.common.notices import present
from tbwiv_core.figures import estimates
from tbwiv_core.fits.comparison import (
    compare,
    distinct_labels,
    looic_grid,
    ranked,
    unsuperseded,
    why_not_comparable,
)
from tbwiv_core.fits.entries import Entry, fits_of
from tbwiv_core.fits.fit import Fit
from tbwiv_core.wording import endings, ranking
from tbwiv_core.workspace.datasets import Dataset


def choose_fits(dataset: Dataset) -> list[Fit]:
    """This data set's fits at first. Another's join them if the subjects and outcomes match."""
    others = {
        task.id: task for task in state.finished_fit_tasks(None) if task.dataset.id != dataset.id
    }
    least = 0 if len(state.store().fit_tasks(dataset)) > 1 else 1 if others else 2
    own = {fit.id: fit for fit in state.need_fits(dataset, least)}
    labels = distinct_labels(list(own.values()))
    labels |= {
        id: f"{task.dataset.name} · {task.dataset.id[:4]}: {task.label}"
        for id, task in others.items()
    }
    with st.expander("Choose the fits"):
        chosen = st.multiselect(
            "Fits",
            labels,
            [fit.id for fit in unsuperseded(list(own.values()))],
            labels.__getitem__,
            label_visibility="collapsed",
        )
    fits: list[Fit] = []
    for id in chosen:
        fit = own.get(id) or state.fit_of(others[id])
        if reason := why_not_comparable(fits[0].cohort, fit.cohort) if fits else None:
            st.error(
                literal(f"{labels[id]} cannot be compared with {labels[fits[0].id]}: {reason}.")
            )
        else:
            fits.append(fit)
    return fits


def show_answer(entries: list[Entry]) -> None:
    fits = fits_of(entries)
    headline, pairs = ranking.comparison_finding(fits, entries)
    with st.container(border=True):
        st.subheader(literal(headline), anchor=False)
        st.markdown(literal(endings.conclusion(entries)))
        if pairs:
            with st.expander("What variability adds to each model", expanded=len(pairs) < 4):
                st.markdown("\n".join(f"- {literal(pair)}" for pair in pairs))
                st.caption(endings.rule_of_gains(entries))
        else:
            st.markdown("To see what variability adds, fit one approach with it and without it.")
        st.caption(ranking.LOOIC_LIMITS)
    labels = distinct_labels(fits)
    notes = {labels[fit.id]: " ".join(map(str, unsettled_terms(fit))) for fit in fits}
    if lines := [f"**{literal(label)}.** {literal(note)}" for label, note in notes.items() if note]:
        st.warning("  \n".join(lines))
    for warning in present(chance_warning(fits), pareto_warning(*ranked(fits))):
        st.warning(literal(warning))


def show_differences(fits: list[Fit]) -> None:
    chart(estimates.looic_differences(fits), "Differences", name="LOOIC differences")
    grid = looic_grid(ranked(fits)).rename_axis("Variability").reset_index()
    with st.container(horizontal=True):
        csv_button("The LOOIC table", grid, "looic.csv")
        csv_button("Differences", compare(fits), "looic-differences.csv")


def show_associations(fits: list[Fit]) -> None:
    for parameter, title in estimates.shared_associations(fits).items():
        note = "Approaches shrink curvature differently, so α₂ can be compared only per SD."
        chart(estimates.associations(fits, parameter), title, note * ("wiv" in parameter))


def show_comparison(dataset: Dataset) -> None:
    fits = choose_fits(dataset)
    entries = state.entries_of(dataset, fits)
    if len(entries) < 2:
        st.info("A comparison needs at least two fits of the same subjects and outcome.")
        return
    show_looic_table(dataset, entries)
    show_answer(entries)
    if len(ranked(fits)) > 1:
        show_differences(fits)
    show_associations(fits)
    with heading:
        next_step("predict", "Predict a patient's risk")


heading = open_page("Compare")
show_unfinished(state.need_dataset())
views = {"Fit to the data": show_comparison, "Accuracy of forecasts": show_validation}
lazy_tabs(views, "compare-tab", state.need_dataset())
