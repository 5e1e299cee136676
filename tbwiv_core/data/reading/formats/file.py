"""What every reader is given, and what it gives back."""

from collections.abc import Callable
from dataclasses import dataclass

from tbwiv_core.data.reading.table import Table

# A file's tables by their names, each read only on request. A lone table needs no name.
Sheets = dict[str, Callable[[], Table]]


@dataclass(frozen=True, eq=False)
class File:
    """Its name is only ever shown. ``catalog`` is the file that holds SAS's value labels."""

    name: str
    content: bytes
    encoding: str | None = None
    catalog: bytes | None = None
