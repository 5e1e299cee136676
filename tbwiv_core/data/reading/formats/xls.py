"""Workbooks of Excel 97 to 2003."""

import io
from collections.abc import Iterator
from datetime import timedelta
from functools import partial
from typing import Any

from tbwiv_core.common.errors import InputError
from tbwiv_core.data.reading.formats.excel import filled_rows, sheet_table
from tbwiv_core.data.reading.formats.file import File, Sheets
from tbwiv_core.data.reading.table import Table

_LONGEST_DURATION = 366  # days. A time such as 37:12 is kept as a date early in 1900


def sheets(file: File) -> Sheets:
    """List the worksheets that have any rows."""
    import xlrd

    try:
        book = xlrd.open_workbook(
            file_contents=file.content,
            logfile=io.StringIO(),
            ragged_rows=True,
            formatting_info=True,  # which has the hidden rows and the merged cells
        )
    except Exception as error:  # of many kinds
        raise InputError(
            f"{file.name} is an Office file that is damaged, protected by a password, or not a "
            "workbook. Save it as xlsx or CSV."
        ) from error
    return {
        sheet.name: partial(_table, sheet, book.datemode, file.name)
        for sheet in book.sheets()
        if next(filled_rows(_values(sheet, book.datemode), file.name), None)
    }


def _table(sheet: Any, datemode: int, name: str) -> Table:
    """Read one sheet. xlrd counts rows from 0, and a Table counts them from 1."""
    hidden = tuple(row + 1 for row, row_info in sheet.rowinfo_map.items() if row_info.hidden)
    merged = [(column, first + 1, stop) for first, stop, column, _ in sheet.merged_cells]
    return sheet_table(_values(sheet, datemode), name, hidden, merged)


def _values(sheet: Any, datemode: int) -> Iterator[tuple]:
    """Return a sheet's rows of values, with the types that an xlsx workbook would give."""
    import xlrd

    def value(cell: Any) -> object:
        if cell.ctype == xlrd.XL_CELL_DATE and cell.value < _LONGEST_DURATION:
            return timedelta(seconds=round(86_400 * cell.value))
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, datemode)
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return bool(cell.value)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        is_whole = cell.ctype == xlrd.XL_CELL_NUMBER and cell.value.is_integer()
        return int(cell.value) if is_whole else cell.value

    return (tuple(map(value, row)) for row in sheet.get_rows())
