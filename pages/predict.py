"""Forecast a subject's risk from their readings so far, by one fit or two."""

import numpy as np
import pandas as pd
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from pages.parts.new_subjects import typed_subject, uploaded_tables
from pages.shared import state
from pages.shared.choices import choose_fit, choose_subject
from pages.shared.downloads import csv_button
from pages.shared.frame import open_page
from pages.shared.running import show_unfinished
from pages.shared.widgets import (
    chart,
    errors_in_place,
    kept,
    literal,
    show_notices,
    show_table,
    wide_columns,
)
from tbwiv_core.classroom.folder import allows_uploads
from tbwiv_core.common.notices import present
from tbwiv_core.common.text import counted
from tbwiv_core.data import defaults
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.data.cohort.new_subjects import load_new_subjects
from tbwiv_core.figures.forecasts import forecast
from tbwiv_core.fits.comparison import without_variability
from tbwiv_core.fits.fit import Fit
from tbwiv_core.fits.names import distinct_labels
from tbwiv_core.prediction.forecast import Forecaster
from tbwiv_core.prediction.notices import forecast_assumptions, forecast_warnings, later_readings
from tbwiv_core.prediction.predicting import risks_between, times_ahead
from tbwiv_core.prediction.sentences import other_outcomes, readable_risks, risk_text
from tbwiv_core.wording.outcomes import risk_question
from tbwiv_core.workspace.datasets import Dataset

_MOST_ROWS = 50


def first_fit(dataset: Dataset, fits: list[Fit]) -> Fit:
    """Return the fit that the page opened on, so that no risk changes as a background fit ends."""
    key = f"forecasting-{dataset.id}"
    first = next((fit for fit in fits if fit.id == st.session_state.get(key)), None)
    first = first or state.known_about(dataset).usual_fit
    st.session_state[key] = first.id
    return first


def choose_fits(fits: list[Fit], usual: Fit) -> list[Fit]:
    """Ask for a fit and for another to overlay, and return the one or the two.

    The overlay starts as the same model without variability.
    """
    left, right = wide_columns(1, 1)
    with left:
        first = choose_fit(fits, "visible", usual)
    labels = distinct_labels(fits)
    others = {fit.id: fit for fit in fits if fit is not first}
    twin = without_variability(first, list(others.values()))
    options = [None, *others]
    second_id = right.selectbox(
        "Overlay",
        options,
        options.index(twin.id if twin else None),
        lambda id: labels[id] if id else "Nothing",
        key=f"overlay-{first.id}",
    )
    return [first, others[second_id]] if second_id else [first]


def choose_landmark(
    cohort: Cohort, first: float, last: float, last_reading: float, key: str
) -> float:
    """Ask for a landmark between ``first`` and ``last``, starting from the last reading's time."""
    landmarks, usual = defaults.landmarks_for(cohort, first, last, last_reading)
    label = f"Landmark: the time now ({literal(cohort.labels.time_units)})"
    return time_slider(label, landmarks, usual, f"at-{cohort.id}-{key}-{usual}")


def choose_length(cohort: Cohort) -> float:
    """Ask how far beyond the landmark to forecast, in the study's unit of time."""
    landmark, horizon = defaults.usual_times(cohort)
    longest = cohort.domain[1] - cohort.origin
    lengths = defaults.steps_between(cohort, defaults.time_step(cohort), longest)
    label = f"How far ahead ({literal(cohort.labels.time_units)})"
    return time_slider(label, lengths, horizon - landmark, f"ahead-{cohort.id}")


def choose_times(
    cohort: Cohort, first: float, last: float, last_reading: float, key: str
) -> tuple[float, float]:
    """Ask for a landmark between ``first`` and ``last`` and how far ahead to look. Return both."""
    left, right = st.columns(2, gap="large")
    with left:
        landmark = choose_landmark(cohort, first, last, last_reading, key)
    with right:
        return landmark, choose_length(cohort)


def time_slider(label: str, times: list[float], usual: float, key: str) -> float:
    """Ask for one of these times, starting nearest to ``usual``. A lone time is only shown."""
    if len(times) == 1:
        st.markdown(f"{label}: {times[0]:g}")
        return times[0]
    nearest = min(times, key=lambda time: abs(time - usual))
    return st.select_slider(label, times, nearest, "{:g}".format, key=key)


def show_forecast(fits: list[Fit], subject: Cohort, landmark: float, ahead: float) -> None:
    """Show each fit's risk for one subject, from the landmark to ``ahead`` later, with curves."""
    end = fits[0].cohort.domain[1]
    horizon = min(landmark + ahead, end)
    if landmark + ahead > end:
        st.info(f"The fitted data end at {end:g}, so the forecast stops there.")
    bands = [Forecaster.of(fit).bands(subject, landmark, horizon) for fit in fits]
    labels = distinct_labels(fits)
    now = defaults.rounded_up(fits[0].cohort, landmark)
    then = defaults.rounded_up(fits[0].cohort, horizon)
    question = risk_question(subject, now, min(then, end))
    st.markdown(f"**{literal(f'{question} ({subject.labels.time_units})')}**")
    for place, fit, fit_bands in zip(st.columns(len(fits)), fits, bands, strict=True):
        risk, interval = risk_text(fit_bands["risk"])
        place.metric(literal(labels[fit.id]), risk, interval, "off", delta_arrow="off", border=True)
        if subject.columns.competing_names:
            place.markdown(literal(other_outcomes(fit_bands, subject.labels)))
    for assumption in forecast_assumptions(fits[0].cohort):
        st.caption(literal(assumption))
    for warning in forecast_warnings(fits, subject, horizon):
        st.warning(literal(warning))
    show_notices(present(*subject.notices, later_readings(subject, landmark)))
    chart(
        forecast(subject, landmark, fits, bands),
        caption="With 95% bands. Only the readings up to the landmark, and survival to it, are "
        "used. To see how far such forecasts can be trusted, cross-validate on the Compare page.",
        name="Forecast",
    )


