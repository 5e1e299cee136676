"""The idea, the approaches and a study with a known answer, with no data of one's own."""

import streamlit as st

from pages.shared import state
from pages.shared.frame import open_page
from pages.shared.widgets import chart, lazy_tabs
from tbwiv_core.figures import lessons
from tbwiv_core.model.hazard.wiv import WIVS
from tbwiv_core.model.marker.approaches import APPROACHES
from tbwiv_core.simulation import cases
from tbwiv_core.simulation.traps import TRAPS, UNEVEN_NOISE, simulate_trap
from tbwiv_core.teaching import bases, patients
from tbwiv_core.teaching.patients import Patient
from tbwiv_core.teaching.truth import lesson_settings
from tbwiv_core.wording.glossary import spelt_out
from tbwiv_core.workspace.tasks.verdict import VerdictTask

TRAP_GROUPS = {
    "Rivals": (
        [name for name in TRAPS if name not in UNEVEN_NOISE],
        "u-shape",
        "Read the verdict's plot from the top: the first row is what one model would say, and the "
        "rows below try the rivals and the second method.",
    ),
    "Habits of real readings": (
        list(UNEVEN_NOISE),
        "settling",
        "Scatter has no effect in any of these. Explore's Noise tab shows what was learned of the "
        "habit. To see it at work, fit scatter with and without the learned noise.",
    ),
}


def ask_patient(name: str, usual: Patient) -> Patient:
    st.markdown(f"**{name}**")
    return Patient(
        st.slider("Size of the swings", 0.0, 2.0, usual.amplitude, 0.1, key=f"{name}-amplitude"),
        st.slider("Years for one swing", 2.0, 10.0, usual.period, 0.5, key=f"{name}-period"),
        st.slider("Measurement noise (SD)", 0.0, 2.0, usual.noise_sd, 0.1, key=f"{name}-noise"),
        usual.seed,
    )


def show_idea() -> None:
    st.write(
        "Two patients have the same average level, and their readings scatter about equally. "
        "A's scatter is measurement noise, while B's marker really swings. **Curvature tells "
        "them apart:** turn the noise up, and nothing changes but the dots."
    )
    usual = {
        "Patient A": Patient(0.1, 5.0, 0.7, seed=1),
        "Patient B": Patient(1.0, 5.0, 0.1, seed=2),
    }
    controls, figures = st.columns([2, 7], gap="medium")
    with controls:
        chosen = {name: ask_patient(name, patient) for name, patient in usual.items()}
        st.markdown("**The hazard**")
        definition = st.radio(
            "Depends on", patients.DEFINITIONS, format_func=lambda name: WIVS[name].label
        )
        alpha = st.slider("With strength α₂", -1.0, 1.0, 0.6, 0.1)
    courses = {name: patients.course(each, definition, alpha) for name, each in chosen.items()}
    with figures:
        for name, patient in chosen.items():
            found = patients.summary(patient, courses[name])
            st.markdown(
                "**{name}:** readings with an SD of {readings_sd:.2f}, an average curvature of "
                "{curvature:.2f}, and a ten-year risk of {risk:.0%}.".format(name=name, **found)
            )
        readings = {name: patient.readings() for name, patient in chosen.items()}
        chart(lessons.two_patients(courses, readings, definition), name="Two patients")
        st.caption(
            f"${WIVS[definition].formula}$, and the hazard is "
            r"$h_0\exp(\alpha_2\,\mathrm{WIV}_i(t))$. WIV is within-individual variability, and "
            "the window w is one year."
        )


