"""The tables that were uploaded, kept so that other questions can be asked of them."""

import hashlib
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from tbwiv_core.data.reading.table import Sources, Table
from tbwiv_core.workspace.converter import from_saved, to_saved
from tbwiv_core.workspace.tables import mend_table

# A digest follows this in a file's name, except before format 5, when a folder held only one set.
TABLE_STEM = "source"


@dataclass(frozen=True)
class SavedTables:
    """The visits table and any subjects table, as files in a folder.

    Attributes:
        digest: A digest of the tables' content, which tells whether an upload has been seen before.
        stem: How the names of their files begin.
        descriptions: All that each ``Table`` holds besides its cells.
    """

    digest: str
    stem: str
    descriptions: tuple[dict[str, Any], ...]

    @classmethod
    def of(cls, sources: Sources) -> "SavedTables":
        """Return the description of these tables, without saving anything."""
        digest = digest_of_sources(sources)
        return cls(digest, f"{TABLE_STEM}-{digest}", tuple(map(to_saved, sources)))

    @property
    def file_names(self) -> list[str]:
        return [f"{self.stem}-{number}.parquet" for number in range(len(self.descriptions))]

    def write(self, folder: Path, sources: Sources) -> None:
        """Write each of these tables whose file is missing or damaged."""
        for name, table in zip(self.file_names, sources, strict=True):
            mend_table(folder / name, table.cells)

    def read(self, folder: Path) -> Sources:
        """Load the tables from their files in this folder."""
        return tuple(
            from_saved(description, Table, cells=pd.read_parquet(folder / name))
            for name, description in zip(self.file_names, self.descriptions, strict=True)
        )


def table_files(folder: Path) -> list[Path]:
    """Return the files of all the uploaded tables in this folder."""
    return sorted(folder.glob(f"{TABLE_STEM}-*.parquet"))


def digest_of_sources(sources: Sources) -> str:
    """Return a digest of the tables' cells and headings, which ignores the files' names."""
    digest = hashlib.sha256()
    for table in sources:
        digest.update(table.remembered(("digest",), partial(_content_of, table)))
    return digest.hexdigest()[:12]


def _content_of(table: Table) -> bytes:
    """Return the bytes that stand for this table in a digest."""
    heading = repr((table.columns, table.decimal, table.codes)).encode()
    if table.hidden_rows or table.periods:  # so that other tables keep their digests
        heading += repr((table.hidden_rows, table.periods)).encode()
    return heading + pd.util.hash_pandas_object(table.cells).to_numpy().tobytes()


def reading_options(sources: Sources) -> dict[str, str]:
    """Return the command-line options that are needed to read these tables' files again."""
    options: dict[str, str] = {}
    for table in sources:
        options.update(table.options)
        if table.decimal:
            options["decimal"] = table.decimal
    return options
