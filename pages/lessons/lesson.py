"""The frame that every lesson has, which fits a projector without scrolling."""

from collections.abc import Callable
from dataclasses import dataclass

import plotly.graph_objects as go
import streamlit as st

from pages.shared import state
from pages.shared.widgets import chart


@dataclass(frozen=True)
class View:
    """What a lesson shows at the present values of its controls. ``equation`` is Markdown."""

    figure: go.Figure
    finding: str
    equation: str


@dataclass(frozen=True, kw_only=True)
class Lesson:
    """One lesson of the course. Its texts are Markdown.

    Attributes:
        address: What follows ``?lesson=``.
        topic: Its name in the list of lessons.
        ask: Draws its controls, and returns what they show.
        method: How the picture was computed, where that is simpler than the app's own way.
        page, link: The page that does the same on real data, and the words that lead there.
    """

    address: str
    topic: str
    title: str
    idea: str
    ask: Callable[[], View]
    method: str
    question: str
    answer: str
    page: str
    link: str


def show_lesson(lesson: Lesson) -> None:
    """Draw a lesson: its idea, its controls beside their figure, its equation and its question."""
    st.markdown(f"**{lesson.title}** {lesson.idea}")
    row = st.container(horizontal=True, wrap=False)
    with row.container(gap="xsmall", width=215):
        view = lesson.ask()
    with row.container(gap=None):
        chart(view.figure, caption=lesson.method, name=lesson.topic)
        st.container(key="finding").markdown(f":primary[**{view.finding}**]")
    st.markdown(view.equation)
    with st.container(horizontal=True, vertical_alignment="center", wrap=False):
        with st.popover(lesson.question, icon=":material/help:", key=f"question-{lesson.address}"):
            st.markdown(lesson.answer)
        st.space("stretch")
        state.link(lesson.page, lesson.link, icon=":material/arrow_forward:")
