"""What is this patient's risk now?"""

import numpy as np
import pandas as pd
import streamlit as st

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
    """The model that the page opened on, so that no risk changes as a background fit ends."""
    key = f"forecasting-{dataset.id}"
    first = next((fit for fit in fits if fit.id == st.session_state.get(key)), None)
    first = first or state.known_about(dataset).usual_fit
    st.session_state[key] = first.id
    return first


def choose_fits(fits: list[Fit], usual: Fit) -> list[Fit]:
    """A second one is overlaid: at first, the same model without variability."""
    left, right = wide_columns(1, 1)
    with left:
        first, labels = choose_fit(fits, "visible", usual), distinct_labels(fits)
    others = {fit.id: fit for fit in fits if fit is not first}
    twin, options = without_variability(first, list(others.values())), [None, *others]
    second = right.selectbox(
        "Overlay",
        options,
        options.index(twin.id if twin else None),
        lambda id: labels[id] if id else "Nothing",
        key=f"overlay-{first.id}",
    )
    return [first, others[second]] if second else [first]


def choose_landmark(
    study: Cohort, first: float, last: float, last_reading: float, key: str
) -> float:
    landmarks, usual = defaults.landmarks_for(study, first, last, last_reading)
    label = f"Landmark: the time now ({literal(study.labels.time_units)})"
    return time_slider(label, landmarks, usual, f"at-{study.id}-{key}-{usual}")


def choose_length(study: Cohort) -> float:
    landmark, horizon = defaults.usual_times(study)
    longest = study.domain[1] - study.origin
    lengths = defaults.steps_between(study, defaults.time_step(study), longest)
    label = f"How far ahead ({literal(study.labels.time_units)})"
    return time_slider(label, lengths, horizon - landmark, f"ahead-{study.id}")


def choose_times(
    study: Cohort, first: float, last: float, last_reading: float, key: str
) -> tuple[float, float]:
    """Return a landmark between the first two times, and how far ahead to look."""
    left, right = st.columns(2, gap="large")
    with left:
        landmark = choose_landmark(study, first, last, last_reading, key)
    with right:
        return landmark, choose_length(study)


def time_slider(label: str, times: list[float], usual: float, key: str) -> float:
    if len(times) == 1:
        st.markdown(f"{label}: {times[0]:g}")
        return times[0]
    nearest = min(times, key=lambda time: abs(time - usual))
    return st.select_slider(label, times, nearest, "{:g}".format, key=key)


def show_forecast(fits: list[Fit], subject: Cohort, landmark: float, ahead: float) -> None:
    horizon = min(landmark + ahead, end := fits[0].cohort.domain[1])
    if landmark + ahead > end:
        st.info(f"The fitted data end at {end:g}, so the forecast stops there.")
    bands = [Forecaster.of(fit).bands(subject, landmark, horizon) for fit in fits]
    labels = distinct_labels(fits)
    now, then = (defaults.rounded_up(fits[0].cohort, time) for time in (landmark, horizon))
    question = risk_question(subject, now, min(then, end))
    st.markdown(f"**{literal(f'{question} ({subject.labels.time_units})')}**")
    for place, fit, own in zip(st.columns(len(fits)), fits, bands, strict=True):
        risk, interval = risk_text(own["risk"])
        place.metric(literal(labels[fit.id]), risk, interval, "off", delta_arrow="off", border=True)
        if subject.columns.competing_names:
            place.markdown(literal(other_outcomes(own, subject.labels)))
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


def of_this_study(fits: list[Fit], study: Cohort) -> None:
    with controls:
        row = choose_subject(study)
        subject = study.only(np.array([row]))
        entry, followup = subject.subjects[["entry", "followup"]].iloc[0]
        fate = ["censoring", *study.cause_labels][subject.cause[0]]
        st.caption(
            f"This subject's follow-up ended at {followup:.4g}, with {literal(fate)}. The "
            "forecast is not told so, but the model was fitted to them among the rest."
        )
    times = subject.visits["time"]
    with answer, errors_in_place():
        chosen = choose_times(study, max(entry, times.min()), followup, times.max(), str(row))
        show_forecast(fits, subject, *chosen)


def typed(fits: list[Fit], study: Cohort) -> None:
    with controls:
        visits = typed_subject(study)
    with answer, errors_in_place():
        last_reading = load_new_subjects(study, visits, None, horizon=np.inf).subjects["followup"]
        landmark, ahead = choose_times(study, *study.domain, last_reading[0], "typed")
        show_forecast(fits, load_new_subjects(study, visits, landmark), landmark, ahead)


def uploaded(fits: list[Fit], study: Cohort) -> None:
    with controls:
        visits, subjects = uploaded_tables(study)
        is_common = st.checkbox("Give everyone the same landmark", **kept("common-landmark"))
    with answer, errors_in_place():
        if is_common:
            landmark, ahead = choose_times(
                study, *study.domain, defaults.usual_times(study)[0], "all"
            )
        else:
            landmark, ahead = None, choose_length(study)
        cohort = load_new_subjects(study, visits, landmark, subjects=subjects)
        ids = cohort.subjects["id"].tolist()
        row = ids.index(controls.selectbox("Subject", ids, key="newcomer"))
        show_notices(cohort.notices)
        show_forecast(fits, cohort.only(np.array([row])), cohort.subjects["followup"][row], ahead)
        if st.button(f"Predict for all: {counted(len(ids), 'subject')}"):
            show_everyone(fits, cohort, times_ahead(cohort, ahead, study.domain[1]))


def show_everyone(fits: list[Fit], cohort: Cohort, times: pd.DataFrame) -> None:
    bar, labels = st.empty(), distinct_labels(fits)

    def advance(stage: str, fraction: float) -> None:
        bar.progress(fraction, stage)

    table = pd.concat(
        risks_between(Forecaster.of(fit), cohort, times, advance)
        .assign(model=labels[fit.id])
        .join(times)
        for fit in fits
    )
    with bar.container():
        st.caption(literal(f"Each subject's risk of {cohort.labels.event}, with its 95% interval."))
        show_table(readable_risks(table, cohort.labels).head(_MOST_ROWS))
        if len(times) > _MOST_ROWS:
            st.caption(f"These are the first {_MOST_ROWS}. The file has all {len(times):,}.")
    for warning in forecast_warnings(fits, cohort, times["horizon"].max()):
        st.warning(literal(warning))
    csv_button("Risks (CSV)", table, "risks.csv")


open_page("Predict")
dataset = state.need_dataset()
show_unfinished(dataset)
finished = state.need_fits(dataset, 1)
chosen = choose_fits(finished, first_fit(dataset, finished))
controls, answer = st.columns([4, 7], gap="medium")
ways = {"From this study": of_this_study, "Typed in": typed, "Uploaded": uploaded}
if not allows_uploads():
    del ways["Uploaded"]
way = controls.radio("The subject is", list(ways), key="whose")
ways[way](chosen, state.cohort_of(dataset))
