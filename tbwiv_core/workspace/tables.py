"""Telling a damaged table on disk from a whole one, and writing it again."""

from pathlib import Path

import pandas as pd
from pyarrow import ArrowException, parquet

from tbwiv_core.common.paths import draft_prefix
from tbwiv_core.workspace.patience import patiently


def is_whole(path: Path) -> bool:
    """Whether it has its footer, which a table that is missing, empty or cut short lacks."""
    try:
        parquet.read_metadata(path)
    except (OSError, ArrowException):
        return False
    return True


def mend_table(path: Path, table: pd.DataFrame) -> None:
    """Write the table here, unless the file is whole already."""
    if not is_whole(path):
        draft = path.with_name(draft_prefix() + path.name)
        table.to_parquet(draft)
        patiently(lambda: draft.replace(path))
