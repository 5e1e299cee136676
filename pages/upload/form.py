"""The widgets that ask for a draft's answers."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import streamlit as st

from pages.upload.draft import Draft
from tbwiv_core.common.errors import InputError
from tbwiv_core.common.notices import Remedy
from tbwiv_core.data.reading.table import Table
from tbwiv_core.data.roles.layout import laid_out
from tbwiv_core.data.roles.missing import without_codes
from tbwiv_core.data.roles.rows import chosen_rows


@dataclass(frozen=True)
class Form:
    draft: Draft

    @property
    def roles(self) -> dict[str, Any]:
        return self.draft.answers

    @property
    def visits(self) -> Table:
        return laid_out(self.draft.tables[:1], self._layout)[0]

    @property
    def outcomes(self) -> Table:
        return laid_out(self.draft.tables, self._layout)[-1]

    @property
    def _layout(self) -> dict[str, Any]:
        """The answers, less a column of sites that a table lacks, which reading will report."""
        site = self.roles.get("id_within")
        is_known = all(site in table.columns for table in self.draft.tables)
        return self.roles if is_known else self.roles | {"id_within": None}

    @property
    def has_subjects(self) -> bool:
        return len(self.draft.tables) > 1

    @property
    def key(self) -> str:
        return f"{self.draft.key}-{self.draft.generation}"

    def change(self, changes: Mapping[str, Any]) -> None:
        """For an answer that was not given in its own widget."""
        self.roles.update(changes)
        self.draft.generation += 1

    def apply(self, remedy: Remedy) -> None:
        self.change(remedy.applied_to(self.roles))

    def chosen_visits(self, *columns: str) -> Table:
        return self._chosen(self.visits, "where", columns)

    def chosen_outcomes(self, *columns: str) -> Table:
        return self._chosen(self.outcomes, "subjects_where", columns)

    def chosen_with(self, column: str) -> Table:
        is_outcome = self.has_subjects and column in self.outcomes.columns
        return self.chosen_outcomes(column) if is_outcome else self.chosen_visits(column)

    def _chosen(self, table: Table, option: str, columns: tuple[str, ...]) -> Table:
        """As the study will see it, with the codes cleared from these columns."""
        conditions, missing = (tuple(self.roles.get(name, ())) for name in (option, "missing"))
        whole = table
        with suppress(InputError):  # it is reported when the study is read
            table = whole.remembered(
                ("chosen", conditions, missing), lambda: chosen_rows(whole, conditions, missing)[0]
            )
        return without_codes(table, columns, missing)[0]

    def table_with(self, column: str) -> Table:
        return self.outcomes if column in self.outcomes.columns else self.visits

    def column(self, role: str, label: str, table: Table, help: str | None = None) -> None:
        self.choice(role, label, {name: name for name in table.columns}, help)

    def choice(
        self, role: str, label: str, options: Mapping[Any, str], help: str | None = None
    ) -> None:
        self.roles[role] = self.pick(role, label, options, self.roles.get(role), help)

    def pick(
        self,
        key: str,
        label: str,
        options: Mapping[Any, str],
        start: object,
        help: str | None = None,
    ) -> Any:
        """``options`` gives each value's text. One of them may be None."""
        values = list(options)
        return st.selectbox(
            label,
            values,
            values.index(start) if start in values else None,
            options.__getitem__,
            key=f"{self.key}-{key}",
            help=help,
            placeholder=options.get(None, "Choose one"),
        )

    def several(
        self,
        role: str,
        label: str,
        options: Sequence[str],
        help: str | None = None,
        show: Callable[[str], str] = str,
    ) -> None:
        start = [name for name in self.roles.get(role) or () if name in options]
        key = f"{self.key}-{role}-{hash(tuple(options))}"
        self.roles[role] = tuple(
            st.multiselect(label, options, start, show, key=key, help=help, placeholder="None")
        )

    def number(self, role: str, label: str, **more: Any) -> None:
        """It may be left empty."""
        start, key = self.roles.get(role), f"{self.key}-{role}"
        self.roles[role] = st.number_input(label, value=start, format="%g", key=key, **more)

    def tick(self, role: str, label: str, help: str) -> None:
        start, key = self.roles.get(role, False), f"{self.key}-{role}"
        self.roles[role] = st.checkbox(label, start, key=key, help=help)

    def either(self, key: str, label: str, ways: tuple[str, str], is_second: bool) -> bool:
        start, key = ways[is_second], f"{self.key}-{key}"
        return st.segmented_control(label, ways, default=start, required=True, key=key) == ways[1]
