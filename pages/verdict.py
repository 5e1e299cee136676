"""One answer for curvature and one for scatter, from a plan that is fixed in advance."""

from functools import partial

import streamlit as st

from pages.parts.answers import badge, show_answers, show_cards
from pages.parts.details import show_details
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
from tbwiv_core.common.codes import Caution
from tbwiv_core.common.notices import Notice, without
from tbwiv_core.common.text import capitalised
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.data.defaults import usual_window
from tbwiv_core.engines.sampling import AUTOMATIC
from tbwiv_core.figures.verdicts import verdict_forest
from tbwiv_core.model.hazard.wiv import WIVS
from tbwiv_core.model.spec import ModelSpec
from tbwiv_core.verdicts import guide, notices, sentences
from tbwiv_core.verdicts.detectability import Detectability
from tbwiv_core.verdicts.first_look import FirstLook, first_look
from tbwiv_core.verdicts.placebo import USUAL_RUNS
from tbwiv_core.verdicts.steps import CURVATURES, RULE, base_model, base_model_for, verdicts_model
from tbwiv_core.verdicts.verdict import Verdict
from tbwiv_core.wording.findings import PER_SD
from tbwiv_core.workspace.datasets import Dataset
from tbwiv_core.workspace.tasks.fit import FitTask
from tbwiv_core.workspace.tasks.status import State
from tbwiv_core.workspace.tasks.verdict import VerdictTask


@st.cache_data(hash_funcs=state.BY_ID, max_entries=20, show_spinner="Looking at the readings…")
def first_look_at(cohort: Cohort, wiv: str, window: float | None) -> FirstLook:
    """Return what the data could show, and a provisional answer, before the full verdict."""
    return first_look(cohort, base_model(wiv, window))


def ask_definition(cohort: Cohort, usual: ModelSpec) -> ModelSpec:
    """Ask for the definition of curvature, and return the verdict's unadjusted model with it."""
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
    return base_model(wiv, window)


def show_advice(advice: list[Notice], outliers: list[str]) -> None:
    """Show these notices, and the subjects who are outliers, in one box."""
    if texts := [*advice, *notices.which_outliers(outliers)]:
        st.info("  \n".join(map(literal, texts)))


def ask_for_verdict(label: str, dataset: Dataset, spec: ModelSpec) -> None:
    """Draw a button that queues the verdict with this model's definition of curvature."""
    if st.button(label, type="primary", icon=":material/play_arrow:"):
        VerdictTask.request(dataset, spec)
        st.rerun()


def show_start(dataset: Dataset, spec: ModelSpec, task: VerdictTask | None) -> None:
    """Show what comes before a verdict: a first look, and a button or the task's progress."""
    cohort = state.cohort_of(dataset)
    if task:
        lead_in = "The quick one is first, and the verdict may differ:"
    else:
        lead_in = "First, what these data could show:"
    st.write(
        f"Does variability go with {literal(cohort.labels.event)}, or is something else passing "
        f"for it? Two methods answer, by one fixed plan. {lead_in}"
    )
    look = first_look_at(cohort, spec.wiv, spec.window)
    if task:
        mark = ":violet-badge[Provisional]"
        show_cards({kind: (mark, [literal(text)]) for kind, text in look.provisional.items()})
        show_queue(lambda: [task])
    else:
        show_cards({kind: ("", [literal(text)]) for kind, text in look.detectability.items()})
        ask_for_verdict("Get the verdict", dataset, spec)
    show_advice(look.notices, look.outliers)


def show_placebo(dataset: Dataset, verdict: Verdict, waiting: VerdictTask | None) -> None:
    """Show the placebo test's result or its progress, or offer to run it."""
    if verdict.placebo:
        results = [
            sentences.placebo_result(kind, placebo) for kind, placebo in verdict.placebo.items()
        ]
        text = "  \n".join(map(literal, results))
        if verdict.is_fooled:
            st.warning(text)
        else:
            st.success(text)
    elif waiting:
        show_queue(lambda: [waiting])
    elif len(verdict.checks):
        with st.container(horizontal=True, vertical_alignment="center"):
            if st.button("Test it on my data", icon=":material/casino:"):
                spec = base_model(verdict.wiv, verdict.window)
                VerdictTask.request(dataset, spec, verdict.seed, USUAL_RUNS)
                st.rerun()
            st.caption(guide.PLACEBO)


