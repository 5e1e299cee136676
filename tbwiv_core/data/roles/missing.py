"""Codes that the user declares to mean missing: ``999``, or ``age=999`` for one column."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import pandas as pd

from tbwiv_core.common.codes import Note
from tbwiv_core.common.errors import InputError
from tbwiv_core.common.notices import Notice
from tbwiv_core.common.text import a_few, counted
from tbwiv_core.data.cases import of_rows
from tbwiv_core.data.reading.table import Table


def check_codes(missing: Sequence[str], tables: Collection[Table]) -> None:
    names = [name for table in tables for name in table.columns]
    for code in missing:
        if code.find("=") > 0 and not any(code.startswith(f"{name}=") for name in names):
            raise InputError(
                f"The missing-value code {code!r} names no column. "
                f"The columns are {a_few(dict.fromkeys(names), 30)}."
            )


def is_declared(table: Table, column: str, missing: Sequence[str]) -> pd.Series:
    """Which cells hold one of this column's codes."""
    own = [code for code in missing if code.find("=") < 1 or code.startswith(f"{column}=")]
    return table.holds(column, [code.removeprefix(f"{column}=") for code in own], any_case=True)


def without_codes(
    table: Table, columns: Collection[str], missing: Sequence[str]
) -> tuple[Table, list[Notice]]:
    """With the codes emptied, in those of ``columns`` that the table has."""
    if not missing:
        return table, []
    cells, notices = table.cells.copy(deep=False), []
    for column in (name for name in table.columns if name in columns):
        if (coded := is_declared(table, column, missing)).any():
            found = cells[column][coded]
            reason = (
                f"As declared, {a_few(map(repr, found.unique()))} was taken as missing in "
                f"{counted(len(found), 'cell')} of {column!r}"
            )
            notices.append(Notice(Note.DECLARED_MISSING, reason, cases=of_rows(found.index)))
            cells[column] = cells[column].mask(coded)
    return replace(table, cells=cells), notices