def forecast_study_subject(
    fits: list[Fit], cohort: Cohort, controls: DeltaGenerator, answer: DeltaGenerator
) -> None:
    """Ask for one of the subjects that the models were fitted to, and show their forecast."""
    with controls:
        row = choose_subject(cohort)
        subject = cohort.only(np.array([row]))
        entry, followup = subject.subjects[["entry", "followup"]].iloc[0]
        fate = ["censoring", *cohort.cause_labels][subject.cause[0]]
        st.caption(
            f"This subject's follow-up ended at {followup:.4g}, with {literal(fate)}. The "
            "forecast is not told so, but the model was fitted to them among the rest."
        )
    times = subject.visits["time"]
    with answer, errors_in_place():
        earliest = max(entry, times.min())
        landmark, ahead = choose_times(cohort, earliest, followup, times.max(), str(row))
        show_forecast(fits, subject, landmark, ahead)


def forecast_typed_subject(
    fits: list[Fit], cohort: Cohort, controls: DeltaGenerator, answer: DeltaGenerator
) -> None:
    """Ask for a new subject's readings and covariates, and show their forecast."""
    with controls:
        visits = typed_subject(cohort)
    with answer, errors_in_place():
        with_all_readings = load_new_subjects(cohort, visits, None, horizon=np.inf)
        last_reading = with_all_readings.subjects["followup"][0]
        landmark, ahead = choose_times(cohort, *cohort.domain, last_reading, "typed")
        show_forecast(fits, load_new_subjects(cohort, visits, landmark), landmark, ahead)


def forecast_uploaded_subjects(
    fits: list[Fit], cohort: Cohort, controls: DeltaGenerator, answer: DeltaGenerator
) -> None:
    """Ask for a file of new subjects, show one's forecast, and offer everyone's as a table."""
    with controls:
        visits, subjects = uploaded_tables(cohort)
        is_common = st.checkbox("Give everyone the same landmark", **kept("common-landmark"))
    with answer, errors_in_place():
        if is_common:
            usual_landmark, _ = defaults.usual_times(cohort)
            landmark, ahead = choose_times(cohort, *cohort.domain, usual_landmark, "all")
        else:
            landmark = None  # each subject has their own
            ahead = choose_length(cohort)
        new_subjects = load_new_subjects(cohort, visits, landmark, subjects=subjects)
        ids = new_subjects.subjects["id"].tolist()
        row = ids.index(controls.selectbox("Subject", ids, key="newcomer"))
        show_notices(new_subjects.notices)
        subject = new_subjects.only(np.array([row]))
        show_forecast(fits, subject, new_subjects.subjects["followup"][row], ahead)
        if st.button(f"Predict for all: {counted(len(ids), 'subject')}"):
            show_everyone(fits, new_subjects, times_ahead(new_subjects, ahead, cohort.domain[1]))


def show_everyone(fits: list[Fit], new_subjects: Cohort, times: pd.DataFrame) -> None:
    """Show every new subject's risk between their ``landmark`` and ``horizon`` in ``times``."""
    bar = st.empty()
    labels = distinct_labels(fits)

    def advance(stage: str, fraction: float) -> None:
        bar.progress(fraction, stage)

    table = pd.concat(
        risks_between(Forecaster.of(fit), new_subjects, times, advance)
        .assign(model=labels[fit.id])
        .join(times)
        for fit in fits
    )
    with bar.container():
        st.caption(
            literal(f"Each subject's risk of {new_subjects.labels.event}, with its 95% interval.")
        )
        show_table(readable_risks(table, new_subjects.labels).head(_MOST_ROWS))
        if len(times) > _MOST_ROWS:
            st.caption(f"These are the first {_MOST_ROWS}. The file has all {len(times):,}.")
    for warning in forecast_warnings(fits, new_subjects, times["horizon"].max()):
        st.warning(literal(warning))
    csv_button("Risks (CSV)", table, "risks.csv")


open_page("Predict")
dataset = state.need_dataset()
show_unfinished(dataset)
finished = state.need_fits(dataset)
chosen = choose_fits(finished, first_fit(dataset, finished))
controls, answer = st.columns([4, 7], gap="medium")
ways = {
    "From this study": forecast_study_subject,
    "Typed in": forecast_typed_subject,
    "Uploaded": forecast_uploaded_subjects,
}
if not allows_uploads():
    del ways["Uploaded"]
way = controls.radio("The subject is", list(ways), key="whose")
ways[way](chosen, state.cohort_of(dataset), controls, answer)
