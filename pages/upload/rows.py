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
    """Draw the folded section that chooses visits and subjects, and declares missing codes."""
    with st.expander("Choose rows, or declare missing-value codes"):
        left, middle, right = st.columns(3)
        with left:
            _ask_conditions(form, "where", form.visits, "visits")
        with middle:
            _ask_conditions(form, "subjects_where", form.outcomes, "subjects")
        with right:
            _ask_codes(form)


def _ask_conditions(form: Form, option: str, table: Table, noun: str) -> None:
    """Draw the conditions that rows must meet, which the answer named ``option`` holds as texts.

    Each column that must equal some values has a box of its own. The other conditions share one.
    """
    texts = tuple(form.answers.get(option, ()))
    form.answers[option] = texts
    conditions = {text: Condition.parse(text, table.columns) for text in texts}
    equalities = {
        text: condition for text, condition in conditions.items() if condition.sign == "="
    }
    for column in dict.fromkeys(condition.column for condition in equalities.values()):
        chosen = {
            text: condition.value
            for text, condition in equalities.items()
            if condition.column == column
        }
        unchosen = [
            value for value in _listed_values(table, column) if value not in chosen.values()
        ]
        offered = {f"{column}={value}": value for value in unchosen} | chosen
        label = f"Keep {noun} where {literal(column)} is"
        _edit_conditions(
            form, option, label, list(offered), list(chosen), partial(_value_label, offered)
        )
    if others := [text for text in conditions if text not in equalities]:
        _edit_conditions(form, option, f"Keep {noun} where", others, others, str)
    _ask_new_condition(form, option, table, noun)


def _value_label(values: dict[str, str], text: str) -> str:
    return values[text] or "(empty)"


def _edit_conditions(
    form: Form,
    option: str,
    label: str,
    offered: list[str],
    chosen: list[str],
    format_func: Callable,
) -> None:
    """Draw a box of conditions. A change replaces those ``chosen`` here, and keeps the rest."""
    key = f"{form.key}-{option}-{label}"

    def change() -> None:
        rest = [text for text in form.answers[option] if text not in chosen]
        form.change({option: (*rest, *st.session_state[key])})

    st.multiselect(label, offered, chosen, format_func, key=key, on_change=change)


def _ask_new_condition(form: Form, option: str, table: Table, noun: str) -> None:
    """Ask for a column, a comparison and a value, and add that condition once it has all three."""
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
        _listed_values(table, column),
        None,
        lambda value: value or "(empty)",
        key=value_key,
        placeholder="Choose or type one",
        accept_new_options=True,
        on_change=add,
    )


def _listed_values(table: Table, column: str) -> list[str]:
    """Return the values to offer for a column, with an empty one last if any cell is empty."""
    if column not in table.columns:
        return []
    values = table.values(column)[:_MOST_LISTED]
    if table.text(column).isna().any():
        return [*values, ""]
    return values


def _ask_codes(form: Form) -> None:
    """Ask for the codes that mean missing, and whether to leave out exact repeats."""
    codes = list(form.answers.get("missing", ()))
    form.answers["missing"] = tuple(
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
    form.ask_checkbox(
        "drop_repeats",
        "Leave out exact repeats",
        "Keep one of the rows that have the same id, time and reading.",
    )
