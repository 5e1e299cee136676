"""What was measured: the marker, its scale, and the readings that are not numbers."""

import streamlit as st

from pages.shared.widgets import switch
from pages.upload.form import Form
from pages.upload.rows import ask_rows
from tbwiv_core.data.roles.readings import has_bad_readings
from tbwiv_core.data.study.answers import WAYS
from tbwiv_core.data.study.markers import chosen_test, column_of_tests, tests_in, with_test


def ask_marker(form: Form) -> None:
    left, right = st.columns(2)
    with left:
        if form.roles.get("wide"):
            name = st.text_input("Name of the marker", form.roles["marker"], key=f"{form.key}-name")
            form.roles["marker"] = name.strip()
        else:
            label = "Column with the readings" if _ask_test(form) else "Marker"
            form.column("marker", label, form.visits)
        st.caption("Start with one marker. The others are a click away once the study is saved.")
    with right:
        _ask_scale(form)
    ask_rows(form)


def _ask_test(form: Form) -> bool:
    """Returns whether the table has a column of tests."""
    visits, where = form.visits, tuple(form.roles.get("where", ()))
    if not (form.roles["id"] and (column := column_of_tests(visits, form.roles["id"], where))):
        return False
    switch(
        "Test",
        {test: test for test in tests_in(visits, column)},
        chosen_test(visits, where, column),
        lambda test: form.change({"where": with_test(visits, where, column, test)}),
    )
    return True


def _ask_scale(form: Form) -> None:
    roles = form.roles
    form.tick(
        "log",
        "Take the log of the marker",
        "Usual for a skewed, positive marker such as bilirubin. The verdict takes it if need be.",
    )
    columns = list(roles.get("wide") or filter(None, [roles.get("marker")]))
    table = form.chosen_visits(*columns)
    if roles["log"] and (roles.get("log_shift") or has_bad_readings(table, columns, log=True)):
        roles["log_shift"] = float(roles.get("log_shift") or 0)
        form.number("log_shift", "Constant to add before the log")
    if roles.get("bad_readings") or has_bad_readings(table, columns, log=roles["log"]):
        form.choice(
            "bad_readings",
            "Readings that are not numbers, or have no log",
            {None: "Choose what to do"} | WAYS["bad_readings"],
            "A limit is a reading such as <0.5 or >100. Other text is left out, and counted. "
            "Readings that are all set to one limit look steadier than they were.",
        )
