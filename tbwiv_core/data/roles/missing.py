"""Codes that the user declares to mean missing: ``999``, or ``age=999`` for one column."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import pandas as pd

from tbwiv_core.common.codes import Note
from tbwiv_core.common.errors import InputError
from tbwiv_core.common.notices import Notice
from tbwiv_core.common.text import a_few, counted
from tbwiv_core.data.cases import row_cases
from tbwiv_core.data.reading.table import Table


def check_codes(missing: Sequence[str], tables: Collection[Table]) -> None:
    """Refuse a code such as ``age=999`` whose column is in none of the tables."""
    names = [name for table in tables for name in table.columns]
    for code in missing:
        if code.find("=") > 0 and not any(code.startswith(f"{name}=") for name in names):
            raise InputError(
                f"The missing-value code {code!r} names no column. "
                f"The columns are {a_few(dict.fromkeys(names), 30)}."
            )


def is_declared(table: Table, column: str, missing: Sequence[str]) -> pd.Series:
    """Return which cells hold a code that is declared for this column, or for every column."""
    codes = [code for code in missing if code.find("=") < 1 or code.startswith(f"{column}=")]
    return table.holds(column, [code.removeprefix(f"{column}=") for code in codes], any_case=True)


def without_codes(
    table: Table, columns: Collection[str], missing: Sequence[str]
) -> tuple[Table, list[Notice]]:
    """Return the table with the codes in these columns emptied, and a notice for each column.

    Columns that the table does not have are ignored.
    """
    if not missing:
        return table, []
    cells = table.cells.copy(deep=False)
    notices = []
    for column in (name for name in table.columns if name in columns):
        is_coded = is_declared(table, column, missing)
        if is_coded.any():
            codes = cells[column][is_coded]
            reason = (
                f"As declared, {a_few(map(repr, codes.unique()))} was taken as missing in "
                f"{counted(len(codes), 'cell')} of {column!r}"
            )
            notices.append(Notice(Note.DECLARED_MISSING, reason, cases=row_cases(codes.index)))
            cells[column] = cells[column].mask(is_coded)
    return replace(table, cells=cells), notices
