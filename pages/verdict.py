"""One answer for curvature and one for scatter, from a plan that is fixed in advance."""

import streamlit as st

from pages.shared import state
from pages.shared.frame import open_page
from pages.shared.queue import show_queue
from pages.shared.widgets import (
    chart,
    errors_in_place,
    kept,
    literal,
    next_step,
    show_doubts,
)
from tbwiv_core.data.cohort import Cohort
from tbwiv_core.defaults import usual_window
from tbwiv_core.figures.estimates import verdict_forest
from tbwiv_core.judging.outlook import Outlook, Prospect
from tbwiv_core.judging.plan import CURVATURES, plain_model
from tbwiv_core.judging.rule import Grade
from tbwiv_core.judging.trial import Trial
from tbwiv_core.judging.verdict import Verdict
from tbwiv_core.model.hazard.wiv import WIVS
from tbwiv_core.model.spec import ModelSpec
from tbwiv_core.text import capitalised
from tbwiv_core.wording import verdicts
from tbwiv_core.wording.findings import PER_SD
from tbwiv_core.workspace.datasets import Dataset
from tbwiv_core.workspace.judgements import Judgement
from tbwiv_core.workspace.status import State

COLOURS = {
    Grade.ROBUST: "green",
    Grade.FRAGILE: "orange",
    Grade.NONE: "blue",
    Grade.UNDETERMINED: "gray",
}


@st.cache_data(hash_funcs=state.BY_ID, max_entries=20, show_spinner="Looking at the readings…")
def outlook_of(cohort: Cohort, wiv: str, window: float | None) -> Outlook:
    return Trial(cohort, plain_model(wiv, window)).outlook


def ask_definition(cohort: Cohort, usual: ModelSpec) -> ModelSpec:
    wiv = st.selectbox(
        "Curvature",
        CURVATURES,
        CURVATURES.index(usual.wiv),
        lambda name: capitalised(WIVS[name].label),
        **kept(f"verdict-wiv-{cohort.id}"),
    )
    window = None
    if "window" in WIVS[wiv].options:
        window = st.number_input(
            f"Window or scale, in {literal(cohort.labels.time_units)}",
            value=usual.window or usual_window(cohort),
            format="%g",
            **kept(f"verdict-window-{cohort.id}"),
        )
    st.caption(f"{WIVS[wiv].summary} Choose before you look, and report every one that you try.")
    return plain_model(wiv, window)


def kind_title(kind: str) -> str:
    return f"**{kind.title()}** :gray[({verdicts.KINDS_IN_WORDS[kind]})]"


def show_outlook(outlook: Outlook) -> None:
    for place, (kind, prospect) in zip(st.columns(2), outlook.prospects.items(), strict=True):
        with place.container(border=True, height="stretch"):
            st.markdown(kind_title(kind))
            st.markdown(literal(verdicts.prospect_text(kind, prospect)))


def show_advice(advice: list[str], outliers: list[str]) -> None:
    if texts := [*advice, *verdicts.which_outliers(outliers)]:
        st.info("  \n".join(map(literal, texts)))


def show_start(dataset: Dataset, plain: ModelSpec, judgement: Judgement | None) -> None:
    st.write(
        f"Does variability go with {literal(state.cohort_of(dataset).labels.event)}, or is "
        "something else passing for it? One fixed plan tries each rival explanation in turn. "
        "First, what these data could show:"
    )
    show_outlook(outlook := outlook_of(state.cohort_of(dataset), plain.wiv, plain.window))
    if judgement:
        show_queue(lambda: [judgement])
    elif st.button("Get the verdict", type="primary", icon=":material/play_arrow:"):
        Judgement.request(dataset, plain)
        st.rerun()
    show_advice(verdicts.advice(outlook), outlook.outliers)


def show_verdict(verdict: Verdict) -> None:
    for place, (kind, answer) in zip(st.columns(2), verdict.answers.items(), strict=True):
        with place.container(border=True, height="stretch"):
            badge = f":{COLOURS[answer.verdict]}-badge[{answer.verdict.title()}]"
            st.markdown(f"{badge} {kind_title(kind)}")
            st.markdown(f"#### {literal(answer.headline)}")
            st.markdown(literal(answer.reason))
    show_advice(verdict.notices, verdict.outliers)
    if len(verdict.ratios):
        chart(
            verdict_forest(verdict), caption=f"{verdicts.FOREST} {verdicts.LIMITS}", name="Verdict"
        )
    with st.expander("How to read it"):
        for grade, meaning in verdicts.GRADES.items():
            st.markdown(f":{COLOURS[grade]}-badge[{grade.title()}] {meaning}")
        st.markdown(PER_SD)
        st.markdown(verdicts.SIMPLE_MEASURES)
        st.markdown("**What these data could show**")
        for kind, answer in verdict.answers.items():
            prospect = Prospect(answer.reliability, verdict.cohort.counts["events"])
            st.markdown(literal(verdicts.prospect_text(kind, prospect)))


heading = open_page("Verdict")
current = state.need_dataset()
judgements = state.store().tasks(Judgement, current)
with errors_in_place():
    with heading, st.popover("Definition of curvature"):
        chosen = ask_definition(
            state.cohort_of(current), judgements[-1].plain if judgements else plain_model()
        )
    show_doubts(state.cohort_of(current))
    asked = next((each for each in reversed(judgements) if each.plain == chosen), None)
    if asked and asked.status().state == State.DONE:
        with heading:
            next_step("report", "Make the report")
        show_verdict(asked.result(state.cohort_of(current)))
    else:
        show_start(current, chosen, asked)
