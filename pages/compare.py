"""The paper's two tables: which model explains the outcomes best, and what each estimates."""

from functools import partial

import streamlit as st

from pages.parts.answers import badge
from pages.parts.looic import show_looic_table, show_reasons
from pages.shared import state
from pages.shared.downloads import csv_button
from pages.shared.frame import open_page
from pages.shared.running import redraw_as_work_ends
from pages.shared.validation import show_validation
from pages.shared.widgets import (
    chart,
    doubts_of,
    lazy_expander,
    lazy_tabs,
    literal,
    next_step,
    open_tab,
    show_caveats,
    show_table,
    show_table_of_intervals,
)
from tbwiv_core.cautions.of_fits import comparison_caveats
from tbwiv_core.figures import estimates
from tbwiv_core.fits.comparison import compare, in_table_order, ranked, why_not_comparable
from tbwiv_core.fits.entries import Entry, Gain, by_looic, close_to_lowest, fits_of
from tbwiv_core.fits.fit import Fit
from tbwiv_core.fits.names import distinct_labels
from tbwiv_core.wording import endings, ranking
from tbwiv_core.wording.posterior_table import POSTERIOR_NOTE, posterior_numbers, posterior_panels
from tbwiv_core.workspace.datasets import Dataset
from tbwiv_core.workspace.tasks.verdict import VerdictTask


def choose_fits(dataset: Dataset) -> list[Fit]:
    """Ask which fits to compare, and return them. The list starts with this data set's.

    Another data set's fit can join them if its subjects and outcomes match.
    """
    other_tasks = {
        task.id: task for task in state.finished_fit_tasks(None) if task.dataset.id != dataset.id
    }
    dataset_fits = {fit.id: fit for fit in state.finished_fits(dataset)}
    labels = distinct_labels(list(dataset_fits.values()))
    labels |= {
        id: f"{task.dataset.name} · {task.dataset.id[:4]}: {task.label}"
        for id, task in other_tasks.items()
    }
    if not labels:
        return []
    with st.expander("Choose the fits"):
        chosen = st.multiselect(
            "Fits",
            labels,
            [fit.id for fit in state.known_about(dataset).compared_fits if fit.id in dataset_fits],
            labels.__getitem__,
            label_visibility="collapsed",
        )
    fits: list[Fit] = []
    for id in chosen:
        fit = dataset_fits.get(id) or state.fit_of(other_tasks[id])
        if fits and (reason := why_not_comparable(fits[0].cohort, fit.cohort)):
            st.error(
                literal(f"{labels[id]} cannot be compared with {labels[fits[0].id]}: {reason}.")
            )
        else:
            fits.append(fit)
    return fits


def show_conclusion(entries: list[Entry]) -> None:
    """Say which model does best, and by what rule."""
    headline, detail = ranking.conclusion(entries)
    with st.container(border=True, gap="xsmall", key="conclusion"):
        st.subheader(literal(headline), anchor=False)
        st.markdown(literal(detail))
        note = endings.CLOSE_NOTE if close_to_lowest(entries) else ""
        st.caption(f"{ranking.clear_difference_rule(entries)} {note}")


def show_posteriors(fits: list[Fit]) -> None:
    """Draw the table of posterior means and intervals, with a column for each fit."""
    st.subheader("Posterior estimates", anchor=False)
    with st.container(key="posterior-table"):
        for panel in posterior_panels(fits):
            show_table_of_intervals(panel)
    st.caption(POSTERIOR_NOTE)


def show_pair(entries: list[Entry]) -> None:
    """Ask for any two ranked models, and say how their LOOICs differ."""
    fits = {fit.id: fit for fit in by_looic(entries)}
    labels = distinct_labels(fits_of(entries))
    left, right = st.columns(2)
    one = left.selectbox("Compare any model", fits, 0, labels.__getitem__)
    other = right.selectbox("with another", fits, 1, labels.__getitem__)
    if one != other:
        gain = Gain.of(fits[one], fits[other], entries)
        st.markdown(literal(ranking.pair_sentence(gain)))


def show_details(entries: list[Entry]) -> None:
    """Show what variability adds to each model, the LOOIC differences and the associations."""
    fits = in_table_order(fits_of(entries))
    gains = ranking.gains_table(entries)
    if len(gains):
        st.subheader("What variability adds to each model", anchor=False)
        show_table(gains)
    else:
        st.markdown("To see what variability adds, fit one approach with it and without it.")
    if len(by_looic(entries)) > 1:
        chart(estimates.looic_differences(entries), "Differences", name="LOOIC differences")
    st.caption(ranking.LOOIC_LIMITS)
    for parameter, title in estimates.shared_associations(fits).items():
        chart(estimates.associations(fits, parameter), title)


def show_downloads(entries: list[Entry]) -> None:
    """Draw the buttons that download the comparison's tables."""
    fits = fits_of(entries)
    with st.container(horizontal=True):
        csv_button("LOOIC table", endings.looic_cells(entries, as_numbers=True), "looic.csv")
        csv_button("Posterior table", posterior_numbers(ranked(fits)), "posteriors.csv")
        csv_button("Differences", compare(fits), "looic-differences.csv")


def show_verdict(dataset: Dataset) -> None:
    """Show the headlines of this question's verdict, or offer to get one."""
    with st.container(border=True, gap="xsmall"):
        st.subheader("Does it hold?", anchor=False)
        verdict = state.known_about(dataset).verdict
        if not verdict:
            st.markdown("Before you publish, the verdict tries the rival explanations.")
            next_step("verdict", "Get the verdict", partial(VerdictTask.request, dataset))
            return
        for answer in verdict.answers.values():
            st.markdown(f"{badge(answer.verdict)} {literal(answer.headline)}")
        state.link("verdict", "See the verdict", icon=":material/arrow_forward:")


def show_comparison(dataset: Dataset) -> None:
    """Draw the first tab: the LOOIC table, its conclusion, the estimates and the next steps."""
    answer = st.container()  # stands above the choice of fits, on which it depends
    choice = st.container()
    with choice:
        fits = choose_fits(dataset)
    entries = state.entries_of(dataset, fits)
    with answer:
        if len(entries) < 2:
            st.info("A comparison needs at least two fits of the same subjects and outcome.")
            next_step("fit", "Fit models")
            return
        show_looic_table(dataset, entries)
        if any(not entry.is_pending for entry in entries):
            show_conclusion(entries)
        show_reasons(entries)
        show_caveats([*doubts_of(state.cohort_of(dataset)), *comparison_caveats(fits)], in_view=0)
        ranked_fits = ranked(fits)
        if not ranked_fits:
            return
        show_posteriors(ranked_fits)
        if len(ranked_fits) > 1:
            show_pair(entries)
        show_downloads(entries)
        lazy_expander("Gains, differences and associations", partial(show_details, entries))
    show_verdict(dataset)
    with heading:
        next_step(
            "results", "See the curves", partial(open_tab, "results-tab", "Cohort"), primary=False
        )
        next_step("report", "Make the report", primary=False)


heading = open_page("Compare")
redraw_as_work_ends(state.need_dataset())
views = {"Fit to the data": show_comparison, "Accuracy of forecasts": show_validation}
lazy_tabs(views, "compare-tab", state.need_dataset())
