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
    """The rows of one table that a question chooses.

    Attributes:
        table: Those rows, with the declared codes for a missing value emptied.
        ids: The id of each row.
        unchosen: The ids of the subjects who have no chosen row.
        notices: What was done in reading the table and choosing from it.
        undated: For some columns of event dates, the ids whose event has no date.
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
    """Return the rows that meet the conditions. ``ids`` has the id of every row of the table.

    Missing-value codes are cleared from the ``used`` columns, which are never those of the ids.
    """
    option = "where" if set(conditions) & set(roles.where) else "subjects_where"
    chosen, row_notices = chosen_rows(table, conditions, roles.missing, roles.date_order, option)
    chosen_ids = ids.loc[chosen.cells.index] if conditions else ids
    check_count(table.name, chosen_ids.nunique(), MOST_SUBJECTS, "subjects")
    chosen, code_notices = without_codes(chosen, used, roles.missing)
    unchosen = pd.Index(ids.dropna().unique()).difference(pd.Index(chosen_ids.dropna().unique()))
    file_notices = [Notice(Note.FILE_LAYOUT, note) for note in table.notes]
    return Selection(chosen, chosen_ids, unchosen, [*file_notices, *row_notices, *code_notices])


def column_of(selections: Sequence[Selection], name: str) -> Column:
    """Return a column from the subjects table, which comes last, or else from the visits."""
    having = (source for source in reversed(selections) if name in source.table.columns)
    return next(having, selections[-1]).column(name)
