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


def show_first_rows(form: Form, visit_roles: Sequence[str], outcome_roles: Sequence[str]) -> None:
    """Show the top of the columns that have these roles, in the visits and in the outcomes."""
    visits, outcomes = form.chosen_visits(), form.chosen_outcomes()
    if not form.has_subjects:  # one table has them all
        visit_roles = [*visit_roles, *outcome_roles]
        outcome_roles = []
    if visit_roles:
        _show_rows(visits, _columns_in(visits, form, visit_roles))
    if outcome_roles:
        names = _columns_in(outcomes, form, outcome_roles)
        if len(names) > 1 or not visit_roles:  # a lone column is not worth a second table
            _show_rows(outcomes, names)


def _columns_in(table: Table, form: Form, roles: Sequence[str]) -> list[str]:
    """Return the columns of this table that the answers for these roles name, each once."""
    names: list[object] = []
    for role in roles:
        answer = form.answers.get(role) or ()
        if role == "where":
            answer = [Condition.parse(text, table.columns).column for text in answer]
        names += split_names(answer, table.columns) if isinstance(answer, str) else list(answer)
    return [name for name in dict.fromkeys(map(str, names)) if name in table.columns]


def _show_rows(table: Table, names: list[str]) -> None:
    """Show the top of these columns. With fewer than two, the table's first columns are added."""
    if len(names) <= 1:
        names = list(dict.fromkeys(names + table.columns))
    cells = table.cells[names[:_MOST_COLUMNS]].head(_ROWS).fillna("")
    cells = cells.map(lambda cell: cell.removesuffix(" 00:00:00")[:_LONGEST_CELL])
    with st.container(gap=None):
        st.caption(f"The first rows of {literal(table.name)}")
        show_table(cells)
