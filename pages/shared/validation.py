"""Cross-validation: starting it, and showing its scores."""

import streamlit as st

from pages.shared import state
from pages.shared.downloads import csv_button
from pages.shared.queue import show_queue
from pages.shared.widgets import chart, errors_in_place, kept, literal, show_table
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.data.defaults import usual_times
from tbwiv_core.figures.forecasts import calibration
from tbwiv_core.fits.names import distinct_labels
from tbwiv_core.prediction.accuracy import Accuracy
from tbwiv_core.prediction.folds import MOST_FOLDS, USUAL_FOLDS
from tbwiv_core.prediction.sentences import (
    ACCURACY_LIMITS,
    CALIBRATION,
    gains,
    readable_scores,
    who_was_scored,
)
from tbwiv_core.wording.tables import left_out_table
from tbwiv_core.workspace.datasets import Dataset
from tbwiv_core.workspace.tasks.validation import ValidationTask
from tbwiv_core.workspace.validation_comparison import (
    ValidationComparison,
    finished_comparisons,
    request_validations,
)


def show_validation(dataset: Dataset) -> None:
    """Draw the cross-validation tab: any scores, and below them the way to start another."""
    fits = {fit.id: fit for fit in state.need_fits(dataset)}
    validations = state.store().tasks(ValidationTask, dataset)
    comparisons = finished_comparisons(state.cohort_of(dataset), validations)
    results = st.container()
    st.subheader("Cross-validate", anchor=False)
    st.caption(
        "Does variability improve the forecast for a new patient? Each model is fitted again once "
        "for each fold, in the background, and so is the same model without variability."
    )
    labels = distinct_labels(list(fits.values()))
    usual = state.known_about(dataset).usual_fit
    with st.container(horizontal=True, vertical_alignment="bottom"):
        chosen = st.multiselect("Models", labels, [usual.id], labels.__getitem__, width=560)
        folds = st.number_input("Folds", 2, MOST_FOLDS, USUAL_FOLDS, width=120)
        seed = st.number_input("Seed", 0, 2**31 - 1, 1, width=120)
        if st.button("Cross-validate", type="primary", disabled=not chosen):
            request_validations(dataset, [fits[id] for id in chosen], folds, seed)
            st.rerun()
    show_queue(lambda: state.store().tasks(ValidationTask, dataset))
    if comparisons:
        with results:
            validated = choose_comparison(comparisons)
            show_accuracy(validated, ask_times(validated.cohort))


def choose_comparison(comparisons: list[ValidationComparison]) -> ValidationComparison:
    """Return the cross-validation to show, and ask which if there are several.

    Only models that share their folds can be scored side by side.
    """
    if len(comparisons) == 1:
        return comparisons[0]
    by_label = {validated.label: validated for validated in reversed(comparisons)}
    return by_label[st.selectbox("Cross-validation", list(by_label), width=300)]


def ask_times(cohort: Cohort) -> tuple[float, float]:
    """Ask for the landmark and the horizon at which forecasts are scored, and return them."""
    unit = literal(cohort.labels.time_units)
    usual_landmark, usual_horizon = usual_times(cohort)

    def ask(name: str, usual: float) -> float:
        return st.number_input(
            f"{name} ({unit})",
            value=usual,
            step=1.0,
            format="%g",
            width=220,
            **kept(name + cohort.id),
        )

    with st.container(horizontal=True):
        return ask("Landmark", usual_landmark), ask("Horizon", usual_horizon)


@st.cache_resource(
    hash_funcs={
        ValidationComparison: lambda validated: [each.id for each in validated.validations]
    },
    max_entries=20,
    show_spinner="Predicting for the subjects left out of each fold…",
)
def accuracy_of(validated: ValidationComparison, landmark: float, horizon: float) -> Accuracy:
    return validated.accuracy(landmark, horizon)


def show_accuracy(validated: ValidationComparison, times: tuple[float, float]) -> None:
    """Show the scores and the calibration of forecasts, at ``times``: a landmark and a horizon."""
    with errors_in_place():
        accuracy = accuracy_of(validated, *times)
        with st.container(border=True):
            for gain in gains(accuracy, validated.twins):
                st.markdown(f"**{literal(gain)}**")
            labels = state.cohort_of(state.need_dataset()).labels
            st.markdown(literal(who_was_scored(accuracy, labels)))
            st.caption(ACCURACY_LIMITS)
        for warning in validated.warnings:
            st.warning(literal(warning))
        for table in (accuracy.scores, accuracy.differences):
            show_table(readable_scores(table))
        with st.container(horizontal=True):
            csv_button("Scores", accuracy.scores, "scores.csv")
            csv_button("Differences", accuracy.differences, "score-differences.csv")
            csv_button("Who was left out", left_out_table(accuracy.left_out), "left-out.csv")
        chart(calibration(accuracy, validated.specs), "Calibration", CALIBRATION)
