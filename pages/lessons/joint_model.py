"""Lesson 2: why a joint model?"""

import streamlit as st

from pages.lessons.lesson import Lesson, View
from pages.shared.widgets import kept
from tbwiv_core.figures.lessons import dilution_figure
from tbwiv_core.teaching.dilution import NOISE_SDS, TRUE_ALPHA, estimates, one_patient


def _ask() -> View:
    """Ask for the noise, and return the estimates of α with and without allowing for it."""
    noise_sd = st.select_slider("Measurement noise (SD)", NOISE_SDS, 1.0, **kept("joint-noise"))
    st.caption(
        "Patients' true levels start with an SD of 1. There are 4,000, each read once a year."
    )
    alphas = estimates().loc[noise_sd]
    return View(
        dilution_figure(one_patient(noise_sd), estimates(), noise_sd),
        f"The true α is {TRUE_ALPHA}. The last reading gives {alphas['last']:.2f}, and allowing "
        f"for noise gives {alphas['expected']:.2f}.",
        r"Cox model: $h_i(t)=h_0(t)\exp(\alpha\,y_i^\text{last})$. &emsp; Joint model: "
        r"$y_i(t)=m_i(t)+\varepsilon_i(t)$ and $h_i(t)=h_0(t)\exp(\alpha\,m_i(t))$.",
    )


LESSON = Lesson(
    address="joint-model",
    topic="Joint models",
    title="Why a joint model?",
    idea="The hazard follows the true level, but we see only noisy readings. Treat the last "
    "reading as the truth, and the effect fades. A joint model estimates the level and its effect "
    "together.",
    ask=_ask,
    method="In place of a full joint model, this is a Cox model of the level that the readings so "
    "far predict, with the variances known.",
    question="Would more patients cure the Cox model?",
    answer="No. It is a bias, so more patients only narrow the interval round the wrong value. The "
    "highest readings are partly noise, so those patients are at less risk than they seem. That "
    "is called regression dilution.",
    page="fit",
    link="Fit a joint model",
)
