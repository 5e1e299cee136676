"""Lesson 6: what LOOIC scores."""

import streamlit as st

from pages.lessons.lesson import Lesson, View
from pages.shared.widgets import kept
from tbwiv_core.figures.lessons import looic_terms_figure
from tbwiv_core.teaching.scoring import scores

_SUBJECTS = (100, 200, 400, 800)


def _ask() -> View:
    """Ask for the effect and the sample, and return the LOOIC with and without variability."""
    effect = st.slider("Variability's true α₂", 0.0, 0.8, 0.4, 0.1, **kept("looic-effect"))
    subjects = st.select_slider("Subjects", _SUBJECTS, 200, **kept("looic-subjects"))
    seed = st.slider(
        "Sample", 1, 20, 1, help="The same truth, with other subjects.", **kept("looic-seed")
    )
    looics = scores(effect, subjects, seed)
    return View(
        looic_terms_figure(looics),
        f"The LOOIC is {looics.level_only.sum():.1f} with the level only, and "
        f"{looics.with_variability.sum():.1f} with variability: a gain of {looics.gain:.1f} "
        f"(SE {looics.se:.1f}).",
        r"$\text{LOOIC}=\sum_i-2\log p(\text{outcome}_i\mid\text{all other data})$. The SE of a "
        r"gain is $\sqrt n$ times the SD of the subjects' gains.",
    )


LESSON = Lesson(
    address="looic",
    topic="LOOIC",
    title="What LOOIC scores.",
    idea="Leave one subject out, and measure how surprised the model is by their outcome. The sum "
    "over subjects is the leave-one-out information criterion (LOOIC). Lower is better.",
    ask=_ask,
    method="Here the hazard is constant, variability is known, and each model is really refitted. "
    "The app reweights one posterior.",
    question="Does a gain within two SEs mean no effect?",
    answer="No. Keep α₂ at 0.2 and step through the samples: the effect is real, and the gain is "
    "seldom clear. A difference in LOOIC needs far more events than an interval for α₂ does.",
    page="compare",
    link="Compare real models",
)
