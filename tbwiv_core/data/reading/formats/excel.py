"""Excel workbooks. A formula gives the value that Excel last saved for it."""

import io
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any

from tbwiv_core.common.errors import InputError
from tbwiv_core.data.limits import MOST_CELLS, check_bytes, check_count, check_shape
from tbwiv_core.data.reading.formats.file import File, Sheets
from tbwiv_core.data.reading.formats.grid import Row, table_from_rows
from tbwiv_core.data.reading.numbers import number_text
from tbwiv_core.data.reading.table import Table


def sheets(file: File) -> Sheets:
    from openpyxl import load_workbook

    with zipfile.ZipFile(io.BytesIO(file.content)) as archive:
        check_bytes(file.name, sum(part.file_size for part in archive.infolist()), unpacked=True)
        if not any(name.startswith("xl/workbook.xml") for name in archive.namelist()):
            raise InputError(
                f"{file.name} is an archive, but not an Excel workbook. "
                "Unpack it, or save it as xlsx or CSV."
            )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, which hold no data
        book = load_workbook(io.BytesIO(file.content), read_only=True, data_only=True)
    return {
        sheet.title: partial(table_of, partial(_values, sheet), file.name)
        for sheet in book.worksheets
        if next(filled_rows(_values(sheet), file.name), None)
    }


def _values(sheet: Any) -> Iterable[tuple]:
    sheet.reset_dimensions()  # some programs state them wrongly
    return sheet.iter_rows(values_only=True)


def table_of(values: Callable[[], Iterable[tuple]], name: str) -> Table:
    """``values`` gives a sheet's rows."""
    rows = list(filled_rows(values(), name))
    width = max(len(cells) for _, cells in rows)
    check_shape(name, len(rows) - 1, width)
    padded = ((number, cells + [""] * (width - len(cells))) for number, cells in rows)
    return table_from_rows(padded, name)


def filled_rows(rows: Iterable[tuple], name: str) -> Iterator[Row]:
    """Sizes are counted on the way: a workbook can repeat one long text in every cell."""
    count = size = 0
    for number, values in enumerate(rows, 1):
        check_count(name, count := count + len(values), MOST_CELLS, "cells")
        if values.count(None) == len(values):
            continue
        cells = list(map(_text, values))
        check_bytes(name, size := size + sum(map(len, cells)), unpacked=True)
        while cells and not cells[-1].strip():
            cells.pop()
        if cells:
            check_shape(name, 0, len(cells))
            yield number, cells


def _text(value: object) -> str:
    if isinstance(value, float):
        return number_text(value)
    return "" if value is None else str(value)
