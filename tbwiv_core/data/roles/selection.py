"""A study's tables, cut to the chosen rows and cleared of declared codes before any heavy work."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd

from tbwiv_core.common.codes import Note
from tbwiv_core.common.notices import Notice
from tbwiv_core.data.limits import MOST_SUBJECTS, check_count
from tbwiv_core.data.reading.table import Table
from tbwiv_core.data.roles.clock import Column
from tbwiv_core.data.roles.columns import VisitColumns
from tbwiv_core.data.roles.missing import without_codes
from tbwiv_core.data.roles.rows import chosen_rows


@dataclass(frozen=True, eq=False)
class Selection:
    """The chosen rows with their ``ids``, and the ids of the subjects who have none.

    ``undated`` has, for some columns of event dates, the ids whose event has no date.
    """

    table: Table
    ids: pd.Series
    unchosen: pd.Index
    notices: list[Notice]
    undated: Mapping[str, pd.Index] = field(default_factory=dict)

    def column(self, name: str) -> Column:
        return Column(self.table, name, self.ids)


def select(
    table: Table,
    ids: pd.Series,
    conditions: Sequence[str],
    roles: VisitColumns,
    used: Collection[str],
) -> Selection:
    """Codes are cleared from the ``used`` columns, which are never those of the ids."""
    option = "where" if set(conditions) & set(roles.where) else "subjects_where"
    part, of_rows = chosen_rows(table, conditions, roles.missing, roles.date_order, option)
    own = ids.loc[part.cells.index] if conditions else ids
    check_count(table.name, own.nunique(), MOST_SUBJECTS, "subjects")
    part, of_codes = without_codes(part, used, roles.missing)
    unchosen = pd.Index(ids.dropna().unique()).difference(pd.Index(own.dropna().unique()))
    of_file = [Notice(Note.FILE_LAYOUT, note) for note in table.notes]
    return Selection(part, own, unchosen, [*of_file, *of_rows, *of_codes])


def column_of(selections: Sequence[Selection], name: str) -> Column:
    """From the subjects table, which comes last, if it is there, or else from the visits."""
    having = (each for each in reversed(selections) if name in each.table.columns)
    return next(having, selections[-1]).column(name)
