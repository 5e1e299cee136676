"""Lesson 5: why curvature is hard."""

import streamlit as st

from pages.lessons.lesson import Lesson, View
from pages.shared.widgets import kept
from tbwiv_core.figures.lessons import flattening_figure
from tbwiv_core.teaching.smoothing import estimated, flattening, study

_VISITS = (6, 11, 21, 41, 81)
_NOISE_SDS = (0.1, 0.25, 0.5, 1.0, 2.0, 3.0)


def _ask() -> View:
    """Ask for the visits, the noise and a patient, and return estimated against true curvature."""
    visits = st.select_slider("Visits in ten years", _VISITS, 21, **kept("curvature-visits"))
    noise_sd = st.select_slider(
        "Measurement noise (SD)", _NOISE_SDS, 1.0, **kept("curvature-noise")
    )
    centile = st.slider("Patient, by centile of bending", 5, 95, 90, 5, **kept("curvature-patient"))
    simulated = study(1, visits, noise_sd)
    recovery = flattening(simulated)
    return View(
        flattening_figure(
            simulated, estimated(simulated, "pspline"), simulated.patient_at(centile)
        ),
        f"Patients differ {recovery['spread']:.0%} as much in estimated curvature as they truly "
        f"do. Its correlation with the truth is {recovery['correlation']:.2f}.",
        r"A bend is a second difference, $\mu''(t)\approx\{y(t-d)-2y(t)+y(t+d)\}/d^2$, so its "
        r"noise has an SD of $\sqrt6\,\sigma/d^2$. An estimate must smooth that away.",
    )


LESSON = Lesson(
    address="curvature",
    topic="Curvature is hard",
    title="Why curvature is hard.",
    idea="Smoothing out the noise smooths out real bends too. So a trajectory can look right while "
    "its curvature is far too flat. It gets worse with fewer visits and more noise.",
    ask=_ask,
    method="This is the paper's Case 1, by a P-spline mixed model of the readings alone. "
    "The third panel has everyone's cumulative curvature.",
    question="What does that do to α₂?",
    answer="If a model understates how much patients differ in curvature, α₂ must grow to explain "
    "the same differences in risk. That is why the paper finds α₂ inflated under cumulative "
    "curvature (its section 4.4), and why this app also gives each ratio per SD.",
    page="fit",
    link="How well do real visits measure it?",
)
