"""Telling a damaged table on disk from a whole one, and writing it again."""

from pathlib import Path

import pandas as pd
from pyarrow import ArrowException, parquet

from tbwiv_core.common.paths import draft_prefix
from tbwiv_core.workspace.files import retry_if_held_open


def is_whole(path: Path) -> bool:
    """Return whether a Parquet file has its footer. One that is missing or cut short has not."""
    try:
        parquet.read_metadata(path)
    except (OSError, ArrowException):
        return False
    return True


def mend_table(path: Path, table: pd.DataFrame) -> None:
    """Write the table to ``path``, unless a whole file is there already."""
    if not is_whole(path):
        draft = path.with_name(draft_prefix() + path.name)
        table.to_parquet(draft)
        retry_if_held_open(lambda: draft.replace(path))
