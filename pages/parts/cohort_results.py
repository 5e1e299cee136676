"""The Results tabs about the whole cohort: its curves, and how its subjects differ."""

from collections.abc import Sequence

import pandas as pd
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from pages.shared import state
from pages.shared.choices import select_subject
from pages.shared.downloads import csv_button
from pages.shared.widgets import chart, errors_in_place, kept, literal, open_tab
from tbwiv_core.common.numerals import three_digits
from tbwiv_core.figures import cohort, estimates
from tbwiv_core.fits import subjects
from tbwiv_core.fits.fit import Fit
from tbwiv_core.fits.names import distinct_labels
from tbwiv_core.fits.subject_grid import SubjectGrid, one_of_each_approach
from tbwiv_core.wording.findings import SHRUNKEN

_LISTED = 3  # subjects in each list


def show_cohort(fit: Fit) -> None:
    """Draw the Cohort tab: a grid of subjects, the population's mean and the baseline hazard."""
    _show_subject_grid(fit)
    _show_population_curves(fit)


def _show_subject_grid(fit: Fit) -> None:
    """Draw a few subjects' curves under the chosen models, and keep that choice for the report."""
    fits = {other.id: other for other in state.need_fits(state.need_dataset())}
    labels = distinct_labels(list(fits.values()))
    above_controls = st.container()
    ids, seed = st.session_state.get(state.SHOWN_GRID, ((), 0))
    with st.container(horizontal=True, vertical_alignment="bottom"):
        if st.button("Draw other subjects", icon=":material/casino:"):
            seed += 1
        with st.popover("Choose the models"):
            usual = [other.id for other in one_of_each_approach(fit, list(fits.values()))]
            ids = st.multiselect("Models", fits, usual, labels.__getitem__, width=480) or [fit.id]
    st.session_state[state.SHOWN_GRID] = ids, seed
    grid = SubjectGrid([fits[id] for id in ids], seed)
    with above_controls:
        chart(cohort.subject_grid(grid), caption=grid.caption, name="Grid of subjects")


def _show_population_curves(fit: Fit) -> None:
    """Draw the marker's mean trajectory beside the baseline hazard."""
    left, right = st.columns(2, gap="large")
    with left:
        chart(
            estimates.mean_trajectory(fit),
            "Population mean",
            help="At average covariates or by group, had nobody left the study. With 95% bands.",
        )
    with right:
        chart(
            estimates.baseline(fit),
            "Baseline hazard",
            help="At average covariates, the marker's overall mean, and every other term at 0.",
        )


@st.cache_data(hash_funcs=state.BY_ID, max_entries=20, show_spinner="Summarising each subject…")
def _subject_estimates(fit: Fit, at: float | None) -> pd.DataFrame:
    return subjects.subject_estimates(fit, at)


@st.cache_data(hash_funcs=state.BY_ID, max_entries=20, show_spinner="Comparing their curves…")
def _band_depths(fit: Fit) -> pd.Series:
    return subjects.by_depth(fit)


def show_variability(fit: Fit) -> None:
    """Draw the Variability tab: how subjects differ at one time, and which of them stand out."""
    left, right = st.columns([3, 2], gap="large")
    at = right.number_input(
        f"At this time, in {literal(fit.cohort.labels.time_units)}",
        value=None,
        format="%g",
        placeholder="Each subject's last visit",
        help="Cumulative curvature grows with time, so one time for all compares like with like.",
        **kept(f"subjects-at-{fit.cohort.id}"),
    )
    with left, errors_in_place():
        table = _subject_estimates(fit, at)
        with right:
            csv_button("Every subject's level and variability", table, f"subjects-{fit.id}.csv")
        _show_spread(fit, table, right)
    with right:
        _show_depths(fit)


def _show_spread(fit: Fit, table: pd.DataFrame, beside: DeltaGenerator) -> None:
    """Draw the spread of the subjects' variability, and list the extremes ``beside`` it."""
    if not subjects.variability_column(fit):
        st.info("This model has no variability. Choose another above.")
        return
    values = subjects.by_variability(fit, table)
    if values.empty:
        st.info("No subject has visits on both sides of that time.")
        return
    caption = f"Posterior medians of {len(values):,} subjects. {SHRUNKEN}"
    chart(cohort.variability_histogram(fit, values), caption=caption, name="Spread of variability")
    with beside:
        _show_ends(fit, values.rename("Its variability"), ("Most variable", "Least variable"))


def _show_depths(fit: Fit) -> None:
    """List the subjects whose trajectories are the most typical and the most unusual."""
    depths = _band_depths(fit)
    if depths.empty:
        return
    _show_ends(fit, depths.rename("Its band depth"), ("Typical", "Unusual"))
    start, stop = subjects.usual_span(fit.cohort)
    st.caption(f"By the band depth of their trajectories, from {start:.3g} to {stop:.3g}.")


def _show_ends(fit: Fit, values: pd.Series, titles: Sequence[str]) -> None:
    """List the first few subjects and the last few, each as a button that opens its curves."""
    ends = values.iloc[:_LISTED], values.iloc[::-1].iloc[:_LISTED]
    for place, title, end in zip(st.columns(2), titles, ends, strict=True):
        with place.container(gap=None):
            st.markdown(f"**{title}**")
            for row, value in zip(end.index, end, strict=True):
                st.button(
                    literal(f"Subject {fit.cohort.subjects['id'].iloc[row]}"),
                    key=f"{title}-{row}",
                    help=f"{values.name}: {three_digits(value)}",
                    type="tertiary",
                    icon=":material/show_chart:",
                    on_click=_open_subject,
                    args=(fit, int(row)),
                )


def _open_subject(fit: Fit, row: int) -> None:
    select_subject(fit.cohort, row)
    open_tab("results-tab", "Subjects")
