"""How many subjects and visits a study needs, with the open study or a file as its pilot."""

from dataclasses import replace

import streamlit as st

from pages.shared import state
from pages.shared.frame import open_page
from pages.shared.question import show_question
from pages.shared.queue import show_queue
from pages.shared.widgets import chart, kept, literal, next_step, show_caveats
from pages.upload.pilot import ask_for_pilot
from tbwiv_core.classroom.folder import allows_uploads
from tbwiv_core.common.text import capitalised
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.figures.planning import power_curves
from tbwiv_core.model.kinds import Kind
from tbwiv_core.planning import sentences
from tbwiv_core.planning.confirmation import USUAL_STUDIES, SimulatedPower
from tbwiv_core.planning.pilot import Pilot
from tbwiv_core.planning.proposal import Proposal, propose
from tbwiv_core.planning.sample_size import StudyPlan
from tbwiv_core.verdicts.steps import KINDS
from tbwiv_core.workspace.tasks.confirmation import ConfirmationTask
from tbwiv_core.workspace.tasks.status import State

USUAL_RATIO = 1.3


@st.cache_resource(hash_funcs=state.BY_ID, max_entries=8, show_spinner=False)
def pilot_of(cohort: Cohort) -> Pilot:
    return Pilot.of(cohort)


def choose_pilot(from_file: bool) -> Cohort:
    """Return the pilot's cohort, or stop the page with what is still needed."""
    if from_file:
        return ask_for_pilot()
    if not state.opened():
        st.info("A plan starts from a pilot study. Upload one, or open an example in one click.")
        next_step("data", "Choose data")
        st.stop()
    show_question()
    return state.cohort_of(state.need_dataset())


def ask_design(pilot: Pilot, key: str) -> Proposal:
    """Ask for the design, whose settings start at the pilot's own."""
    unit = literal(pilot.labels.time_units)
    st.session_state.setdefault("plan-kind", Kind.CURVATURE)
    if wanted := st.session_state.pop(state.KIND_TO_PLAN, None):
        st.session_state["plan-kind"] = wanted
    with st.container(horizontal=True, vertical_alignment="bottom", gap="xsmall"):
        kind = st.selectbox("Variability", KINDS, format_func=capitalised, **kept("plan-kind"))
        ratio = st.number_input(
            "Hazard ratio per SD",
            value=USUAL_RATIO,
            step=0.05,
            format="%g",
            help="The smallest that would matter, per SD of that variability between subjects.",
            **kept("plan-ratio"),
        )
        gap = st.number_input(f"Gap ({unit})", value=pilot.gap, format="%g", **kept(f"gap-{key}"))
        years = st.number_input(
            f"Follow-up ({unit})", value=pilot.followup, step=1.0, format="%g", **kept(f"end-{key}")
        )
        percent = st.number_input(
            "With an event (%)",
            0.1,
            95.0,
            min(100 * pilot.event_share, 95.0) if pilot.event_share >= 0.001 else None,
            step=5.0,
            format="%g",
            **kept(f"events-{key}"),
        )
        n = st.number_input("Subjects", value=pilot.subjects, step=100, **kept(f"n-{key}"))
    if percent is None:
        st.info("Now give the share of subjects who would have the event during follow-up.")
        st.stop()
    return propose(pilot, kind, ratio, n, gap, years, round(percent / 100, 6))


def confirm(plan: StudyPlan) -> SimulatedPower | None:
    """Offer to simulate this design, or show how that is going. Return the result once it is in."""
    task = ConfirmationTask.of(state.store().path, plan, USUAL_STUDIES)
    if not task.folder.exists():
        with st.container(horizontal=True, vertical_alignment="center"):
            if st.button("Confirm by simulation", icon=":material/casino:"):
                task.request()
                st.rerun()
            st.caption(
                f"The curves are approximate. This analyses {USUAL_STUDIES} studies of "
                f"{plan.proposal.n:,} subjects, in the background."
            )
        return None
    if task.status().state != State.DONE or task.is_damaged():
        show_queue(lambda: [task])
        return None
    st.info(sentences.simulation_answer(task.result()), icon=":material/casino:")
    return task.result()


heading = open_page("Plan", has_question=False)
has_own_file = allows_uploads() and heading.toggle(
    "My pilot has readings only", **kept("plan-from-file")
)
cohort = choose_pilot(has_own_file)
described = pilot_of(cohort)
design = ask_design(described, f"plan-{cohort.id}")
with st.spinner("Learning from the pilot…"):
    study_plan = StudyPlan.of(described, design)
st.markdown(f"#### {literal(study_plan.subjects_answer)}")
st.markdown(literal(study_plan.power_answer))
show_caveats(study_plan.cautions)
chart(power_curves(study_plan), caption=literal(sentences.limits(described)), name="Power")
study_plan = replace(study_plan, simulated=confirm(study_plan))
with st.expander("A paragraph for your protocol"):
    st.code(study_plan.protocol, language=None, wrap_lines=True)
