"""Calendar dates, in the ways that people and programs write them."""

from datetime import date

import numpy as np
import pandas as pd

from tbwiv_core.common.errors import Question
from tbwiv_core.data.reading.table import Table, by_value, in_rows
from tbwiv_core.data.remedies import Choice, as_missing

ORDERS = {"dmy": "day first", "mdy": "month first"}

_TIME = (
    r"(?:[ T:]+(?P<time>[0-9]{1,2}:[0-9][0-9](?::[0-9][0-9](?:\.[0-9]+)?)?) ?(?P<half>[AaPp][Mm])?"
)
_TIME += r" ?(?:Z|UTC|[+-][0-9][0-9]:?[0-9][0-9])?)?"
_YEAR, _NAME = r"(?P<year>[0-9]{4}|[0-9][0-9])", r"(?P<month>[A-Za-z]{3,9})\.?"
_EITHER_ORDER = rf"(?P<day>[0-9][0-9]?)[-/.] ?(?P<month>[0-9][0-9]?)[-/.] ?{_YEAR}"
_YEAR_FIRST = r"(?P<year>[0-9]{4})[-/.](?P<month>[0-9][0-9]?)[-/.](?P<day>[0-9][0-9]?)"
_LAYOUTS = (
    _EITHER_ORDER,
    _YEAR_FIRST,
    r"(?P<year>19[0-9][0-9]|20[0-9][0-9])(?P<month>0[1-9]|1[0-2])(?P<day>[0-3][0-9])(?:\.0)?",
    rf"(?P<day>[0-9][0-9]?)[-/ ]?{_NAME}[-/ ]?{_YEAR}",
    rf"{_NAME} (?P<day>[0-9][0-9]?),? {_YEAR}",
)
_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec"
_MONTH_NUMBERS = {name: str(number) for number, name in enumerate(_MONTHS.split(), 1)}
_FIRST_SHORT_YEAR = 69  # 69 is 1969 and 68 is 2068, as in POSIX


def holds_dates(table: Table, column: str) -> bool:
    """Whether most cells are dates. Of cells such as 20240131, nearly all must be."""
    return table.remembered(("holds dates", column), lambda: _holds_dates(table, column))


def _holds_dates(table: Table, column: str) -> bool:
    text = table.text(column).dropna().head(1000)
    if text.str.fullmatch(r"-?[0-9]{0,7}(?:\.[0-9]*)?").all():  # spare these the slow layouts
        return False
    is_date = _parts(text)["year"].notna()
    # One word, such as "Alive", may fill most of a column of dates of death.
    share = max(is_date.mean(), is_date[~text.duplicated()].mean())
    is_compact = share > 0.9 and text.str.fullmatch(r"[0-9]{8}(?:\.0)?").all()
    return bool(share == 1 or is_compact or (share > 0.5 and not table.is_numeric(column)))


def day_in(text: str) -> int | None:
    """Days since 1970, of a date that the user typed like 2024-01-31."""
    try:
        return (date.fromisoformat(text) - date(1970, 1, 1)).days
    except ValueError:
        return None


def half_converted(table: Table, column: str) -> pd.Series:
    """The cells that a spreadsheet seems to have read with the day and the month swapped.

    It leaves 20/05/2013 as text if it expects the month first, and makes 08/11/2013 a date in
    August. So every date cell has a day up to 12, and no text has.
    """
    return table.remembered(("half converted", column), lambda: _half_converted(table, column))


def _half_converted(table: Table, column: str) -> pd.Series:
    text = table.text(column).dropna().drop_duplicates()
    if not text.str.match(_EITHER_ORDER).any():
        return text[:0]
    texts, cells = (
        text.str.extract(f"^{layout}{_TIME}$")[["day", "month"]].astype(float).dropna()
        for layout in (_EITHER_ORDER, _YEAR_FIRST)
    )
    is_split = len(texts) and (texts.max(axis=1) > 12).all() and (cells["day"] <= 12).all()
    return text[cells.index[(cells["day"] != cells["month"]) & bool(is_split)]]


