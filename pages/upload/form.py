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
    """A draft's tables as its answers lay them out, and the widgets that ask for those answers.

    Each ``ask_`` method draws a widget that starts from the answer for a role, a field of
    ``Columns``, and writes its value back.
    """

    draft: Draft

    @property
    def answers(self) -> dict[str, Any]:
        return self.draft.answers

    @property
    def visits(self) -> Table:
        """The table of visits, in the layout that the answers give it."""
        return laid_out(self.draft.tables[:1], self._layout)[0]

    @property
    def outcomes(self) -> Table:
        """The table that holds the outcome: the subjects', or the visits' if there is no other."""
        return laid_out(self.draft.tables, self._layout)[-1]

    @property
    def _layout(self) -> dict[str, Any]:
        """The answers, less a column of sites that a table lacks, which reading will report."""
        site = self.answers.get("id_within")
        is_known = all(site in table.columns for table in self.draft.tables)
        return self.answers if is_known else self.answers | {"id_within": None}

    @property
    def has_subjects(self) -> bool:
        """Whether the subjects have a table of their own."""
        return len(self.draft.tables) > 1

    @property
    def key(self) -> str:
        """The start of every widget's key, which changes whenever the widgets must start afresh."""
        return f"{self.draft.key}-{self.draft.generation}"

    def change(self, changes: Mapping[str, Any]) -> None:
        """Set answers that were not given in their own widgets, and restart the widgets."""
        self.answers.update(changes)
        self.draft.generation += 1

    def apply(self, remedy: Remedy) -> None:
        self.change(remedy.applied_to(self.answers))

    def chosen_visits(self, *columns: str) -> Table:
        """Return the chosen rows of the visits, with missing codes cleared from these columns."""
        return self._chosen_rows(self.visits, "where", columns)

    def chosen_outcomes(self, *columns: str) -> Table:
        """Return the chosen rows of the outcomes, with missing codes cleared from these columns."""
        return self._chosen_rows(self.outcomes, "subjects_where", columns)

    def chosen_with(self, column: str) -> Table:
        """Return the chosen rows of whichever table has this column, with its codes cleared."""
        is_outcome = self.has_subjects and column in self.outcomes.columns
        return self.chosen_outcomes(column) if is_outcome else self.chosen_visits(column)

    def _chosen_rows(self, table: Table, option: str, columns: tuple[str, ...]) -> Table:
        """Return a table as the study will see it, with missing codes cleared from these columns.

        The answer named ``option`` holds the conditions that its rows must meet.
        """
        conditions = tuple(self.answers.get(option, ()))
        missing = tuple(self.answers.get("missing", ()))
        whole = table
        with suppress(InputError):  # it is reported when the study is read
            table = whole.remembered(
                ("chosen", conditions, missing), lambda: chosen_rows(whole, conditions, missing)[0]
            )
        return without_codes(table, columns, missing)[0]

    def table_with(self, column: str) -> Table:
        """Return the outcomes' table if it has this column, and otherwise the visits'."""
        return self.outcomes if column in self.outcomes.columns else self.visits

    def ask_column(self, role: str, label: str, table: Table, help: str | None = None) -> None:
        """Ask which column of a table has this role."""
        self.ask_choice(role, label, {name: name for name in table.columns}, help)

    def ask_choice(
        self, role: str, label: str, options: Mapping[Any, str], help: str | None = None
    ) -> None:
        """Ask for one of the ``options``, which map each value to its text."""
        self.answers[role] = self.pick(role, label, options, self.answers.get(role), help)

    def pick(
        self,
        key: str,
        label: str,
        options: Mapping[Any, str],
        start: object,
        help: str | None = None,
    ) -> Any:
        """Draw a list that begins at ``start``, and return the choice without saving it.

        The ``options`` map each value to its text. One of the values may be None.
        """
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

    def ask_several(
        self,
        role: str,
        label: str,
        options: Sequence[str],
        help: str | None = None,
        format_func: Callable[[str], str] = str,
    ) -> None:
        """Ask for any number of the ``options``, and save them as a tuple."""
        start = [name for name in self.answers.get(role) or () if name in options]
        key = f"{self.key}-{role}-{hash(tuple(options))}"
        self.answers[role] = tuple(
            st.multiselect(
                label, options, start, format_func, key=key, help=help, placeholder="None"
            )
        )

    def ask_number(self, role: str, label: str, **options: Any) -> None:
        """Ask for a number, which may be left empty."""
        start = self.answers.get(role)
        key = f"{self.key}-{role}"
        self.answers[role] = st.number_input(label, value=start, format="%g", key=key, **options)

    def ask_checkbox(self, role: str, label: str, help: str) -> None:
        start = self.answers.get(role, False)
        key = f"{self.key}-{role}"
        self.answers[role] = st.checkbox(label, start, key=key, help=help)

    def either(self, key: str, label: str, options: tuple[str, str], is_second: bool) -> bool:
        """Draw a switch between two options, and return whether the second is chosen."""
        first, second = options
        start = second if is_second else first
        chosen = st.segmented_control(
            label, options, default=start, required=True, key=f"{self.key}-{key}"
        )
        return chosen == second
