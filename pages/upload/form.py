"""The answers so far, and the widgets that ask for more."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import streamlit as st

from tbwiv_core.data.table import Table


@dataclass(frozen=True)
class Form:
    """``start`` is where each widget starts, and ``roles`` gathers the fields of a Columns."""

    visits: Table
    subjects: Table | None
    start: dict[str, Any]
    key: str
    roles: dict[str, Any] = field(default_factory=dict)

    @property
    def outcomes(self) -> Table:
        return self.subjects or self.visits

    def table_with(self, column: str) -> Table:
        return self.outcomes if column in self.outcomes.columns else self.visits

    def column(self, role: str, label: str, table: Table, help: str | None = None) -> None:
        self.choice(role, label, {name: name for name in table.columns}, help)

    def choice(
        self, role: str, label: str, options: Mapping[Any, str], help: str | None = None
    ) -> None:
        """``options`` gives each value's text. One of them may be None."""
        values, start = list(options), self.start.get(role)
        self.roles[role] = st.selectbox(
            label,
            values,
            values.index(start) if start in values else None,
            options.__getitem__,
            key=f"{self.key}-{role}",
            help=help,
            placeholder=options.get(None, "Choose one"),
        )
