"""Calendar dates, in the ways that people and programs write them."""

from datetime import date

import numpy as np
import pandas as pd

from tbwiv_core.common.arrays import Floats, Ints
from tbwiv_core.common.errors import Question
from tbwiv_core.data.reading.table import Table, cells_in_rows, convert_distinct
from tbwiv_core.data.remedies import Choice, missing_code_remedies

ORDERS = {"dmy": "day first", "mdy": "month first"}

_TIME = (
    r"(?:[ T:]+(?P<time>[0-9]{1,2}:[0-9][0-9](?::[0-9][0-9](?:\.[0-9]+)?)?) ?(?P<half>[AaPp][Mm])?"
)
_TIME += r" ?(?:Z|UTC|[+-][0-9][0-9]:?[0-9][0-9])?)?"
_YEAR = r"(?P<year>[0-9]{4}|[0-9][0-9])"
_MONTH_NAME = r"(?P<month>[A-Za-z]{3,9})\.?"
_EITHER_ORDER = rf"(?P<day>[0-9][0-9]?)[-/.] ?(?P<month>[0-9][0-9]?)[-/.] ?{_YEAR}"
_YEAR_FIRST = r"(?P<year>[0-9]{4})[-/.](?P<month>[0-9][0-9]?)[-/.](?P<day>[0-9][0-9]?)"
_LAYOUTS = (
    _EITHER_ORDER,
    _YEAR_FIRST,
    r"(?P<year>19[0-9][0-9]|20[0-9][0-9])(?P<month>0[1-9]|1[0-2])(?P<day>[0-3][0-9])(?:\.0)?",
    rf"(?P<day>[0-9][0-9]?)[-/ ]?{_MONTH_NAME}[-/ ]?{_YEAR}",
    rf"{_MONTH_NAME} (?P<day>[0-9][0-9]?),? {_YEAR}",
)
_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec"
_MONTH_NUMBERS = {name: str(number) for number, name in enumerate(_MONTHS.split(), 1)}
_FIRST_SHORT_YEAR = 69  # 69 is 1969 and 68 is 2068, as in POSIX


def holds_dates(table: Table, column: str) -> bool:
    """Return whether most cells are dates. Of cells such as 20240131, nearly all must be."""
    return table.remembered(("holds dates", column), lambda: _holds_dates(table, column))


def _holds_dates(table: Table, column: str) -> bool:
    """Judge whether a column holds dates, by its first 1000 filled cells."""
    text = table.text(column).dropna().head(1000)
    if text.str.fullmatch(r"-?[0-9]{0,7}(?:\.[0-9]*)?").all():  # spare these the slow layouts
        return False
    is_date = _date_parts(text)["year"].notna()
    # One word, such as "Alive", may fill most of a column of dates of death.
    share = max(is_date.mean(), is_date[~text.duplicated()].mean())
    is_compact = share > 0.9 and text.str.fullmatch(r"[0-9]{8}(?:\.0)?").all()
    return bool(share == 1 or is_compact or (share > 0.5 and not table.is_numeric(column)))


def parse_day(text: str) -> int | None:
    """Return a date typed like 2024-01-31 as days since 1970, or None if it is not one."""
    try:
        return (date.fromisoformat(text) - date(1970, 1, 1)).days
    except ValueError:
        return None


def half_converted(table: Table, column: str) -> pd.Series:
    """Return the distinct cells whose day and month a spreadsheet seems to have swapped.

    A spreadsheet that expects the month first leaves 20/05/2013 as text, and makes 08/11/2013 a
    date in August. So every date cell has a day up to 12, and no text cell has.
    """
    return table.remembered(("half converted", column), lambda: _half_converted(table, column))


def _half_converted(table: Table, column: str) -> pd.Series:
    """Find the cells of ``half_converted``. A date cell is one that has its year first."""
    text = table.text(column).dropna().drop_duplicates()
    if not text.str.match(_EITHER_ORDER).any():
        return text[:0]
    as_typed = _day_and_month(text, _EITHER_ORDER).dropna()
    converted = _day_and_month(text, _YEAR_FIRST).dropna()
    is_split = (
        len(as_typed) and (as_typed.max(axis=1) > 12).all() and (converted["day"] <= 12).all()
    )
    return text[converted.index[(converted["day"] != converted["month"]) & bool(is_split)]]


def _day_and_month(text: pd.Series, layout: str) -> pd.DataFrame:
    """Return each cell's ``day`` and ``month`` as numbers, or NaN if it has another layout."""
    return text.str.extract(f"^{layout}{_TIME}$")[["day", "month"]].astype(float)


