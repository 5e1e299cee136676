"""Choosing rows, and declaring what means missing."""

from collections.abc import Callable
from functools import partial

import streamlit as st

from pages.shared.widgets import literal
from pages.upload.form import Form
from tbwiv_core.common.notices import Remedy
from tbwiv_core.data.reading.table import Table
from tbwiv_core.data.roles.rows import SIGNS, Condition

_MOST_LISTED = 1000


def ask_rows(form: Form) -> None:
    with st.expander("Choose rows, or declare missing-value codes"):
        of_visits, of_subjects, of_codes = st.columns(3)
        with of_visits:
            _ask_conditions(form, "where", form.visits, "visits")
        with of_subjects:
            _ask_conditions(form, "subjects_where", form.outcomes, "subjects")
        with of_codes:
            _ask_codes(form)


def _ask_conditions(form: Form, option: str, table: Table, noun: str) -> None:
    """Each has a box of its own."""
    texts = form.roles[option] = tuple(form.roles.get(option, ()))
    conditions = {text: Condition.parse(text, table.columns) for text in texts}
    for column in dict.fromkeys(each.column for each in conditions.values() if each.sign == "="):
        own = {t: c.value for t, c in conditions.items() if (c.column, c.sign) == (column, "=")}
        names = {f"{column}={value}": value for value in _values(table, column)}
        names = {text: value for text, value in names.items() if value not in own.values()} | own
        label = f"Keep {noun} where {literal(column)} is"
        _edit(form, option, label, list(names), list(own), partial(_shown, names))
    if others := [text for text, each in conditions.items() if each.sign != "="]:
        _edit(form, option, f"Keep {noun} where", others, others, str)
    _ask_new_condition(form, option, table, noun)


def _shown(values: dict[str, str], text: str) -> str:
    return values[text] or "(empty)"


def _edit(
    form: Form, option: str, label: str, choices: list[str], own: list[str], show: Callable
) -> None:
    key = f"{form.key}-{option}-{label}"

    def change() -> None:
        rest = [text for text in form.roles[option] if text not in own]
        form.change({option: (*rest, *st.session_state[key])})

    st.multiselect(label, choices, own, show, key=key, on_change=change)


def _ask_new_condition(form: Form, option: str, table: Table, noun: str) -> None:
    key = f"{form.key}-new-{option}"
    column = st.selectbox(
        f"Choose {noun} by a column",
        table.columns,
        None,
        key=key,
        placeholder="Such as a test" if noun == "visits" else "Such as an endpoint or a group",
    )
    if column is None:
        return
    sign = st.selectbox("Comparison", SIGNS, format_func=SIGNS.__getitem__, key=f"{key}-sign")
    value_key = f"{key}-{column}"

    def add() -> None:
        value = st.session_state[value_key]
        form.apply(Remedy("", option, (str(Condition(column, sign, value or "")),)))

    st.selectbox(
        "Value to compare with",
        _values(table, column),
        None,
        lambda value: value or "(empty)",
        key=value_key,
        placeholder="Choose or type one",
        accept_new_options=True,
        on_change=add,
    )


def _values(table: Table, column: str) -> list[str]:
    if column not in table.columns:
        return []
    return table.values(column)[:_MOST_LISTED] + [""] * bool(table.text(column).isna().any())


def _ask_codes(form: Form) -> None:
    codes = list(form.roles.get("missing", ()))
    form.roles["missing"] = tuple(
        st.multiselect(
            "Codes that mean missing",
            codes,
            codes,
            key=f"{form.key}-missing",
            help="Type 999 for every column but the id, or age=999 for one column.",
            placeholder="Such as 999, or age=999",
            accept_new_options=True,
        )
    )
    form.tick(
        "drop_repeats",
        "Leave out exact repeats",
        "Keep one of the rows that have the same id, time and reading.",
    )
