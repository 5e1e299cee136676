"""What was measured: the marker, its scale, and the readings that are not numbers."""

import streamlit as st

from pages.shared.widgets import switch
from pages.upload.form import Form
from pages.upload.rows import ask_rows
from tbwiv_core.data.roles.readings import has_bad_readings
from tbwiv_core.data.study.answers import ANSWER_LABELS
from tbwiv_core.data.study.markers import chosen_test, column_of_tests, tests_in, with_test


def ask_marker(form: Form) -> None:
    """Draw the step that asks for the marker, its scale and the rows to use."""
    left, right = st.columns(2)
    with left:
        if form.answers.get("wide"):
            name = st.text_input(
                "Name of the marker", form.answers["marker"], key=f"{form.key}-name"
            )
            form.answers["marker"] = name.strip()
        else:
            has_tests = _ask_test(form)
            label = "Column with the readings" if has_tests else "Marker"
            form.ask_column("marker", label, form.visits)
        st.caption("Start with one marker. The others are a click away once the study is saved.")
    with right:
        _ask_scale(form)
    ask_rows(form)


def _ask_test(form: Form) -> bool:
    """Ask which test to analyse if the table has a column of tests, and return whether it has."""
    visits = form.visits
    where = tuple(form.answers.get("where", ()))
    if not form.answers["id"]:
        return False
    column = column_of_tests(visits, form.answers["id"], where)
    if not column:
        return False
    switch(
        "Test",
        {test: test for test in tests_in(visits, column)},
        chosen_test(visits, where, column),
        lambda test: form.change({"where": with_test(visits, where, column, test)}),
    )
    return True


def _ask_scale(form: Form) -> None:
    """Ask whether to take the marker's log, and what to do with readings that cannot be used."""
    answers = form.answers
    form.ask_checkbox(
        "log",
        "Take the log of the marker",
        "Usual for a skewed, positive marker such as bilirubin. The verdict takes it if need be.",
    )
    columns = list(answers.get("wide") or filter(None, [answers.get("marker")]))
    table = form.chosen_visits(*columns)
    if answers["log"] and (answers.get("log_shift") or has_bad_readings(table, columns, log=True)):
        answers["log_shift"] = float(answers.get("log_shift") or 0)
        form.ask_number("log_shift", "Constant to add before the log")
    if answers.get("bad_readings") or has_bad_readings(table, columns, log=answers["log"]):
        form.ask_choice(
            "bad_readings",
            "Readings that are not numbers, or have no log",
            {None: "Choose what to do"} | ANSWER_LABELS["bad_readings"],
            "A limit is a reading such as <0.5 or >100. Other text is left out, and counted. "
            "Readings that are all set to one limit look steadier than they were.",
        )
