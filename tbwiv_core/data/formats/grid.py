"""Rows of text to a Table: find the header, and check that the rows fit it."""

from collections.abc import Iterator
from itertools import chain, islice

import pandas as pd

from tbwiv_core.data.limits import check_shape
from tbwiv_core.data.table import Table
from tbwiv_core.errors import InputError
from tbwiv_core.text import counted

Row = tuple[int, list[str]]  # its number, as a spreadsheet would show it, and its cells

SAMPLE_ROWS = 200
_CELLS_AT_ONCE = 200_000  # Python's strings take ten times the room of a column of them


def table_from_rows(rows: Iterator[Row], name: str, notes: tuple[str, ...] = ()) -> Table:
    """``rows`` holds no blank one."""
    sample = list(islice(rows, SAMPLE_ROWS))
    if not sample:
        raise InputError(f"{name} is empty.")
    titles = _titles(sample)
    if titles:
        notes += (f"Skipped {counted(titles, 'row')} above the header of {name}.",)
    header = [cell.strip() for cell in sample[titles][1]]
    check_shape(name, 0, len(header))

    body, parts, count = chain(sample[titles + 1 :], rows), [], 0
    while part := dict(islice(body, _CELLS_AT_ONCE // len(header))):
        check_shape(name, count := count + len(part), len(header))
        parts.append(pd.DataFrame(_fitted(part, header, name), index=list(part), dtype="str"))
    if not parts:
        raise InputError(f"{name} has no rows of data.")

    cells = pd.concat(parts)
    used = (cells != "").any().to_numpy() | [bool(title) for title in header]
    cells.columns = pd.Index(title or f"column {place}" for place, title in enumerate(header, 1))
    return Table.from_text(cells.loc[:, used], name, notes)


def _titles(sample: list[Row]) -> int:
    """The header is the first row that is more than half as full as the fullest."""
    filled = [sum(bool(cell.strip()) for cell in row) for _, row in sample]
    return next(place for place, count in enumerate(filled) if count > max(filled) / 2)


def _fitted(body: dict[int, list[str]], header: list[str], name: str) -> list[list[str]]:
    """Refuse a row of another width: there is no telling which of its cells have moved."""
    width, named = len(header), max(place for place, title in enumerate(header, 1) if title)
    for number, row in body.items():
        if len(row) == width:
            continue
        if len(row) < named or "".join(row[width:]).strip():
            raise InputError(
                f"Row {number} of {name} has {counted(len(row), 'cell')}, but the header has "
                f"{named}. Look for a missing or an extra delimiter, or a note below the table."
            )
        row[:] = (row + [""] * width)[:width]
    return list(body.values())
