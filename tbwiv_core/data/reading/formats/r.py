"""R's .rds and .rda. They are parsed as data: no R code in them is run."""

import warnings
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from tbwiv_core.common.arrays import Floats
from tbwiv_core.common.errors import InputError
from tbwiv_core.data.limits import MOST_ROWS, check_count
from tbwiv_core.data.reading.formats.file import File, Sheets
from tbwiv_core.data.reading.table import Table


def sheets(file: File) -> Sheets:
    """List the data frames in an R file."""
    from rdata import conversion, parser

    altreps = dict(parser.DEFAULT_ALTREP_MAP)
    for kind in (b"compact_intseq", b"compact_realseq"):
        altreps[kind] = partial(_expand_within_limit, altreps[kind], file.name)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # a tibble, say, is read as the data frame that it is
        parsed = parser.parse_data(file.content, altrep_constructor_dict=altreps)
        converted = conversion.convert(
            parsed,
            {**conversion.DEFAULT_CLASS_MAP, **_CLASSES},
            default_encoding=file.encoding or parsed.extra.encoding or "utf-8",
        )
    objects = converted if isinstance(converted, dict) else {"": converted}
    frames = {
        str(name): value for name, value in objects.items() if isinstance(value, pd.DataFrame)
    }
    if not frames:
        raise InputError(f"{file.name} holds no data frame.")
    return {name: partial(_table, frame, file.name) for name, frame in frames.items()}


def _table(frame: pd.DataFrame, name: str) -> Table:
    """Return an R data frame as a table, with the value labels of haven's labelled vectors."""
    frame = frame.rename(columns=str)
    labels = {}
    for column in list(frame.select_dtypes("category").columns):
        levels = frame[column].cat.categories
        if all(isinstance(level, _LabelledLevel) for level in levels):
            labels[column] = {level.code: level.label for level in levels if level.label}
            frame[column] = frame[column].cat.rename_categories(lambda level: level.code)
    return Table.from_frame(frame, name, labels)


def _expand_within_limit(expand: Any, name: str, state: Any) -> Any:
    """Expand a compact sequence, unless it is too long. R saves any 1:n as three numbers."""
    check_count(name, int(state.value[0]), MOST_ROWS, "rows")
    return expand(state)


def _dates(seconds_each: int, values: Any, attributes: Any) -> Any:
    """Convert R's dates or times, which count units of ``seconds_each`` since 1970."""
    numbers: Floats = np.ma.filled(np.ma.asarray(values, float), np.nan)
    return pd.to_datetime(np.round(numbers * seconds_each), unit="s").to_numpy()


def _long_integers(values: Any, attributes: Any) -> Any:
    """Convert bit64's integers, which R keeps in the bits of doubles. The least means missing."""
    integers = np.asarray(values, float).view(np.int64)
    return pd.arrays.IntegerArray(integers, integers == np.iinfo(np.int64).min)


class _LabelledLevel:
    """A level of haven's labelled vectors, which R users get from Stata, SPSS and SAS."""

    def __init__(self, code: Any, label: str | None) -> None:
        self.code, self.label = code, label


def _labelled(values: Any, attributes: Any) -> Any:
    """Convert a haven vector to categories that keep their labels, less its missing values."""
    given = attributes.get("labels")
    names = given.coords[given.dims[0]].to_numpy() if hasattr(given, "coords") else ()
    labels = dict(zip(np.asarray(given).ravel().tolist(), map(str, names), strict=False))
    cells = pd.Series(values)
    declared_missing = cells.isin(np.ravel(attributes.get("na_values", [])))
    if "na_range" in attributes:
        declared_missing |= cells.between(*np.ravel(attributes["na_range"]))
    codes = pd.Categorical(cells.mask(declared_missing))
    return codes.rename_categories(lambda code: _LabelledLevel(code, labels.get(code)))


# How to convert each of R's classes. rdata calls these with a vector's values and attributes.
_CLASSES = {
    "Date": partial(_dates, 86_400),
    "POSIXct": partial(_dates, 1),
    "integer64": _long_integers,
    "haven_labelled": _labelled,
}
