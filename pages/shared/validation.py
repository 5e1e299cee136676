"""Cross-validation: starting it, and showing its scores."""

import streamlit as st

from pages.shared import state
from pages.shared.queue import show_queue
from pages.shared.settings import kept
from pages.shared.widgets import chart, csv_button, errors_in_place, literal
from tbwiv_core.analysis.comparison import distinct_labels
from tbwiv_core.analysis.exports import left_out_table
from tbwiv_core.data.cohort import Cohort
from tbwiv_core.figures.forecasts import calibration
from tbwiv_core.prediction import wording
from tbwiv_core.prediction.accuracy import Accuracy
from tbwiv_core.prediction.defaults import usual_times
from tbwiv_core.prediction.folds import MOST_FOLDS, USUAL_FOLDS
from tbwiv_core.workspace.contest import Contest, finished_contests, request_validations
from tbwiv_core.workspace.datasets import Dataset
from tbwiv_core.workspace.validations import Validation


def show_validation(dataset: Dataset) -> None:
    fits = {fit.id: fit for fit in state.need_fits(dataset, 1)}
    validations = state.store().tasks(Validation, dataset)
    contests = finished_contests(state.cohort_of(dataset), validations)
    results = st.container()
    st.subheader("Cross-validate", anchor=False)
    st.caption(
        "Does variability improve the forecast for a new patient? Each model is fitted again once "
        "for each fold, in the background, and so is the same model without variability."
    )
    labels, usual = distinct_labels(list(fits.values())), state.usual_fit(list(fits.values()))
    with st.container(horizontal=True, vertical_alignment="bottom"):
        chosen = st.multiselect("Models", labels, [usual.id], labels.__getitem__, width=560)
        folds = st.number_input("Folds", 2, MOST_FOLDS, USUAL_FOLDS, width=120)
        seed = st.number_input("Seed", 0, 2**31 - 1, 1, width=120)
        if st.button("Cross-validate", type="primary", disabled=not chosen):
            request_validations(dataset, [fits[id] for id in chosen], folds, seed)
    show_queue(lambda: state.store().tasks(Validation, dataset))
    if contests:
        with results:
            show_accuracy(contest := choose_contest(contests), ask_times(contest.cohort))


def choose_contest(contests: list[Contest]) -> Contest:
    """Only models that share their folds can be scored side by side."""
    if len(contests) == 1:
        return contests[0]
    by_label = {contest.label: contest for contest in reversed(contests)}
    return by_label[st.selectbox("Cross-validation", list(by_label), width=300)]


def ask_times(cohort: Cohort) -> tuple[float, float]:
    unit, usual = literal(cohort.columns.time_label), usual_times(cohort)
    with st.container(horizontal=True):
        landmark, horizon = (
            st.number_input(
                f"{name} ({unit})",
                value=time,
                step=1.0,
                format="%g",
                width=220,
                **kept(name + cohort.id),
            )
            for name, time in zip(("Landmark", "Horizon"), usual, strict=True)
        )
    return landmark, horizon


@st.cache_resource(
    hash_funcs={Contest: lambda contest: [each.id for each in contest.validations]},
    max_entries=20,
    show_spinner="Predicting for the subjects left out of each fold…",
)
def accuracy_of(contest: Contest, landmark: float, horizon: float) -> Accuracy:
    return contest.accuracy(landmark, horizon)


def show_accuracy(contest: Contest, times: tuple[float, float]) -> None:
    with errors_in_place():
        accuracy = accuracy_of(contest, *times)
        with st.container(border=True):
            for gain in wording.gains(accuracy, contest.twins):
                st.markdown(f"**{literal(gain)}**")
            st.markdown(literal(wording.who_was_scored(accuracy)))
            st.caption(wording.ACCURACY_LIMITS)
        for warning in contest.warnings:
            st.warning(literal(warning))
        for table in (accuracy.scores, accuracy.differences):
            st.dataframe(wording.readable_scores(table), hide_index=True, height="content")
        with st.container(horizontal=True):
            csv_button("Scores", accuracy.scores, "scores.csv")
            csv_button("Differences", accuracy.differences, "score-differences.csv")
            csv_button("Who was left out", left_out_table(accuracy.left_out), "left-out.csv")
        chart(calibration(accuracy, contest.specs), "Calibration", wording.CALIBRATION)