def show_verdict(task: VerdictTask, verdict: Verdict, waiting: VerdictTask | None) -> None:
    """Show a finished verdict: its answers, its evidence and the questions that follow.

    ``waiting`` is a later request that has not finished: a placebo test, or a rerun.
    """
    dataset = task.dataset
    st.session_state[state.SHOWN_VERDICT] = verdict.label
    if verdict.rule < RULE:
        offer_current_rule(dataset, verdict, waiting)
    show_answers(verdict.answers)
    offer_to_plan(verdict)
    if truth := state.truth_of(dataset):
        st.info("  \n".join(map(literal, truth.against(verdict))), icon=":material/school:")
    for answers in verdict.competing.values():
        show_answers(answers, "######")
    if verdict.rule == RULE or verdict.placebo:
        show_placebo(dataset, verdict, waiting)
    show_advice(without(verdict.remarks, Caution.EXTRAPOLATION), verdict.outliers)  # said above
    show_ratios(verdict)
    if verdict.details and len(verdict.checks):
        show_details(task, verdict)
    if verdict.has_two_methods:
        with st.expander("How to read it"):
            show_guide(verdict)
        if len(verdict.checks) and st.button("Open its joint model on Results"):
            spec = verdicts_model(verdict.cohort, task.plain)
            fit_task = FitTask.request(dataset, spec, AUTOMATIC)
            st.switch_page("pages/results.py", query_params={"fit": fit_task.id})


def offer_current_rule(dataset: Dataset, verdict: Verdict, waiting: VerdictTask | None) -> None:
    """Warn that a verdict was reached by an earlier rule, and offer to get it again."""
    st.warning(str(notices.earlier_rule(verdict.rule)))
    if waiting:
        show_queue(lambda: [waiting])
    else:
        ask_for_verdict("Get the verdict again", dataset, base_model(verdict.wiv, verdict.window))


def show_ratios(verdict: Verdict) -> None:
    """Draw the forest plot of the plan's hazard ratios, and say why any step has none."""
    if len(verdict.ratios):
        caption = f"{guide.forest_caption(verdict)} {guide.LIMITS}"
        chart(verdict_forest(verdict), caption=caption, name="Verdict")
    for name, why in guide.steps(verdict)[["label", "why"]].to_numpy():
        if why:
            st.caption(literal(f"{name} has no estimate: {why}."))


def offer_to_plan(verdict: Verdict) -> None:
    """Lead to the Plan page, for the first kind of variability that a larger study could settle."""
    kinds = [kind for kind, answer in verdict.answers.items() if answer.needs_a_larger_study]
    if kinds:
        choose_kind = partial(st.session_state.update, {state.KIND_TO_PLAN: kinds[0]})
        next_step("plan", "Plan a larger study", choose_kind, primary=False)


def show_guide(verdict: Verdict) -> None:
    """Explain the grades, the rivals and the scale, and say what these data could show."""
    for grade, meaning in guide.GRADES.items():
        st.markdown(f"{badge(grade)} {meaning}")
    for paragraph in (
        guide.RIVALS,
        PER_SD,
        guide.SIMPLE_MEASURES,
        "**What these data could show**",
    ):
        st.markdown(paragraph)
    for kind, answer in verdict.answers.items():
        detectability = Detectability(answer.reliability, verdict.cohort.counts["events"])
        st.markdown(literal(sentences.detectability_text(kind, detectability)))


heading = open_page("Verdict")
dataset = state.need_dataset()
tasks = [task for task in state.store().tasks(VerdictTask, dataset) if not task.markers]
with errors_in_place():
    with heading, st.popover("Definition of curvature"):
        chosen = ask_definition(
            state.cohort_of(dataset),
            tasks[-1].plain if tasks else base_model_for(dataset.columns),
        )
    show_doubts(state.cohort_of(dataset))
    asked = [task for task in tasks if task.plain == chosen]
    unfinished = asked[-1] if asked and asked[-1].status().state != State.DONE else None
    known = state.known_about(dataset)  # after that, so that one which has just ended is in it
    for damage in known.damaged_verdicts:
        st.warning(f"{literal(damage)} To get it again, first delete it on the Workspace page.")
    if finished := known.verdict_task(chosen):
        with heading:
            next_step("report", "Make the report")
        show_verdict(finished, known.verdicts[finished], unfinished)
    else:
        show_start(dataset, chosen, unfinished)
state.link("screen", "Screen every marker and outcome", icon=":material/arrow_forward:")
