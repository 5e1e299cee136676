"""What a worksheet's XML says besides its values, found without parsing its cells."""

import io
import re
import zipfile
from dataclasses import dataclass
from functools import cached_property
from posixpath import join, normpath

from defusedxml.ElementTree import fromstring

from tbwiv_core.data.limits import MOST_BYTES, MOST_CELLS

Span = tuple[int, int, int]  # a column from 0, and the first and last row of its merged cells

_LARGE = 2**20  # bytes
_SINGLE_LETTERS = 26
# An error such as #DIV/0!, which calamine would read as empty; entities; a prefixed element.
_UNUSUAL = (b't="e"', b"t='e'", b"<!DOCTYPE", b":c ", b"r='")


@dataclass(frozen=True, eq=False)
class SheetXml:
    """One worksheet's XML.

    ``longest_text`` is the length of the workbook's longest shared string, in bytes.
    """

    content: bytes
    longest_text: int

    @property
    def has_values(self) -> bool:
        return b"</v>" in self.content or b"</is>" in self.content

    @property
    def hidden_rows(self) -> tuple[int, ...]:
        """The numbers of the rows that the sheet does not show, counted from 1."""
        if b"hidden=" not in self.content:
            return ()
        tags = re.findall(rb"""<(?:\w+:)?row [^>]*hidden=["'](?:1|true)[^>]*>""", self.content)
        numbers = (re.search(rb"""\sr=["'](\d+)""", tag) for tag in tags)
        return tuple(int(number[1]) for number in numbers if number)

    @property
    def merged(self) -> list[Span]:
        """The merged cells that span several rows."""
        start = max(0, self.content.rfind(b"sheetData>"))
        pattern = re.compile(rb"""mergeCell ref=["']([A-Z]+)(\d+):[A-Z]+(\d+)""")
        spans = [
            (_column_number(letters) - 1, int(first), int(last))
            for letters, first, last in pattern.findall(self.content, start)
        ]
        return [span for span in spans if span[2] > span[1]]

    @cached_property
    def suits_calamine(self) -> bool:
        """Whether the sheet is large enough to gain by calamine, and is safe to read with it.

        That library holds every cell of the sheet's rectangle at once, each with its own copy of
        its text.
        """
        if len(self.content) < _LARGE or any(sign in self.content for sign in _UNUSUAL):
            return False
        if self.content.count(b't="s"') * self.longest_text > 5 * MOST_BYTES:
            return False
        wide = set(re.findall(rb' r="([A-Z]{2,})', self.content))
        columns = max(map(_column_number, wide), default=_SINGLE_LETTERS)
        most_digits = len(str(MOST_CELLS // columns)) - 1
        return not re.search(rb' r="[A-Z]*\d{%d}' % (most_digits + 1), self.content)


class Archive:
    """An xlsx file as the zip archive that it is, with a part for each worksheet."""

    def __init__(self, content: bytes) -> None:
        self._zip = zipfile.ZipFile(io.BytesIO(content))

    @property
    def unpacked_size(self) -> int:
        return sum(part.file_size for part in self._zip.infolist())

    @property
    def is_workbook(self) -> bool:
        return any(name.startswith("xl/workbook.xml") for name in self._zip.namelist())

    @cached_property
    def sheet_paths(self) -> dict[str, str]:
        """Each worksheet's part, by the sheet's name and in the workbook's order."""
        targets = {
            link.attrib["Id"]: normpath(join("/xl", link.attrib["Target"])).lstrip("/")
            for link in fromstring(self._zip.read("xl/_rels/workbook.xml.rels"))
            if link.attrib["Type"].endswith("/worksheet")
        }
        paths = {}
        for sheet in fromstring(self._zip.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
            link = next((id for key, id in sheet.attrib.items() if key.endswith("}id")), None)
            if targets.get(link) in self._zip.namelist():
                paths[sheet.attrib["name"]] = targets[link]
        return paths

    def is_large(self, sheet: str) -> bool:
        return self._zip.getinfo(self.sheet_paths[sheet]).file_size >= _LARGE

    def xml_of(self, sheet: str) -> SheetXml:
        return SheetXml(self._zip.read(self.sheet_paths[sheet]), self._longest_text)

    @cached_property
    def _longest_text(self) -> int:
        """A bound on the bytes in a shared string. XML entities could make one of any length."""
        parts = [name for name in self._zip.namelist() if "sharedstrings" in name.lower()]
        texts = b"".join(map(self._zip.read, parts))
        return MOST_BYTES if b"<!DOCTYPE" in texts else max(map(len, texts.split(b"</si>")))


def _column_number(letters: bytes) -> int:
    """Return a column's number from its letters: A is 1, Z is 26 and AA is 27."""
    number = 0
    for letter in letters:
        number = _SINGLE_LETTERS * number + letter - ord("A") + 1
    return number
