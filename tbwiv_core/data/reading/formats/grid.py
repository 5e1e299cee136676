"""Making a Table from rows of text: finding the header, and checking that the rows fit it."""

import re
from collections.abc import Iterator
from itertools import chain, islice

import pandas as pd

from tbwiv_core.common.errors import InputError
from tbwiv_core.common.text import a_few, counted
from tbwiv_core.data.limits import check_shape
from tbwiv_core.data.reading.table import Table

Row = tuple[int, list[str]]  # its number, as a spreadsheet would show it, and its cells

SAMPLE_ROWS = 200
_MOST_COMMENTS = 5000
_CELLS_AT_ONCE = 200_000  # Python's strings take ten times the room of a column of them


def table_from_rows(rows: Iterator[Row], name: str, notes: tuple[str, ...] = ()) -> Table:
    """Return the table below any titles and comments. ``rows`` must hold no blank row."""
    comments, rows = _leading_comments(rows)
    sample = list(islice(rows, SAMPLE_ROWS))
    if not sample:
        raise InputError(f"{name} is empty.")
    titles = _count_title_rows(sample)
    if titles or comments:
        notes += (f"Skipped {counted(titles + comments, 'row')} above the header of {name}.",)
    header = [cell.strip() for cell in sample[titles][1]]
    check_shape(name, 0, len(header))

    skipped: list[int] = []
    body = _without_comments(chain(sample[titles + 1 :], rows), len(header), skipped)
    parts = []
    count = 0
    while part := dict(islice(body, _CELLS_AT_ONCE // len(header))):
        count += len(part)
        check_shape(name, count, len(header))
        fitted = _fitted_to_header(part, header, name)
        parts.append(pd.DataFrame(fitted, index=list(part), dtype="str"))
    if not parts:
        raise InputError(f"{name} has no rows of data.")

    if skipped:
        notes += (f"Skipped {counted(len(skipped), 'comment')} in {name} (row {a_few(skipped)}).",)
    cells = pd.concat(parts)
    used = (cells != "").any().to_numpy() | [bool(title) for title in header]
    cells.columns = pd.Index(title or f"column {place}" for place, title in enumerate(header, 1))
    return Table.from_text(cells.loc[:, used], name, notes)


def header_number(rows: list[Row]) -> int:
    """Return the number of the row that ``table_from_rows`` would take as the header."""
    _, after_comments = _leading_comments(iter(rows))
    sample = list(islice(after_comments, SAMPLE_ROWS))
    return sample[_count_title_rows(sample)][0]


def is_comment(cells: list[str]) -> bool:
    return cells[0].startswith(("#", "//")) and cells[0] != "#N/A"


def _leading_comments(rows: Iterator[Row]) -> tuple[int, Iterator[Row]]:
    """Return the number of comments at the top, and the rows after them.

    If no header follows the comments, the header is one of them, and the rows start there.
    """
    head = list(islice(rows, _MOST_COMMENTS))
    count = next((place for place, (_, row) in enumerate(head) if not is_comment(row)), 0)
    if count and not _has_header(head[count:][:SAMPLE_ROWS]):
        count = _count_title_rows(head[:count])
    return count, chain(head[count:], rows)


def _has_header(sample: list[Row]) -> bool:
    """Return whether the first full row is a header: it has no number, or starts like ``id``."""
    cells = sample[_count_title_rows(sample)][1]
    numbers = [cell for cell in cells if re.fullmatch(r"[-+]?[0-9][-0-9.,/: ]*", cell)]
    return not numbers or bool(re.fullmatch("(?i)[a-z_ .]*(id|subject|patient)", cells[0]))


def _without_comments(rows: Iterator[Row], width: int, skipped: list[int]) -> Iterator[Row]:
    """Yield the rows that are not comments, and add the comments' numbers to ``skipped``.

    An id may begin with # too, so a row that fits the header is kept.
    """
    for number, row in rows:
        is_marked = row[0][:1] in "#/" and is_comment(row)  # the first test is the quick one
        if is_marked and width > 1 and (len(row) != width or not any(row[1:])):
            skipped.append(number)
        else:
            yield number, row


def _count_title_rows(sample: list[Row]) -> int:
    """Count the rows above the header, which is the first over half as full as the fullest."""
    filled = [sum(bool(cell.strip()) for cell in row) for _, row in sample]
    return next(place for place, count in enumerate(filled) if count > max(filled) / 2)


def _fitted_to_header(body: dict[int, list[str]], header: list[str], name: str) -> list[list[str]]:
    """Return the rows at the header's width, by adding or dropping empty cells at their ends.

    Any other row of the wrong width is refused: there is no telling which of its cells have moved.
    """
    width = len(header)
    last_named = max(place for place, title in enumerate(header, 1) if title)
    for number, row in body.items():
        if len(row) == width:
            continue
        if len(row) < last_named or "".join(row[width:]).strip():
            raise InputError(
                f"Row {number} of {name} has {counted(len(row), 'cell')}, but the header has "
                f"{last_named}. Look for a missing or an extra delimiter, or a note below the "
                "table."
            )
        row[:] = (row + [""] * width)[:width]
    return list(body.values())
