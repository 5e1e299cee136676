"""Excel workbooks. A formula gives the value that Excel last saved for it."""

import gc
import io
import warnings
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import date
from functools import cached_property, lru_cache, partial
from typing import Any

from tbwiv_core.common.errors import InputError
from tbwiv_core.common.text import counted
from tbwiv_core.data.limits import (
    MOST_BYTES,
    MOST_CELLS,
    MOST_COLUMNS,
    check_bytes,
    check_count,
    check_shape,
)
from tbwiv_core.data.reading.formats.file import File, Sheets
from tbwiv_core.data.reading.formats.grid import Row, header_number, table_from_rows
from tbwiv_core.data.reading.formats.sheet_xml import Archive, Span
from tbwiv_core.data.reading.numbers import number_text
from tbwiv_core.data.reading.table import Table

_TEXTS_REMEMBERED = 2**17


def sheets(file: File) -> Sheets:
    """List the worksheets that have any rows."""
    archive = Archive(file.content)
    check_bytes(file.name, archive.unpacked_size, unpacked=True)
    if not archive.is_workbook:
        raise InputError(
            f"{file.name} is an archive, but not an Excel workbook. "
            "Unpack it, or save it as xlsx or CSV."
        )
    book = _Workbook(file, archive)
    return {name: partial(book.table, name) for name in archive.sheet_paths if book.has_rows(name)}


class _Workbook:
    """An xlsx file, whose sheets are read on request.

    A large, plain sheet is read at once by calamine, and any other by openpyxl, a row at a time.
    """

    def __init__(self, file: File, archive: Archive) -> None:
        self._file = file
        self._archive = archive

    def has_rows(self, sheet: str) -> bool:
        if self._archive.is_large(sheet) and self._archive.xml_of(sheet).has_values:
            return True
        return any(filled_rows(self._openpyxl_rows(sheet), self._file.name))

    def table(self, sheet: str) -> Table:
        """Read one sheet, with whichever library suits it."""
        xml = self._archive.xml_of(sheet)
        hidden = xml.hidden_rows
        merged = xml.merged
        with _without_collecting_garbage():
            if xml.suits_calamine:
                return sheet_table(
                    self._calamine_rows(sheet), self._file.name, hidden, merged, _calamine_text
                )
            return sheet_table(self._openpyxl_rows(sheet), self._file.name, hidden, merged)

    def _calamine_rows(self, sheet: str) -> Iterable[Sequence]:
        from python_calamine import CalamineWorkbook

        book = CalamineWorkbook.from_filelike(io.BytesIO(self._file.content))
        return book.get_sheet_by_name(sheet, load_merged_cells=False).to_python(
            skip_empty_area=False
        )

    def _openpyxl_rows(self, sheet: str) -> Iterable[Sequence]:
        self._openpyxl_book[sheet].reset_dimensions()  # some programs state them wrongly
        return self._openpyxl_book[sheet].iter_rows(values_only=True)

    @cached_property
    def _openpyxl_book(self) -> Any:
        from openpyxl import load_workbook

        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which hold no data
            return load_workbook(io.BytesIO(self._file.content), read_only=True, data_only=True)


def _cell_text(value: object) -> str:
    """Return a cell's value as text, which is empty for an empty cell."""
    if isinstance(value, float):
        return number_text(value)
    return "" if value is None else str(value)


def _calamine_text(value: object) -> str:
    """Return the text that openpyxl's value would have, for one of calamine's."""
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e16:
        return str(int(value))
    return f"{value} 00:00:00" if type(value) is date else _cell_text(value)


def sheet_table(
    values: Iterable[Sequence],
    name: str,
    hidden: tuple[int, ...],
    merged: Sequence[Span],
    as_text: Callable[[object], str] = _cell_text,
) -> Table:
    """Return the table in a sheet's rows of values.

    ``hidden`` numbers the rows that the sheet does not show, and ``merged`` has its merged cells.
    """
    rows = list(filled_rows(values, name, as_text))
    width = max((len(cells) for _, cells in rows), default=0)
    check_shape(name, len(rows) - 1, width)
    for _, cells in rows:
        if len(cells) < width:
            cells += [""] * (width - len(cells))

    notes: tuple[str, ...] = ()
    if filled := _fill_merged(rows, merged):
        notes = (f"In {name}, {counted(filled, 'cell')} merged with one above took its value.",)
    table = table_from_rows(iter(rows), name, notes)
    return replace(table, hidden_rows=tuple(table.cells.index.intersection(list(hidden)).tolist()))


def filled_rows(
    rows: Iterable[Sequence], name: str, as_text: Callable[[object], str] = _cell_text
) -> Iterator[Row]:
    """Yield each row that is not blank, with its number, as text up to its last filled cell.

    Sizes are counted on the way, because a workbook can repeat one long text in every cell.
    """
    as_text = lru_cache(_TEXTS_REMEMBERED, typed=True)(as_text)  # ids and dates come many times
    count = size = 0
    for number, values in enumerate(rows, 1):
        count += len(values)
        cells = [] if values.count(None) == len(values) else list(map(as_text, values))
        size += sum(map(len, cells))
        while cells and not cells[-1].strip():
            cells.pop()
        if count > MOST_CELLS or size > MOST_BYTES or len(cells) > MOST_COLUMNS:
            check_count(name, count, MOST_CELLS, "cells")
            check_bytes(name, size, unpacked=True)
            check_shape(name, 0, len(cells))
        if cells:
            yield number, cells


def _fill_merged(rows: list[Row], merged: Sequence[Span]) -> int:
    """Copy each merged cell's value down, as the sheet shows it. Return how many cells that fills.

    Cells that are merged in the header or above it stay as they are.
    """
    if not (merged and rows):
        return 0
    numbers = [number for number, _ in rows]
    header = header_number(rows)
    filled = 0
    for column, first, last in merged:
        top = bisect_left(numbers, first)
        if first > header and numbers[top : top + 1] == [first] and column < len(rows[top][1]):
            below = rows[top + 1 : bisect_right(numbers, last)]
            filled += len(below)
            if filled > len(rows) * len(rows[top][1]):
                raise InputError("The workbook's merged cells overlap, so it is damaged.")
            for _, cells in below:
                cells[column] = rows[top][1][column]
    return filled


@contextmanager
def _without_collecting_garbage() -> Iterator[None]:
    """Pause the garbage collector.

    It would search the growing list of rows for cycles again and again, and find none.
    """
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
