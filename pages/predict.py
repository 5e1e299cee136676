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
from pages.shared.widgets import chart, errors_in_place, literal, show_notices, wide_columns
from tbwiv_core.common.text import counted
from tbwiv_core.data import defaults
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.data.cohort.new_subjects import load_new_subjects
from tbwiv_core.figures.forecasts import forecast
from tbwiv_core.fits.comparison import without_variability
from tbwiv_core.fits.fit import Fit
from tbwiv_core.fits.names import distinct_labels
from tbwiv_core.prediction.forecast import Forecaster
from tbwiv_core.prediction.notices import forecast_assumptions, forecast_warnings
from tbwiv_core.prediction.sentences import other_outcomes, risk_text
from tbwiv_core.wording.outcomes import risk_question
from tbwiv_core.workspace.datasets import Dataset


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


def choose_times(study: Cohort, first: float, last: float, key: str) -> tuple[float, float]:
    """A landmark between these times, and a horizon within the fitted range."""
    (usual, usual_horizon), end = defaults.usual_times(study), study.domain[1]
    unit, step = literal(study.labels.time_units), defaults.time_step(study)
    left, right = st.columns(2, gap="large")
    with left:
        landmarks = defaults.steps_between(
            study, max(first, study.risk_start), min(last, end - step)
        )
        landmark = time_slider(f"Landmark: the time now ({unit})", landmarks, usual, key)
    with right:
        lengths = defaults.steps_between(study, step, end - study.origin)
        ahead = time_slider("How far ahead", lengths, usual_horizon - usual, f"ahead-{study.id}")
    if landmark + ahead > end:
        st.info(f"The fitted data end at {end:g}, so the forecast stops there.")
    return landmark, min(landmark + ahead, end)


def time_slider(label: str, times: list[float], usual: float, key: str) -> float:
    if len(times) == 1:
        st.markdown(f"{label}: {times[0]:g}")
        return times[0]
    nearest = min(times, key=lambda time: abs(time - usual))
    return st.select_slider(label, times, nearest, "{:g}".format, key=key)


def show_forecast(fits: list[Fit], subject: Cohort, landmark: float, horizon: float) -> None:
    bands = [Forecaster.of(fit).bands(subject, landmark, horizon) for fit in fits]
    labels = distinct_labels(fits)
    question = risk_question(subject, landmark, horizon)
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
    show_notices(subject.notices)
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
    first = max(entry, subject.visits["time"].min())
    with answer, errors_in_place():
        show_forecast(fits, subject, *choose_times(study, first, followup, f"at-{study.id}-{row}"))


def typed(fits: list[Fit], study: Cohort) -> None:
    with controls:
        visits = typed_subject(study)
    with answer, errors_in_place():
        landmark, horizon = choose_times(study, *study.domain, f"at-{study.id}")
        subject = load_new_subjects(study, visits, landmark)
        show_forecast(fits, subject, landmark, horizon)


def uploaded(fits: list[Fit], study: Cohort) -> None:
    with controls:
        visits, subjects = uploaded_tables(study)
    with answer, errors_in_place():
        landmark, horizon = choose_times(study, *study.domain, f"at-{study.id}")
        cohort = load_new_subjects(study, visits, landmark, subjects=subjects)
        ids = cohort.subjects["id"].tolist()
        row = ids.index(controls.selectbox("Subject", ids, key="newcomer"))
        show_notices(cohort.notices)
        show_forecast(fits, cohort.only(np.array([row])), landmark, horizon)
        if st.button(f"Predict for all: {counted(len(ids), 'subject')}"):
            show_everyone(fits, cohort, landmark, horizon)


def show_everyone(fits: list[Fit], cohort: Cohort, landmark: float, horizon: float) -> None:
    bar, labels = st.empty(), distinct_labels(fits)

    def advance(stage: str, fraction: float) -> None:
        bar.progress(fraction, stage)

    table = pd.concat(
        Forecaster.of(fit)
        .risks(cohort, landmark, horizon, advance)
        .assign(model=labels[fit.id], landmark=landmark, horizon=horizon)
        for fit in fits
    )
    bar.dataframe(table, hide_index=True)
    for warning in forecast_warnings(fits, cohort, horizon):
        st.warning(literal(warning))
    csv_button("Risks (CSV)", table, "risks.csv")


open_page("Predict")
dataset = state.need_dataset()
show_unfinished(dataset)
finished = state.need_fits(dataset, 1)
chosen = choose_fits(finished, first_fit(dataset, finished))
controls, answer = st.columns([4, 7], gap="medium")
ways = {"From this study": of_this_study, "Typed in": typed, "Uploaded": uploaded}
way = controls.radio("The subject is", list(ways), key="whose")
ways[way](chosen, state.cohort_of(dataset))
