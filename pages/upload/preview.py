"""The first rows of the columns that a step asks about, so that nobody chooses by name alone."""

from collections.abc import Sequence

import streamlit as st

from pages.shared.widgets import literal, show_table
from pages.upload.form import Form
from tbwiv_core.data.reading.table import Table
from tbwiv_core.data.roles.columns import split_names
from tbwiv_core.data.roles.rows import Condition

_ROWS = 3
_MOST_COLUMNS = 6
_LONGEST_CELL = 24


def show_first_rows(form: Form, of_visits: Sequence[str], of_outcomes: Sequence[str]) -> None:
    """Those two lists name roles. With none of them answered yet, the first columns are shown."""
    shown = [(form.chosen_visits(), of_visits), (form.chosen_outcomes(), of_outcomes)]
    if not form.has_subjects:
        shown = [(form.chosen_visits(), [*of_visits, *of_outcomes])]
    for table, roles in shown:
        if not roles:
            continue
        names = _columns_in(table, form, roles)
        if len(names) > 1 or roles is not of_outcomes or not of_visits:
            _show(table, names)


def _columns_in(table: Table, form: Form, roles: Sequence[str]) -> list[str]:
    names: list[object] = []
    for role in roles:
        answer = form.roles.get(role) or ()
        if role == "where":
            answer = [Condition.parse(text, table.columns).column for text in answer]
        names += split_names(answer, table.columns) if isinstance(answer, str) else list(answer)
    return [name for name in dict.fromkeys(map(str, names)) if name in table.columns]


def _show(table: Table, names: list[str]) -> None:
    names = (names if len(names) > 1 else list(dict.fromkeys(names + table.columns)))[
        :_MOST_COLUMNS
    ]
    cells = table.cells[names].head(_ROWS).fillna("")
    cells = cells.map(lambda cell: cell.removesuffix(" 00:00:00")[:_LONGEST_CELL])
    with st.container(gap=None):
        st.caption(f"The first rows of {literal(table.name)}")
        show_table(cells)
