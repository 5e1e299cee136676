"""What every reader is given, and what it gives back."""

from collections.abc import Callable
from dataclasses import dataclass

from tbwiv_core.data.reading.table import Table

# A file's tables by their names, each read only on request. A lone table needs no name.
Sheets = dict[str, Callable[[], Table]]


@dataclass(frozen=True, eq=False)
class File:
    """A file's bytes, with what is needed to read them.

    Attributes:
        name: What messages call the file. Its format is never told from this.
        encoding: The encoding of its text, if the user gave one.
        catalog: The bytes of the file that holds SAS's value labels.
    """

    name: str
    content: bytes
    encoding: str | None = None
    catalog: bytes | None = None
