"""Lesson 1: what is variability?"""

import streamlit as st

from pages.lessons.lesson import Lesson, View
from pages.shared.widgets import kept
from tbwiv_core.common.text import capitalised
from tbwiv_core.figures.lessons import two_patients
from tbwiv_core.model.hazard.wiv import WIVS
from tbwiv_core.teaching.patients import DEFINITIONS, SCATTER, Patient, course, summary

_KINDS = {name: WIVS[name] for name in DEFINITIONS} | {SCATTER: WIVS["residual"]}


def _ask() -> View:
    """Ask how two patients vary and what the hazard follows, and return their courses and risks."""
    noise = st.slider("A's noise (SD)", 0.0, 2.0, 0.7, 0.1, **kept("variability-noise"))
    swing = st.slider("B's swings", 0.0, 2.0, 1.0, 0.1, **kept("variability-swing"))
    kind = st.selectbox(
        "The hazard follows",
        _KINDS,
        format_func=lambda name: capitalised(_KINDS[name].label),
        **kept("variability-kind"),
    )
    alpha = st.slider("With strength α₂", -1.0, 1.0, 0.6, 0.1, **kept("variability-alpha"))

    patients = {
        "Patient A": Patient(0.1, 5, noise, seed=1),
        "Patient B": Patient(swing, 5, 0.1, seed=2),
    }
    courses = {name: course(patient, kind, alpha) for name, patient in patients.items()}
    readings = {name: patient.readings() for name, patient in patients.items()}
    summary_a = summary(patients["Patient A"], courses["Patient A"])
    summary_b = summary(patients["Patient B"], courses["Patient B"])
    return View(
        two_patients(courses, readings, kind, _KINDS[kind].label),
        f"The readings have an SD of {summary_a['readings_sd']:.2f} in A and "
        f"{summary_b['readings_sd']:.2f} in B. "
        f"The ten-year risk is {summary_a['risk']:.0%} for A and {summary_b['risk']:.0%} for B.",
        rf"Reading $y_i(t)=\mu_i(t)+\varepsilon_i(t)$, variability ${_KINDS[kind].formula}$, "
        r"and hazard $h_i(t)=h_0\exp(\alpha_2\,\text{WIV}_i(t))$.",
    )


LESSON = Lesson(
    address="variability",
    topic="Variability",
    title="What is variability?",
    idea="Readings can wobble for two reasons. Patient A's are scattered about a flat trajectory, "
    "while B's trajectory really bends. The readings' SD cannot tell the two apart.",
    ask=_ask,
    method="These are true values. WIV is within-individual variability, and a window w is a year.",
    question="Can more noise raise A's risk?",
    answer="Only if the hazard follows scatter. Curvature belongs to the true trajectory, which "
    "noise does not touch. But noise does make curvature harder to estimate, as lesson 5 shows.",
    page="explore",
    link="See real readings",
)
