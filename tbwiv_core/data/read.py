"""Delimited text to a Table, whatever its encoding, delimiter and padding."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import pandas as pd

from tbwiv_core.data.table import Table
from tbwiv_core.errors import InputError, counted

Source = str | Path | pd.DataFrame | Table

_DELIMITERS = "\t;|,"
_SAMPLE_ROWS = 200
_MARKED_ENCODINGS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


def as_table(source: Source, role: str) -> Table:
    """Read a path, or wrap a data frame, which messages will call ``the <role> table``."""
    if isinstance(source, Table):
        return source
    if isinstance(source, pd.DataFrame):
        return Table.from_frame(source, f"the {role} table")
    path = Path(source)
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error
    return read_table(content, path.name)


def read_table(content: bytes, name: str) -> Table:
    text, notes = _decode(content, name)
    text = re.sub(r"\Asep=.(?=[\r\n])", "", text)  # Excel's hint; the row numbers stay
    try:
        rows = dict(_rows(text, _delimiter(text), strict=True))
    except csv.Error as error:
        raise InputError(f"{name} is not valid CSV ({error}). Look for a stray quote.") from error
    if not rows:
        raise InputError(f"{name} is empty.")

    header_row = _header_row(rows)
    header = [cell.strip() for cell in rows[header_row]]
    if titles := sum(number < header_row for number in rows):
        notes.append(f"Skipped {counted(titles, 'row')} above the header of {name}.")
    body = {number: row for number, row in rows.items() if number > header_row}
    _check_widths(body, header, name)

    width = len(header)
    cells = pd.DataFrame(
        [(row + [""] * width)[:width] for row in body.values()],
        index=list(body),
        columns=[title or f"column {place}" for place, title in enumerate(header, 1)],
        dtype="str",
    )
    used = (cells != "").any().to_numpy() | [bool(title) for title in header]
    return Table.from_text(cells.loc[:, used], name, tuple(notes))


def _decode(content: bytes, name: str) -> tuple[str, list[str]]:
    marked = (code for mark, code in _MARKED_ENCODINGS.items() if content.startswith(mark))
    notes = []
    try:
        text = content.decode(next(marked, "utf-8"))
    except UnicodeDecodeError:
        text = content.decode("cp1252", errors="replace")
        notes.append(f"{name} is not UTF-8, so it was read as Windows-1252. Check any accents.")
    if "\0" in text:
        raise InputError(f"{name} is not a CSV file. Save it as CSV (UTF-8) and try again.")
    return text, notes


def _rows(text: str, delimiter: str, *, strict: bool) -> Iterator[tuple[int, list[str]]]:
    """The rows that hold something, numbered as a spreadsheet would number them."""
    lines = io.StringIO(text, newline="")
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)
    return ((number, row) for number, row in enumerate(reader, 1) if "".join(row).strip())


def _delimiter(text: str) -> str:
    """The delimiter that cuts the most of the first rows to one width."""

    def regularity(delimiter: str) -> tuple[int, int]:
        sample = islice(_rows(text[:100_000], delimiter, strict=False), _SAMPLE_ROWS)
        widths = Counter(len(row) for _, row in sample if len(row) > 1)
        return max(((count, width) for width, count in widths.items()), default=(0, 0))

    return max(_DELIMITERS, key=regularity)


def _header_row(rows: dict[int, list[str]]) -> int:
    """The first row that is more than half as full as the fullest: titles are not."""
    sample = islice(rows.items(), _SAMPLE_ROWS)
    filled = {number: sum(bool(cell.strip()) for cell in row) for number, row in sample}
    most = max(filled.values())
    return next(number for number, count in filled.items() if count > most / 2)


def _check_widths(body: dict[int, list[str]], header: list[str], name: str) -> None:
    """Refuse a row of another width: there is no telling which of its cells have moved."""
    named = max(place for place, title in enumerate(header, 1) if title)
    for number, row in body.items():
        if len(row) < named or "".join(row[len(header) :]).strip():
            raise InputError(
                f"Row {number} of {name} has {counted(len(row), 'cell')}, but the header has "
                f"{named}. Look for a missing or an extra delimiter, or a note below the table."
            )
