"""The answers so far, and the widgets that ask for more."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import streamlit as st

from tbwiv_core.data.reading.table import Table
from tbwiv_core.data.remedies import Remedy
from tbwiv_core.data.roles.missing import without_codes
from tbwiv_core.data.roles.rows import chosen_rows
from tbwiv_core.errors import InputError


@dataclass(frozen=True)
class Form:
    """``start`` is where each widget starts, and ``roles`` gathers the fields of a Columns."""

    visits: Table
    subjects: Table | None
    start: dict[str, Any]
    study: str
    generation: int = 0  # a new one puts every widget back to its start
    roles: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, tables: tuple[Table, ...], start: dict[str, Any], study: str) -> "Form":
        """From ``start``, unless it has been restarted since."""
        generation, start = st.session_state.get(f"{study}-restart", (0, start))
        return cls(tables[0], next(iter(tables[1:]), None), dict(start), study, generation)

    @property
    def key(self) -> str:
        return f"{self.study}-{self.generation}"

    def restart(self, changes: Mapping[str, Any]) -> None:
        """With the present answers, and these changes."""
        answers = {**self.start, "wide": {}, **self.roles, **changes}
        st.session_state[f"{self.study}-restart"] = self.generation + 1, answers

    def forget(self) -> None:
        st.session_state.pop(f"{self.study}-restart", None)

    def apply(self, remedy: Remedy) -> None:
        self.restart(remedy.applied_to(self.roles))

    def chosen_visits(self, *columns: str) -> Table:
        return self._chosen(self.visits, self.roles["where"], columns)

    def chosen_outcomes(self, *columns: str) -> Table:
        return self._chosen(self.outcomes, self.roles["subjects_where"], columns)

    def chosen_with(self, column: str) -> Table:
        is_outcome = self.subjects and column in self.subjects.columns
        return self.chosen_outcomes(column) if is_outcome else self.chosen_visits(column)

    def _chosen(self, table: Table, conditions: tuple[str, ...], columns: tuple[str, ...]) -> Table:
        """As the study will see it, with the codes cleared from these columns."""
        missing, whole = self.roles["missing"], table
        with suppress(InputError):  # it is reported when the study is read
            table = whole.remembered(
                ("chosen", conditions, missing), lambda: chosen_rows(whole, conditions, missing)[0]
            )
        return without_codes(table, columns, missing)[0]

    @property
    def outcomes(self) -> Table:
        return self.subjects or self.visits

    def table_with(self, column: str) -> Table:
        return self.outcomes if column in self.outcomes.columns else self.visits

    def column(self, role: str, label: str, table: Table, help: str | None = None) -> None:
        self.choice(role, label, {name: name for name in table.columns}, help)

    def choice(
        self,
        role: str,
        label: str,
        options: Mapping[Any, str],
        help: str | None = None,
        start: object = None,
    ) -> None:
        """``options`` gives each value's text. One of them may be None."""
        values, start = list(options), start or self.start.get(role)
        self.roles[role] = st.selectbox(
            label,
            values,
            values.index(start) if start in values else None,
            options.__getitem__,
            key=f"{self.key}-{role}",
            help=help,
            placeholder=options.get(None, "Choose one"),
        )