def show_approaches() -> None:
    st.write(
        "The true trajectory is never seen. An approach builds it from a few functions, and so "
        "decides which kinds of curvature it can find."
    )
    with st.container(horizontal=True, vertical_alignment="bottom"):
        offered = [name for name, each in APPROACHES.items() if each.measures != "noise"]
        name = (
            st.segmented_control(
                "Approach",
                offered,
                default=offered[0],
                required=True,
                format_func=lambda name: APPROACHES[name].label,
            )
            or offered[0]
        )
        st.session_state["draw"] = st.session_state.get("draw", 0) + st.button(
            "Draw other subjects"
        )
    st.markdown(f"{APPROACHES[name].summary} &nbsp; ${APPROACHES[name].formula}$")
    if meaning := spelt_out(APPROACHES[name].label):
        st.caption(meaning)
    level, curvature = bases.drawn_curves(name, 8, st.session_state["draw"])
    left, middle, right = st.columns(3)
    with left:
        blocks = lessons.basis_functions(bases.building_blocks(name))
        chart(blocks, "Building blocks", "A subject has one random effect for each.")
    with middle:
        chart(lessons.drawn(name, level, "μ(t)"), "Subjects drawn from them")
    with right:
        chart(lessons.drawn(name, curvature, "μ″(t)"), "Their curvature")


def show_simulator() -> None:
    st.write(
        "Simulate one of the paper's cases, and fit it. Results then shows the truth beside each "
        "estimate. Try α₂ = 0, or more noise and fewer visits."
    )
    left, middle, right = st.columns(3)
    case = left.selectbox("Case", cases.CASE_LABELS, format_func=cases.CASE_LABELS.__getitem__)
    wiv = middle.selectbox(
        "The hazard depends on", cases.SIMULATED_WIVS[1:], format_func=lambda name: WIVS[name].label
    )
    usual, key = cases.usual_settings(case, wiv), f"{case}-{wiv}"
    alpha = right.number_input("With strength α₂", value=usual["alpha_wiv"], key=f"alpha-{key}")
    n = left.number_input("Subjects", 20, 10_000, 500, 100)
    noise_sd = middle.number_input("Noise (SD)", 0.01, 100.0, usual["noise_sd"], key=f"sd-{key}")
    gap = right.number_input("Time between visits", 0.05, 5.0, usual["gap"], key=f"gap-{key}")
    seed = left.number_input("Seed", 0, 2**31 - 1, 1)
    if st.button("Simulate, and use as the current data", type="primary"):
        study = cases.simulate(
            case, wiv=wiv, n=n, seed=seed, alpha_wiv=alpha, noise_sd=noise_sd, gap=gap
        )
        name = f"{cases.CASE_LABELS[case].partition(':')[0]}, {WIVS[wiv].label}, α₂ = {alpha:g}"
        dataset = state.store().add(study.cohort(), name, saved_truth=study.saved_truth)
        state.use(state.store().place_of(dataset))
        st.switch_page("pages/fpca.py")


def show_traps() -> None:
    st.write(
        "In most of these studies variability has no effect, but something else could pass for it. "
        "Spring a trap, and see what the verdict makes of it."
    )
    group = st.segmented_control("Kind of trap", TRAP_GROUPS, default="Rivals", required=True)
    names, usual, lesson = TRAP_GROUPS[group or "Rivals"]
    name = st.radio("What is true", names, names.index(usual), lambda name: TRAPS[name].label)
    if TRAPS[name].has_rival:
        lesson = f"This one is meant to fool a single model. {lesson}"
    st.caption(lesson)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        family, n = lesson_settings(name)
        n = st.number_input("Subjects", 100, 10_000, n, 100, width=160, key=f"trap-n-{n}")
        seed = st.number_input("Seed", 0, 2**31 - 1, 1, width=160, key="trap-seed")
        if st.button("Spring the trap", type="primary"):
            cohort = simulate_trap(name, family=family, n=n, seed=seed).cohort()
            dataset = state.store().add(cohort, f"Trap: {TRAPS[name].label}", how={"trap": name})
            state.use(state.store().place_of(dataset))
            VerdictTask.request(dataset)
            st.switch_page("pages/verdict.py")


with open_page("Learn", has_question=False):
    state.link("simulations", "Run the paper's simulation study", icon=":material/arrow_forward:")
views = {
    "The idea": show_idea,
    "The approaches": show_approaches,
    "Simulate": show_simulator,
    "Traps": show_traps,
}
lazy_tabs(views, "learn-tab")
