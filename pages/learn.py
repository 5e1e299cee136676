"""A course of seven short lessons, which needs no data of one's own."""

import streamlit as st

from pages.lessons import approaches, curvature, fpca, joint_model, looic, traps, variability
from pages.lessons.lesson import show_lesson
from pages.shared import state
from pages.shared.frame import open_page

COURSE = {
    module.LESSON.address: module.LESSON
    for module in (variability, joint_model, fpca, approaches, curvature, looic, traps)
}


def choose_lesson() -> str:
    """Draw the list of lessons, and return the chosen one's address.

    The page's address holds the lesson, so that a lecturer can link to it and a reload keeps it.
    """

    def put_in_address() -> None:
        st.query_params["lesson"] = st.session_state["lesson"]

    address = st.query_params.get("lesson") or st.session_state.get("last-lesson", "")
    if address not in COURSE:
        address = next(iter(COURSE))
    st.session_state["lesson"] = st.session_state["last-lesson"] = address
    topics = {name: f"{number}\\. {COURSE[name].topic}" for number, name in enumerate(COURSE, 1)}
    st.segmented_control(
        "Lesson",
        topics,
        format_func=topics.__getitem__,
        required=True,
        key="lesson",
        on_change=put_in_address,
        label_visibility="collapsed",
    )
    return address


with open_page("Learn", has_question=False):
    state.link("simulations", "Simulate studies of your own", icon=":material/arrow_forward:")
show_lesson(COURSE[choose_lesson()])
