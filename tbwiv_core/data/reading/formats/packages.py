"""Stata, SPSS and SAS, with their value labels. Values declared missing are missing."""

import io
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from tbwiv_core.data.limits import MOST_CELLS, MOST_ROWS, check_shape
from tbwiv_core.data.reading.formats.file import File, Sheets
from tbwiv_core.data.reading.table import Table


def sheets(reader: str, file: File) -> Sheets:
    """List the file's one table. ``reader`` names the function of pyreadstat that reads it."""
    return {"": lambda: _table(reader, file)}


def _table(reader: str, file: File) -> Table:
    """Read the table, with its value labels, its columns' labels and Stata's periods."""
    import pyreadstat

    def read(**options: Any) -> Any:
        if file.encoding:
            options["encoding"] = file.encoding.upper()
        return getattr(pyreadstat, reader)(io.BytesIO(file.content), **options)

    metadata = read(metadataonly=True)[1]
    check_shape(file.name, metadata.number_rows or 0, metadata.number_columns)
    most_rows = min(MOST_ROWS, MOST_CELLS // max(1, metadata.number_columns))
    frame, metadata = read(row_limit=most_rows + 1)  # not every file states its rows
    for column, kind in metadata.readstat_variable_types.items():
        if kind == "float" and frame[column].dtype == float:  # 2.1, and not 2.0999999
            frame[column] = frame[column].astype(np.float32)
    table = Table.from_frame(frame, file.name, _value_labels(metadata, file.catalog))
    described = {name: text for name, text in metadata.column_names_to_labels.items() if text}
    periods = _periods(frame, metadata.original_variable_types) if reader == "read_dta" else {}
    return replace(table, descriptions=described, periods=periods)


def _periods(frame: pd.DataFrame, formats: Mapping[str, str | None]) -> dict[str, str]:
    """Return Stata's columns of dates that pyreadstat left as numbers, each with its period."""
    periods = {}
    for column, layout in formats.items():
        match = re.match(r"%-?(?:t([cCdwmqh])|(d))", layout or "")
        if match and pd.api.types.is_numeric_dtype(frame[column]):
            periods[column] = (match[1] or match[2]).lower()
    return periods


def _value_labels(metadata: Any, catalog: bytes | None) -> dict[str, dict]:
    """Return each column's labels by code, from the file itself or from a SAS catalog."""
    import pyreadstat

    labels = metadata.value_labels
    if catalog is not None:
        labels = pyreadstat.read_sas7bcat(io.BytesIO(catalog))[1].value_labels
    sets = {_format_name(name): label_set for name, label_set in labels.items()}
    formats = {column: _format_name(name) for column, name in metadata.variable_to_label.items()}
    return {column: sets[name] for column, name in formats.items() if name in sets}


def _format_name(name: str) -> str:
    """Return a format's name, without the width and point that SAS may put after it."""
    return re.sub(r"\d*\.\d*$", "", name)
