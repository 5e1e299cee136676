"""One row a reading, from a long table or a wide one. Everything that reads visits comes here."""

import pandas as pd

from tbwiv_core.common.codes import Note
from tbwiv_core.common.errors import InputError, Question
from tbwiv_core.common.notices import Notice
from tbwiv_core.common.text import a_few, counted
from tbwiv_core.data.cases import row_cases
from tbwiv_core.data.limits import MOST_ROWS, check_count
from tbwiv_core.data.reading.table import Table
from tbwiv_core.data.roles.clock import Clock, Column
from tbwiv_core.data.roles.columns import BAD_READINGS, VisitColumns
from tbwiv_core.data.roles.readings import read_marker
from tbwiv_core.data.roles.wide import likely_visit_columns


def time_column(table: Table, roles: VisitColumns, ids: pd.Series) -> Column | None:
    """Return the column of the visits' times, or None for a wide table.

    If there is no such column and the table looks wide, the user is asked about that.
    """
    if roles.wide:
        return None
    if roles.time not in table.columns and (family := likely_visit_columns(table)):
        raise Question(
            f"{table.name} has no column {roles.time!r}. If {a_few(family)} are one visit each, "
            f"read it as a wide table. Its columns are {a_few(table.columns, 30)}.",
            "wide",
        )
    return Column(table, roles.time, ids)


def visit_rows(
    table: Table, roles: VisitColumns, ids: pd.Series, clock: Clock
) -> tuple[pd.DataFrame, list[Notice]]:
    """Return one row for each reading, and notices of how the rows were read.

    The columns are ``id``, ``time`` and those of ``read_marker``. The index is the row in the file.
    """
    if roles.wide:
        rows, notices = _wide_visit_rows(table, roles, ids)
    else:
        times = clock.times(Column(table, roles.time, ids))
        rows = read_marker(table, roles.marker, roles).assign(id=ids, time=times)
        notices = []
    if roles.bad_readings and rows["bounds"].any():
        bounds = rows.index[rows["bounds"]]
        reason = (
            f"For {counted(len(bounds), 'reading')} written like <0.5 or >100, the choice was to "
            f"{BAD_READINGS[roles.bad_readings]}"
        )
        notices.append(Notice(Note.READINGS_AT_LIMITS, reason, cases=row_cases(bounds)))
    return rows, notices


def _wide_visit_rows(
    table: Table, roles: VisitColumns, ids: pd.Series
) -> tuple[pd.DataFrame, list[Notice]]:
    """Return what ``visit_rows`` does, for a wide table. An empty cell is no visit."""
    repeated = ids[ids.duplicated() & ids.notna()].unique()
    if len(repeated):
        raise InputError(
            f"A wide table has one row a subject, but {table.name} has several for subject "
            f"{a_few(repeated)}."
        )
    filled = {column: table.text(column).notna() for column in roles.wide}
    count = int(sum(cells.sum() for cells in filled.values()))
    check_count(table.name, count, MOST_ROWS, "visits")
    rows = pd.concat(
        read_marker(table, column, roles).assign(id=ids, time=time)[filled[column]]
        for column, time in roles.wide.items()
    )
    times = ", ".join(f"{column!r} at {time:g}" for column, time in roles.wide.items())
    notices = [Notice(Note.WIDE_TABLE, f"Each of these columns was read as one visit: {times}")]
    if empty := len(ids) * len(filled) - count:
        fact = f"They have {counted(empty, 'empty cell')}, taken as no visit"
        notices.append(Notice(Note.EMPTY_CELLS, fact))
    return rows, notices
