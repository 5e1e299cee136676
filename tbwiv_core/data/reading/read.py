"""Reading a file or a data frame into a Table. A file's format is told by its content."""

import bz2
import gzip
import io
import lzma
import re
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

import pandas as pd

from tbwiv_core.common.errors import InputError, Question
from tbwiv_core.common.text import a_few
from tbwiv_core.data.limits import MOST_BYTES, check_bytes
from tbwiv_core.data.reading.formats import delimited, excel, packages, parquet, r, xls
from tbwiv_core.data.reading.formats.file import File, Sheets
from tbwiv_core.data.reading.table import Table

Source = str | Path | pd.DataFrame | Table

# How each kind of file begins. Anything else is taken for delimited text.
_FORMATS: dict[bytes, Callable[[File], Sheets]] = {
    rb"PK\x03\x04": excel.sheets,
    rb"\xd0\xcf\x11\xe0": xls.sheets,
    rb"PAR1[\x00-\x1f]": parquet.sheets,
    rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01": partial(packages.sheets, "read_dta"),
    rb"\$FL[23]": partial(packages.sheets, "read_sav"),
    rb"\x00{12}\xc2\xea\x81\x60": partial(packages.sheets, "read_sas7bdat"),
    rb"HEADER RECORD\*{7}LIB": partial(packages.sheets, "read_xport"),
    rb"RD[XAB][23]\r?\n|X\n\x00\x00|A\r?\n[23]\r?\n\d{6}": r.sheets,
}
_PACKINGS: dict[bytes, Callable[..., io.BufferedIOBase]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh[1-9]1AY": bz2.open,
    b"\xfd7zXZ": lzma.open,
}


def read_table(
    path: str | Path,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    catalog: str | Path | None = None,
) -> Table:
    """Read a file for ``load_cohort``, which takes a plain path if none of these is needed.

    Args:
        path: A file in any format that is read, which may be compressed.
        sheet: Which sheet of a workbook, or which data frame of an R file.
        encoding: The encoding of a text file that is not Unicode, such as ``cp1250``.
        decimal: ``"."`` or ``","``, where the numbers leave it in doubt.
        catalog: The ``.sas7bcat`` file with a SAS data set's value labels.

    Returns:
        The table, to be given to ``load_cohort`` as its visits or its subjects.
    """
    return table_in(open_file(path, encoding, catalog), sheet, decimal=decimal)


def as_table(source: Source, role: str, wanted: Collection[str] = ()) -> Table:
    """Return the table in a path or a data frame. Messages call a frame ``the <role> table``.

    Of a file with several sheets, the one that has the ``wanted`` columns is read.
    """
    if isinstance(source, Table):
        return source
    if isinstance(source, pd.DataFrame):
        return Table.from_frame(source, f"the {role} table")
    return table_in(open_file(source), wanted=wanted)


def open_file(
    path: str | Path, encoding: str | None = None, catalog: str | Path | None = None
) -> File:
    """Return a file's bytes, with what is needed to read them. Nothing is parsed yet."""
    labels = None if catalog is None else _content(Path(catalog))
    return File(Path(path).name, _content(Path(path)), encoding, labels)


def sheets_in(file: File) -> Sheets:
    """Return a function that reads each of the file's tables, by the table's name."""
    check_bytes(file.name, len(file.content))
    with _refusing_damage(file.name):
        file = _unpacked(file)
        readers = (read for start, read in _FORMATS.items() if re.match(start, file.content))
        list_sheets = next(readers, delimited.sheets)
        sheets = list_sheets(file)
    if not sheets:
        raise InputError(f"{file.name} is empty.")
    options = {"encoding": file.encoding} if file.encoding else {}
    if file.catalog:
        options["catalog"] = "CATALOG.sas7bcat"  # its name is not known here

    @_refusing_damage(file.name)
    def table(read: Callable[[], Table]) -> Table:
        return replace(read(), options=options) if options else read()

    return {name: partial(table, read) for name, read in sheets.items()}


def table_in(
    file: File,
    sheet: str | None = None,
    *,
    wanted: Collection[str] = (),
    decimal: str | None = None,
) -> Table:
    """Read the sheet that is named, or else the only one that has the ``wanted`` columns."""
    sheets = sheets_in(file)
    choices = a_few(map(repr, sheets), 20)
    if sheet is not None and sheet not in sheets:
        others = f", only {choices}" if any(sheets) else ""
        raise Question(f"{file.name} has no sheet or table {sheet!r}{others}.", "sheet")
    if len(sheets) == 1:
        (read,) = sheets.values()
        return read().with_decimal(decimal)
    if sheet is not None:
        return with_sheet_name(sheets[sheet]().with_decimal(decimal), file, sheet)

    tables = dict(readable_sheets(sheets))
    fitting = [name for name, table in tables.items() if set(wanted) <= set(table.columns)]
    if not fitting:  # the table will then name the column whose letters differ in case
        fitting = [name for name, table in tables.items() if _has_in_any_case(table, wanted)]
    if len(fitting) != 1:
        raise Question(f"{file.name} holds several tables: {choices}. Choose one.", "sheet")
    name = fitting[0]
    table = tables[name].with_decimal(decimal)
    note = f"Of the tables in {file.name} ({choices}), {name!r} has the columns and was read"
    return replace(with_sheet_name(table, file, name), notes=(note, *table.notes))


def _has_in_any_case(table: Table, columns: Collection[str]) -> bool:
    return {name.casefold() for name in columns} <= {name.casefold() for name in table.columns}


def with_sheet_name(table: Table, file: File, sheet: str) -> Table:
    """Return the table under the name of its file and sheet, such as ``study.xlsx (Bloods)``."""
    return replace(table, name=f"{file.name} ({sheet})")


def readable_sheets(sheets: Sheets) -> Iterator[tuple[str, Table]]:
    """Yield the name and the table of each sheet that can be read, and skip the others."""
    for name, read in sheets.items():
        try:
            yield name, read()
        except InputError:  # a sheet of notes, say
            continue


def _content(path: Path) -> bytes:
    """Return a file's bytes. Refuse one that is too large or cannot be opened."""
    try:
        check_bytes(path.name, path.stat().st_size)
        with path.open("rb") as file:
            return file.read(MOST_BYTES + 1)  # a pipe has no size
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error


def _unpacked(file: File) -> File:
    """Return the file decompressed, if it is in gzip, bzip2 or xz."""
    for start, unpack in _PACKINGS.items():
        if re.match(start, file.content):
            content = unpack(io.BytesIO(file.content)).read(MOST_BYTES + 1)
            check_bytes(file.name, len(content), unpacked=True)
            if any(re.match(again, content) for again in _PACKINGS):
                raise InputError(f"{file.name} is compressed twice. Unpack it once.")
            return replace(file, content=content)
    return file


@contextmanager
def _refusing_damage(name: str) -> Iterator[None]:
    """Turn any failure in reading a file into a refusal that names it.

    The readers' libraries fail in ways of their own, of which no list is complete.
    """
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        cause = str(error)[:200] or type(error).__name__
        raise InputError(f"Cannot read {name}; it may be damaged ({cause}).") from error
