"""Lesson 4: three ways to draw a trajectory."""

import streamlit as st

from pages.lessons.lesson import Lesson, View
from pages.shared.widgets import kept
from tbwiv_core.common.text import listed
from tbwiv_core.figures.lessons import three_approaches
from tbwiv_core.model.marker.approaches import APPROACHES
from tbwiv_core.model.spec import PAPERS_APPROACHES
from tbwiv_core.teaching.smoothing import error, estimated, study

_CASES = {1: "Each in their own way (Case 1)", 2: "Mostly in one shape (Case 2)"}


def _ask() -> View:
    """Ask for a case and a patient, and return that patient's trajectory by each approach."""
    case = st.radio(
        "Patients bend", _CASES, format_func=_CASES.__getitem__, **kept("approaches-case")
    )
    patient = st.slider("Patient", 1, 20, 1, **kept("approaches-patient"))
    simulated = study(case)
    estimates = {name: estimated(simulated, name) for name in PAPERS_APPROACHES}
    errors = (f"{error(simulated, name):.2f} for {APPROACHES[name].label}" for name in estimates)
    return View(
        three_approaches(simulated, estimates, patient - 1),
        f"Over all the patients, the typical distance from the truth is {listed(errors)}.",
        r"Beyond the mean, P-spline: $b_{i0}+b_{i1}t+\sum_k\zeta_{ik}\tilde B_k(t)$. &emsp; "
        r"FPCA: $\sum_l\zeta_{il}\psi_l(t)$. &emsp; SMRE: $b_{i0}+b_{i1}t+b_{i2}\,\mu(t)$.",
    )


LESSON = Lesson(
    address="approaches",
    topic="Three approaches",
    title="Three ways to draw a trajectory.",
    idea="A P-spline gives each patient many small wiggles. FPCA gives a few shapes that are "
    "learned from the study. SMRE gives everyone the same shape, and lets only its size differ.",
    ask=_ask,
    method="Each is a mixed model of the readings alone, with normal effects. The app fits them "
    "with the hazard.",
    question="When is SMRE enough?",
    answer="When patients share one shape, as in Case 2, where it does nearly as well with only "
    "three numbers a patient. In Case 1 it cannot follow their own bends. SMRE stands for "
    "semiparametric multiplicative random effects.",
    page="results",
    link="Compare real curves",
)
