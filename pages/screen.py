"""All of a study's markers and outcomes in one table, to choose which deserve a verdict."""

import pandas as pd
import streamlit as st

from pages.shared import state
from pages.shared.downloads import csv_button
from pages.shared.frame import open_page
from pages.shared.queue import show_queue
from pages.shared.widgets import chart, literal
from tbwiv_core.data.roles.columns import Columns
from tbwiv_core.data.study.answers import WAYS
from tbwiv_core.data.study.menu import Menu
from tbwiv_core.figures.verdicts import screen_forest
from tbwiv_core.verdicts import screen
from tbwiv_core.workspace.datasets import Dataset
from tbwiv_core.workspace.studies import SavedQuestion
from tbwiv_core.workspace.tasks.screen import ScreenTask
from tbwiv_core.workspace.tasks.status import State

WIDTHS = [5, 5, 5, 8, 4, 4, 5]
MOST_ROWS = 40


def ask_for_screen(opened: SavedQuestion, menu: Menu, question: Columns) -> None:
    with (
        st.form("screen", border=False),
        st.container(horizontal=True, vertical_alignment="bottom"),
    ):
        markers, outcomes = (
            st.multiselect(label, list(offers), list(offers))
            for label, offers in (
                ("Markers", menu.markers(question)),
                ("Outcomes", menu.outcomes(question)),
            )
        )
        rule = "drop"
        if any(map(menu.lacks_rule_for_bad_readings, menu.markers(question).values())):
            ways = WAYS["bad_readings"]
            rule = st.selectbox("Readings that are not numbers", ways, format_func=ways.__getitem__)
        if st.form_submit_button("Run the screen", type="primary") and markers and outcomes:
            pairs = menu.pairs(question, markers, outcomes)
            questions = [menu.with_bad_readings(pair, rule) for pair in pairs]
            task = ScreenTask.request(opened.study, opened.version, questions)
            st.session_state[f"screen-of-{opened.dataset.id}"] = task.id
            st.rerun()
    st.caption("It takes the covariates, the subgroup and the window of the question above.")


def show_rows(table: pd.DataFrame, task: ScreenTask, dataset: Dataset) -> None:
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


open_page("Screen")
in_study = state.need_question()
current, (offers, asked) = in_study.dataset, state.menu()
if offers is None:
    st.info("A screen needs a study that was uploaded here. For a script, use `tbwiv screen`.")
    st.stop()
ask_for_screen(in_study, offers, asked)
just_run = st.session_state.get(f"screen-of-{current.id}")
screens = state.store().tasks(ScreenTask, in_study.study)
screens = [task for task in screens if task.belongs_to(in_study.version)]
if tasks := [task for task in screens if task.id == just_run or task.is_of(asked)]:
    shown = next((task for task in tasks if task.id == just_run), tasks[-1])
    if shown.status().state == State.DONE:
        st.caption(literal(shown.setting))
        show_screen(shown, current)
    else:
        show_queue(lambda: [shown])
