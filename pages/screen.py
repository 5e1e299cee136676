"""All of a study's markers and outcomes in one table, to choose which deserve a verdict."""

import pandas as pd
import streamlit as st

from pages.shared import state
from pages.shared.downloads import csv_button
from pages.shared.frame import open_page
from pages.shared.queue import show_queue
from pages.shared.widgets import chart, literal
from tbwiv_core.data.roles.columns import Columns
from tbwiv_core.data.study.answers import ANSWER_LABELS
from tbwiv_core.data.study.menu import Menu
from tbwiv_core.figures.verdicts import screen_forest
from tbwiv_core.verdicts import screen
from tbwiv_core.workspace.datasets import Dataset
from tbwiv_core.workspace.studies import SavedQuestion
from tbwiv_core.workspace.tasks.screen import ScreenTask
from tbwiv_core.workspace.tasks.status import State

WIDTHS = [5, 5, 5, 8, 4, 4, 5]  # of the table's columns, and last of the button's
MOST_ROWS = 40


def ask_for_screen(opened: SavedQuestion, menu: Menu, question: Columns) -> None:
    """Draw the form that chooses markers and outcomes, and queue a screen of every pair."""
    with (
        st.form("screen", border=False),
        st.container(horizontal=True, vertical_alignment="bottom"),
    ):
        all_markers = list(menu.markers(question))
        all_outcomes = list(menu.outcomes(question))
        markers = st.multiselect("Markers", all_markers, all_markers)
        outcomes = st.multiselect("Outcomes", all_outcomes, all_outcomes)
        rule = "drop"
        if any(map(menu.lacks_rule_for_bad_readings, menu.markers(question).values())):
            ways = ANSWER_LABELS["bad_readings"]
            rule = st.selectbox("Readings that are not numbers", ways, format_func=ways.__getitem__)
        if st.form_submit_button("Run the screen", type="primary") and markers and outcomes:
            pairs = menu.pairs(question, markers, outcomes)
            questions = [menu.with_bad_readings(pair, rule) for pair in pairs]
            task = ScreenTask.request(opened.study, opened.version, questions)
            st.session_state[f"screen-of-{opened.dataset.id}"] = task.id
            st.rerun()
    st.caption("It takes the covariates, the subgroup and the window of the question above.")


def screen_to_show(opened: SavedQuestion, question: Columns) -> ScreenTask | None:
    """Return the screen just asked for, or else the latest of this subgroup and window, if any."""
    just_run_id = st.session_state.get(f"screen-of-{opened.dataset.id}")
    tasks = state.store().tasks(ScreenTask, opened.study)
    tasks = [task for task in tasks if task.belongs_to(opened.version)]
    for task in tasks:
        if task.id == just_run_id:
            return task
    matching = [task for task in tasks if task.covers_question(question)]
    return matching[-1] if matching else None


def show_rows(table: pd.DataFrame, task: ScreenTask, dataset: Dataset) -> None:
    """Draw the screen's first rows, each with a button that opens its question on Verdict."""
    rows = screen.readable(table)
    for place, title in zip(st.columns(WIDTHS), rows.columns, strict=False):
        place.markdown(f"**{title}**")
    for number, cells in zip(rows.index[:MOST_ROWS], rows.to_numpy(), strict=False):
        *places, action = st.columns(WIDTHS, vertical_alignment="center")
        for place, cell in zip(places, cells, strict=True):
            place.markdown(literal(cell))
        if action.button(
            "Verdict",
            f"screen-row-{number}",
            type="tertiary",
            icon=":material/arrow_forward:",
            icon_position="right",
        ):
            state.ask(dataset, task.questions[table["question"][number]])
            st.switch_page("pages/verdict.py")


def show_screen(task: ScreenTask, dataset: Dataset) -> None:
    """Show a finished screen: its summary, its forest plot, its rows and what it lacks."""
    table = task.result()
    st.markdown(f"#### {screen.summary(table)}")
    st.info(screen.NOTE)
    if table["p"].count():
        caption = (
            f"From past readings, with 95% intervals. Grey rows have q of {screen.LEAD} or more."
        )
        chart(screen_forest(table), caption=caption, name="Screen")
    with st.container(gap=None):
        show_rows(table, task, dataset)
    for gap in screen.gaps(table):
        st.caption(literal(gap))
    csv_button(f"All {len(table)} rows", table.drop(columns="question"), "screen.csv")


def show_screen_or_progress(task: ScreenTask, dataset: Dataset) -> None:
    """Show a screen's setting and result if it has finished, and otherwise its row of the queue."""
    if task.status().state == State.DONE:
        st.caption(literal(task.setting))
        show_screen(task, dataset)
    else:
        show_queue(lambda: [task])


open_page("Screen")
opened = state.need_question()
menu, question = state.menu()
if menu is None:
    st.info("A screen needs a study that was uploaded here. For a script, use `tbwiv screen`.")
    st.stop()
ask_for_screen(opened, menu, question)
if shown := screen_to_show(opened, question):
    show_screen_or_progress(shown, opened.dataset)
