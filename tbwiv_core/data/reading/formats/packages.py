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
    """``reader`` names a function of pyreadstat."""
    return {"": lambda: _table(reader, file)}


def _table(reader: str, file: File) -> Table:
    import pyreadstat

    def read(**options: Any) -> Any:
        if file.encoding:
            options["encoding"] = file.encoding.upper()
        return getattr(pyreadstat, reader)(io.BytesIO(file.content), **options)

    about = read(metadataonly=True)[1]
    check_shape(file.name, about.number_rows or 0, about.number_columns)
    most = min(MOST_ROWS, MOST_CELLS // max(1, about.number_columns))
    frame, about = read(row_limit=most + 1)  # not every file states its rows
    for column, kind in about.readstat_variable_types.items():
        if kind == "float" and frame[column].dtype == float:  # 2.1, and not 2.0999999
            frame[column] = frame[column].astype(np.float32)
    table = Table.from_frame(frame, file.name, _value_labels(about, file.catalog))
    described = {name: text for name, text in about.column_names_to_labels.items() if text}
    periods = _periods(frame, about.original_variable_types) if reader == "read_dta" else {}
    return replace(table, descriptions=described, periods=periods)


def _periods(frame: pd.DataFrame, formats: Mapping[str, str | None]) -> dict[str, str]:
    """Return Stata's columns of dates that pyreadstat left as numbers, each with its period."""
    periods = {}
    for column, layout in formats.items():
        match = re.match(r"%-?(?:t([cCdwmqh])|(d))", layout or "")
        if match and pd.api.types.is_numeric_dtype(frame[column]):
            periods[column] = (match[1] or match[2]).lower()
    return periods


def _value_labels(about: Any, catalog: bytes | None) -> dict[str, dict]:
    import pyreadstat

    labels = about.value_labels
    if catalog is not None:
        labels = pyreadstat.read_sas7bcat(io.BytesIO(catalog))[1].value_labels
    sets = {_plain(name): each for name, each in labels.items()}
    formats = {column: _plain(name) for column, name in about.variable_to_label.items()}
    return {column: sets[name] for column, name in formats.items() if name in sets}


def _plain(name: str) -> str:
    """SAS may follow a format's name with a width and a point."""
    return re.sub(r"\d*\.\d*$", "", name)
