"""CSV and other delimited text, whatever its encoding and delimiter."""

import codecs
import csv
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import dropwhile, islice

from tbwiv_core.common.errors import InputError, Question
from tbwiv_core.data.limits import MOST_CELLS, MOST_COLUMNS, MOST_ROWS, check_count
from tbwiv_core.data.reading.formats.file import File, Sheets
from tbwiv_core.data.reading.formats.grid import SAMPLE_ROWS, Row, is_comment, table_from_rows
from tbwiv_core.data.reading.table import Table

CODE_PAGES = {
    "cp1252": "Windows-1252 (Western European)",
    "cp1250": "Windows-1250 (Central European)",
    "cp1251": "Windows-1251 (Cyrillic)",
    "cp1253": "Windows-1253 (Greek)",
    "cp1254": "Windows-1254 (Turkish)",
    "cp1255": "Windows-1255 (Hebrew)",
    "cp1256": "Windows-1256 (Arabic)",
    "cp1257": "Windows-1257 (Baltic)",
    "cp932": "Shift JIS (Japanese)",
    "gb18030": "GB 18030 (Simplified Chinese)",
    "cp950": "Big5 (Traditional Chinese)",
    "cp949": "Windows-949 (Korean)",
    "mac_roman": "Mac Roman",
}
_MARKED_ENCODINGS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_JSON = r'\s*(?:(?:\[\s*)?\{\s*"[^"]*"\s*:|\[\s*\[|\[\s*\]\s*$)'
_DELIMITERS = "\t;|,"
_SAMPLE_SIZE = 100_000


def sheets(file: File) -> Sheets:
    return {"": lambda: _table(file)}


def _table(file: File) -> Table:
    """Read delimited text. Its rows and cells are counted against the limits before parsing."""
    content = file.content
    lines = content.count(b"\n") or content.count(b"\r")
    check_count(file.name, lines - 1, MOST_ROWS, "rows")
    text, notes = _decode(file)
    if re.match(_JSON, text):
        raise InputError(f"{file.name} is JSON, which is not read. Save it as CSV or Excel.")
    text = re.sub(r"\Asep=.(?=[\r\n])", "", text.removesuffix("\x1a"))  # Excel's hint; DOS's end
    try:
        delimiter = _guess_delimiter(text[:_SAMPLE_SIZE])
        if delimiter != " ":  # each row has one cell more than it has delimiters
            cells = text.count(delimiter) + lines - MOST_COLUMNS  # less the longest header's
            check_count(file.name, cells, MOST_CELLS, "cells")
        table = table_from_rows(_rows(text, delimiter, strict=True), file.name, notes)
    except csv.Error as error:
        raise InputError(
            f"{file.name} is not valid CSV ({error}). Look for a stray quote."
        ) from error
    return replace(table, point_is_usual=delimiter != ";", is_encoding_guessed=bool(notes))


def _decode(file: File) -> tuple[str, tuple[str, ...]]:
    """Return the file's text, and a note if its encoding had to be guessed."""
    notes: tuple[str, ...] = ()
    encoding = file.encoding or _unicode_encoding(file.content)
    try:
        text = file.content.decode(encoding)
    except LookupError:
        raise Question(f"There is no text encoding called {encoding!r}.", "encoding") from None
    except UnicodeDecodeError as error:
        if file.encoding or encoding != "utf-8":
            raise Question(f"{file.name} is not in {encoding}.", "encoding") from error
        encoding = _guess_code_page(file.content)
        text = file.content.decode(encoding, errors="replace")
        if encoding == "utf-8":
            how = " throughout"
        else:
            how = f", so it was read as {CODE_PAGES[encoding]}"
        notes = (f"{file.name} is not UTF-8{how}. Check any accents.",)
    return _without_nuls(text, file.name).lstrip("\ufeff"), notes


def _without_nuls(text: str, name: str) -> str:
    """Return the text without the NUL bytes at its end, and refuse any others.

    Some programs pad a file with them. One within the text may stand where a digit was lost.
    """
    text = text.rstrip("\0")
    if "\0" not in text:
        return text
    if re.search("[\x01-\x08]", text[:_SAMPLE_SIZE]) or text.count("\0") > 1 + len(text) / 50:
        raise InputError(f"{name} is not a CSV file, nor in another format that is read.")
    line = len(re.split(r"\r\n?|\n", text[: text.index("\0")]))
    raise InputError(
        f"{name} has a NUL byte in line {line:,}, which may be damage. Check that line in a text "
        "editor, delete the character, and save the file."
    )


def _unicode_encoding(content: bytes) -> str:
    """Return the Unicode encoding that the bytes suggest, which is UTF-8 by default.

    The signs are a byte-order mark, and the zero bytes that UTF-16 puts beside digits and commas.
    """
    for mark, encoding in _MARKED_ENCODINGS.items():
        if content.startswith(mark):
            return encoding
    sample = content[:1000]
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if abs(even - odd) > len(sample) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


def _guess_code_page(content: bytes) -> str:
    """Return the likeliest encoding of bytes that are not valid UTF-8.

    A few accents cannot tell Latin code pages apart, so Western European wins if it is plausible.
    """
    from charset_normalizer import from_bytes

    as_utf8 = content[: 10 * _SAMPLE_SIZE].decode(errors="replace")
    if len(re.findall("[\x80-\ufffc]", as_utf8)) > 2 * as_utf8.count("\ufffd"):
        return "utf-8"  # with a stray byte
    words = re.findall(rb"[A-Za-z]*[\x80-\xff][\x40-\xff]*", content[: 10 * _SAMPLE_SIZE])
    sample = b" ".join(dict.fromkeys(words))
    if not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", sample):
        return "cp1252"
    best = from_bytes(sample, cp_isolation=list(CODE_PAGES)).best()
    fitting = best.could_be_from_charset if best else []
    return next((page for page in CODE_PAGES if page in fitting), "cp1252")


def _rows(text: str, delimiter: str, *, strict: bool) -> Iterator[Row]:
    """Return the rows that are not blank, each with its number. They are parsed on demand."""
    lines = (line[0] for line in re.finditer(r"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+", text))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)
    return ((number, row) for number, row in enumerate(reader, 1) if "".join(row).strip())


def _guess_delimiter(text: str) -> str:
    """Return the delimiter that cuts most of the first rows to one width, or else the space."""

    def regularity(delimiter: str) -> tuple[int, int]:
        """Return how many of the first rows have the commonest width, and that width."""
        rows = (row for _, row in _rows(text, delimiter, strict=False))
        head = list(islice(rows, 5 * SAMPLE_ROWS))
        sample = (list(dropwhile(is_comment, head)) or head)[:SAMPLE_ROWS]
        widths = Counter(len(row) for row in sample if len(row) > 1)
        return max(((count, width) for width, count in widths.items()), default=(0, 0))

    best = max(_DELIMITERS, key=regularity)
    return best if regularity(best)[0] else " "
