"""Lesson 3: FPCA."""

import streamlit as st

from pages.lessons.lesson import Lesson, View
from pages.shared.widgets import kept
from tbwiv_core.common.text import agreeing, counted
from tbwiv_core.figures.lessons import rebuilt_patient
from tbwiv_core.teaching.components import COUNT, components


def _ask() -> View:
    """Ask for a patient's scores and the components to keep, and return the rebuilt trajectory."""
    scores = [
        st.slider(f"Score on PC{number} (SDs)", -3.0, 3.0, usual, 0.5, **kept(f"score-{number}"))
        for number, usual in enumerate((1.0, -1.5, 2.0), 1)
    ]
    count = st.slider("Components kept", 1, COUNT, 2, **kept("components-kept"))
    decomposition = components()
    return View(
        rebuilt_patient(decomposition, scores, count),
        f"{counted(count, 'component')} {agreeing(count, 'holds', 'hold')} "
        f"{decomposition.variance_explained[count - 1]:.0%} of the variance between patients, and "
        f"{decomposition.curvature_explained[count - 1]:.0%} of that in their curvature.",
        r"$\mu_i(t)=\bar\mu(t)+\sum_l\zeta_{il}\,\psi_l(t)$, where the shapes $\psi_l$ are "
        r"everyone's and the scores $\zeta_{il}$ are this patient's.",
    )


LESSON = Lesson(
    address="fpca",
    topic="FPCA",
    title="A few shapes make every patient.",
    idea="Functional principal component analysis (FPCA) finds the shapes in which trajectories "
    "differ most. A patient is then the mean, plus a score times each shape.",
    ask=_ask,
    method="These components come from true curves. The app estimates them from noisy readings.",
    question="Why does the paper keep 99.9% of the variance?",
    answer="The large components are nearly straight: a level and a slope. The bends are in the "
    "small ones. The usual 95% would drop those, and with them nearly all the curvature.",
    page="fpca",
    link="See a real FPCA",
)