def date_order(columns: list[tuple[Table, str]], stated: str | None) -> str | None:
    """Return ``dmy`` or ``mdy`` for dates like 03/04/2020, or None if no date depends on it.

    The order that the user ``stated`` wins. Otherwise a number over 12 in any of the columns
    settles it for them all, and failing that the user is asked.
    """
    ambiguous = []
    days_and_months = []
    for table, column in columns:
        text = table.text(column).dropna().drop_duplicates()
        parts = _day_and_month(text, _EITHER_ORDER)
        differ = (parts["day"] - parts["month"]).abs() > 0
        days_and_months.append(parts[differ])
        if differ.any():
            ambiguous.append((table, column, text[differ]))
    if not ambiguous:
        return None
    if stated:
        return stated
    largest_first, largest_second = pd.concat(days_and_months).max()
    if max(largest_first, largest_second) > 12:
        return "dmy" if largest_first > 12 else "mdy"
    table, column, text = ambiguous[0]
    raise Question(
        f"In column {column!r} of {table.name}, the day and the month could be either way round: "
        f"{cells_in_rows(text)}. Say which comes first.",
        "date_order",
    )


def has_short_year(table: Table, column: str) -> pd.Series:
    """Return which cells are dates with a two-digit year."""
    return convert_distinct(
        table.text(column), lambda text: _date_parts(text)["year"].str.len() == 2
    )


def days(table: Table, column: str, order: str | None) -> pd.Series:
    """Return a column's dates as days since 1970, NaN where empty. A time zone is ignored."""
    return table.remembered(("days", column, order), lambda: _days(table, column, order))


def with_day_and_month_swapped(days: pd.Series) -> pd.Series:
    """Return days since 1970 with the day and the month exchanged, or NaN after the 12th."""
    dates = pd.to_datetime(days // 1, unit="D").dt
    return _days_since_1970(dates.year, dates.day, dates.month) + days % 1


def century_earlier(days: pd.Series) -> pd.Series:
    """Return days since 1970 moved back by 100 calendar years."""
    dates = pd.to_datetime(days // 1, unit="D") - pd.DateOffset(years=100)
    return _days_since_1970(dates.dt.year, dates.dt.month, dates.dt.day) + days % 1


def _days_since_1970(year: pd.Series, month: pd.Series, day: pd.Series) -> pd.Series:
    """Return days since 1970, or NaN for a day that no calendar has. Any year will do."""
    is_known = year.notna() & month.between(1, 12) & day.between(1, 31)
    months = ((year - 1970) * 12 + month - 1).where(is_known, 0).to_numpy("int64")
    first, next_first = _first_days(months), _first_days(months + 1)
    return (first + day - 1).where(is_known & (first + day <= next_first))


def _first_days(months: Ints) -> Floats:
    """Return the first day of each month. Both are counted from the start of 1970."""
    return np.asarray(months, "M8[M]").astype("M8[D]").astype(float)


def _days(table: Table, column: str, order: str | None) -> pd.Series:
    """Parse a column for ``days``, each distinct cell once. Refuse a cell that is no date."""
    text = table.text(column)
    distinct = text.dropna().drop_duplicates()
    parts = _date_parts(distinct, order)
    year = parts["year"].astype(float)
    is_short = (year < 100) & (parts["year"] != "0001")  # which databases write for no date
    year += is_short * (1900 + 100 * (year < _FIRST_SHORT_YEAR))
    month = parts["month"].str[:3].str.lower()
    month = pd.to_numeric(month.replace(_MONTH_NUMBERS), errors="coerce")
    parsed = _days_since_1970(year, month, parts["day"].astype(float)) + _time_of_day(parts)
    bad = distinct[parsed.isna()]
    if len(bad):
        in_order = f" with the {ORDERS[order]}" if order else ""
        raise Choice(
            f"Column {column!r} of {table.name} must hold dates"
            f"{in_order}, but has {cells_in_rows(bad)}. "
            "Write each like 2024-01-31, or leave the cell empty.",
            missing_code_remedies(column, bad),
        )
    return text.map(pd.Series(parsed.to_numpy(), index=distinct.to_numpy())).astype(float)


def _date_parts(text: pd.Series, order: str | None = None) -> pd.DataFrame:
    """Return each cell's ``year``, ``month``, ``day``, ``time`` and ``half`` (am or pm), as text.

    A cell is cut by the first layout that fits it. If none does, all its parts are NaN.
    """
    by_layout = []
    rest = text
    for layout in _LAYOUTS:
        fits = rest.str.fullmatch(layout + _TIME)
        if fits.any():
            parts = rest[fits].str.extract(f"^{layout}{_TIME}$")
            if layout == _EITHER_ORDER and order == "mdy":
                parts = parts.rename(columns={"day": "month", "month": "day"})
            by_layout.append(parts)
            rest = rest[~fits]
    names = ["year", "month", "day", "time", "half"]
    return pd.concat(by_layout or [pd.DataFrame()]).reindex(text.index, columns=names).astype("str")


def _time_of_day(parts: pd.DataFrame) -> pd.Series:
    """Return the time of day as a fraction of a day, which is 0 for a date that has none."""
    clock = parts["time"].str.extract(r"([0-9]+):([0-9]+):?(.+)?").astype(float).fillna(0)
    half = parts["half"].str.lower()
    hours = clock[0].where(half.isna(), clock[0] % 12 + 12 * (half == "pm"))
    return (hours + clock[1] / 60 + clock[2] / 3600) / 24
