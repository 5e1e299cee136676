"""The tables that were uploaded, kept so that other questions can be asked of them."""

import hashlib
from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

import pandas as pd

from tbwiv_core.data.reading.table import Sources, Table
from tbwiv_core.workspace.tables import is_whole, mend_table


def write_sources(folder: Path, sources: Sources) -> list[dict[str, Any]]:
    """Returns what ``read_sources`` needs besides the cells."""
    for number, table in enumerate(sources):
        table.cells.to_parquet(folder / f"source-{number}.parquet")
    return list(map(_about, sources))


def has_whole_sources(folder: Path, count: int) -> bool:
    return all(is_whole(folder / f"source-{number}.parquet") for number in range(count))


def mend_sources(folder: Path, sources: Sources) -> None:
    """Write again any of these tables whose file in this folder is damaged."""
    for number, table in enumerate(sources):
        mend_table(folder / f"source-{number}.parquet", table.cells)


def read_sources(folder: Path, abouts: Sequence[Any]) -> Sources:
    return tuple(
        Table(
            cells=pd.read_parquet(folder / f"source-{number}.parquet"),
            **about | {"notes": tuple(about["notes"])},
        )
        for number, about in enumerate(abouts)
    )


def digest_of_sources(sources: Sources) -> str:
    digest = hashlib.sha256()
    for table in sources:
        digest.update(repr((table.columns, table.decimal, table.codes)).encode())
        digest.update(pd.util.hash_pandas_object(table.cells).to_numpy().tobytes())
    return digest.hexdigest()[:12]


def reading_options(sources: Sources) -> dict[str, str]:
    """What the user had to say for them to be read, as the command line's options."""
    options: dict[str, str] = {}
    for table in sources:
        options |= {**table.options, **({"decimal": table.decimal} if table.decimal else {})}
    return options


def _about(table: Table) -> dict[str, Any]:
    about = {part.name: getattr(table, part.name) for part in fields(Table) if part.name != "cells"}
    return {
        name: value
        for name, value in about.items()
        if value or name not in ("descriptions", "options")
    }
