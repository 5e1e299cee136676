"""Lesson 7: what can fool you."""

import streamlit as st

from pages.lessons.lesson import Lesson, View
from pages.shared import state
from pages.shared.widgets import errors_in_place, kept
from tbwiv_core.common.text import listed
from tbwiv_core.figures.lessons import trap_figure
from tbwiv_core.simulation.traps import TRAPS, simulate_trap
from tbwiv_core.teaching.traps import SUBJECTS, trap_study
from tbwiv_core.teaching.truth import lesson_settings
from tbwiv_core.workspace.tasks.verdict import VerdictTask


def _ask() -> View:
    """Ask for a trap and a sample, and return what the simple measures of variability find."""
    names = list(TRAPS)
    name = st.selectbox(
        "What is true",
        names,
        names.index("terminal"),
        lambda name: TRAPS[name].label,
        **kept("trap"),
    )
    seed = st.slider(
        "Sample", 1, 20, 1, help="The same truth, with other subjects.", **kept("trap-seed")
    )
    if st.button("Get the real verdict", help="It saves a larger study of this kind, and fits it."):
        with errors_in_place():
            _start_verdict(name, seed)
    simulated = trap_study(name, seed)
    trap = TRAPS[name]
    truth = f"{trap.label}." if trap.real else f"{trap.label}, and variability has no effect."
    links = (
        f"A link is found by {listed(simulated.linked)}."
        if simulated.linked
        else "No link is found."
    )
    return View(
        trap_figure(simulated),
        f"{truth} {links}",
        r"$h_i(t)=h_0(t)\exp(\alpha_1\,\text{mean}_i(t)+\alpha_2\,\text{SD}_i(t))$, from the "
        "readings so far. CV and VIM scale the SD by the mean, and ARV is the mean step.",
    )


def _start_verdict(name: str, seed: int) -> None:
    """Save a simulated study of this trap, queue its verdict, and go to the Verdict page."""
    family, n = lesson_settings(name)
    cohort = simulate_trap(name, family=family, n=n, seed=seed).cohort()
    title = f"Trap: {TRAPS[name].label}, sample {seed}"
    dataset = state.store().add(cohort, title, how={"trap": name})
    state.use(state.store().question_for(dataset))
    VerdictTask.request(dataset)
    st.switch_page("pages/verdict.py")


LESSON = Lesson(
    address="traps",
    topic="Traps",
    title="What can fool you.",
    idea="A trend, a U-shaped risk or a marker that climbs before death can all pass for "
    "variability. The verdict tries these rivals, by two methods, before it calls a link robust.",
    ask=_ask,
    method=f"These are Cox models of {SUBJECTS} subjects, as applied papers fit them. One interval "
    "in twenty excludes 1 by chance.",
    question="Why does dying look like variability?",
    answer="A marker that climbs in the last year has a large SD, and big steps, just before the "
    "event. The event causes the variability, and not the other way round. So the verdict also "
    "tries scatter without each subject's latest readings.",
    page="verdict",
    link="Check a real finding",
)