def date_order(columns: list[tuple[Table, str]], stated: str | None) -> str | None:
    """Which comes first in 03/04/2020. The columns settle it together. None if none is like it."""
    found = []
    for table, column in columns:
        text = table.text(column).dropna().drop_duplicates()
        parts = text.str.extract(f"^{_EITHER_ORDER}{_TIME}$")[["day", "month"]].astype(float)
        differ = (parts["day"] - parts["month"]).abs() > 0
        found.append((table, column, text[differ], parts[differ]))
    if not any(len(text) for _, _, text, _ in found):
        return None
    days, months = pd.concat([parts for *_, parts in found]).max()
    if stated or max(days, months) > 12:
        return stated or ("dmy" if days > 12 else "mdy")
    table, column, text, _ = next(each for each in found if len(each[2]))
    raise Question(
        f"In column {column!r} of {table.name}, the day and the month could be either way round: "
        f"{in_rows(text)}. Say which comes first.",
        "date_order",
    )


def has_short_year(table: Table, column: str) -> pd.Series:
    return by_value(table.text(column), lambda text: _parts(text)["year"].str.len() == 2)


def days(table: Table, column: str, order: str | None) -> pd.Series:
    """Days since 1970, NaN where the cell is empty. A time zone is ignored."""
    return table.remembered(("days", column, order), lambda: _days(table, column, order))


def swapped(days: pd.Series) -> pd.Series:
    """With the day and the month exchanged, for days up to the 12th."""
    read = pd.to_datetime(days // 1, unit="D").dt
    return _since_1970(read.year, read.day, read.month) + days % 1


def century_earlier(days: pd.Series) -> pd.Series:
    read = pd.to_datetime(days // 1, unit="D") - pd.DateOffset(years=100)
    return _since_1970(read.dt.year, read.dt.month, read.dt.day) + days % 1


def _since_1970(year: pd.Series, month: pd.Series, day: pd.Series) -> pd.Series:
    """NaN for a day that no calendar has. Any year will do."""
    is_known = year.notna() & month.between(1, 12) & day.between(1, 31)
    months = ((year - 1970) * 12 + month - 1).where(is_known, 0).to_numpy("int64")
    first, after = (np.asarray(months + n, "M8[M]").astype("M8[D]").astype(float) for n in (0, 1))
    return (first + day - 1).where(is_known & (first + day <= after))


def _days(table: Table, column: str, order: str | None) -> pd.Series:
    text = table.text(column)
    distinct = text.dropna().drop_duplicates()
    parts = _parts(distinct, order)
    year, month = parts["year"].astype(float), parts["month"].str[:3].str.lower()
    is_short = (year < 100) & (parts["year"] != "0001")  # which databases write for no date
    year += is_short * (1900 + 100 * (year < _FIRST_SHORT_YEAR))
    month = pd.to_numeric(month.replace(_MONTH_NUMBERS), errors="coerce")
    found = _since_1970(year, month, parts["day"].astype(float)) + _time_of_day(parts)
    if len(bad := distinct[found.isna()]):
        raise Choice(
            f"Column {column!r} of {table.name} must hold dates"
            f"{f' with the {ORDERS[order]}' if order else ''}, but has {in_rows(bad)}. "
            "Write each like 2024-01-31, or leave the cell empty.",
            as_missing(column, bad),
        )
    return text.map(pd.Series(found.to_numpy(), index=distinct.to_numpy())).astype(float)


def _parts(text: pd.Series, order: str | None = None) -> pd.DataFrame:
    found, rest = [], text
    for layout in _LAYOUTS:
        if (fits := rest.str.fullmatch(layout + _TIME)).any():
            parts = rest[fits].str.extract(f"^{layout}{_TIME}$")
            is_swapped = layout == _EITHER_ORDER and order == "mdy"
            found.append(
                parts.rename(columns={"day": "month", "month": "day"} if is_swapped else {})
            )
            rest = rest[~fits]
    names = ["year", "month", "day", "time", "half"]
    return pd.concat(found or [pd.DataFrame()]).reindex(text.index, columns=names).astype("str")


def _time_of_day(parts: pd.DataFrame) -> pd.Series:
    clock = parts["time"].str.extract(r"([0-9]+):([0-9]+):?(.+)?").astype(float).fillna(0)
    half = parts["half"].str.lower()
    hours = clock[0].where(half.isna(), clock[0] % 12 + 12 * (half == "pm"))
    return (hours + clock[1] / 60 + clock[2] / 3600) / 24
