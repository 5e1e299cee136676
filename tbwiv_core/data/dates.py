"""Calendar dates, in the ways that people and programs write them."""

import pandas as pd

from tbwiv_core.data.table import Table, in_rows
from tbwiv_core.errors import InputError, Question

ORDERS = {"dmy": "day first", "mdy": "month first"}

_TIME = r"(?:[ T:]+(?P<time>\d{1,2}:\d\d(?::\d\d(?:\.\d+)?)?) ?(?P<half>[AaPp][Mm])?"
_TIME += r" ?(?:Z|UTC|[+-]\d\d:?\d\d)?)?"
_YEAR, _NAME = r"(?P<year>\d{4}|\d\d)", r"(?P<month>[A-Za-z]{3,9})\.?"
_EITHER_ORDER = rf"(?P<day>\d\d?)[-/.] ?(?P<month>\d\d?)[-/.] ?{_YEAR}"
_LAYOUTS = (
    _EITHER_ORDER,
    r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)",
    r"(?P<year>19\d\d|20\d\d)(?P<month>0[1-9]|1[0-2])(?P<day>[0-3]\d)(?:\.0)?",
    rf"(?P<day>\d\d?)[-/ ]?{_NAME}[-/ ]?{_YEAR}",
    rf"{_NAME} (?P<day>\d\d?),? {_YEAR}",
)
_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec"
_MONTH_NUMBERS = {name: str(number) for number, name in enumerate(_MONTHS.split(), 1)}
_FIRST_SHORT_YEAR = 69  # 69 is 1969 and 68 is 2068, as in POSIX


def holds_dates(table: Table, column: str) -> bool:
    """Whether most cells are dates. Of cells such as 20240131, all must be."""
    text = table.text(column).dropna().head(1000)
    share = _parts(text)["year"].notna().mean() if len(text) else 0
    return bool(share == 1 or (share > 0.5 and not table.is_numeric(column)))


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


def has_short_years(table: Table, column: str) -> bool:
    return bool(
        (_parts(table.text(column).dropna().drop_duplicates())["year"].str.len() == 2).any()
    )


def days(table: Table, column: str, order: str | None) -> pd.Series:
    """Days since 1970, NaN where the cell is empty. A time zone is ignored."""
    text = table.text(column)
    distinct = text.dropna().drop_duplicates()
    parts = _parts(distinct, order)
    year, month = parts["year"].astype(float), parts["month"].str[:3].str.lower()
    year += (year < 100) * (1900 + 100 * (year < _FIRST_SHORT_YEAR))
    calendar = {"year": year, "month": month.replace(_MONTH_NUMBERS), "day": parts["day"]}
    numeric = pd.DataFrame(calendar).apply(pd.to_numeric, errors="coerce")
    midnight = pd.to_datetime(numeric, errors="coerce").mask(numeric["month"] > 12)
    found = (midnight - pd.Timestamp(0)) / pd.Timedelta(days=1) + _time_of_day(parts)
    if len(bad := distinct[found.isna() | (numeric["day"] > 31)]):
        raise InputError(
            f"Column {column!r} of {table.name} must hold dates"
            f"{f' with the {ORDERS[order]}' if order else ''}, but has {in_rows(bad)}. "
            "Write each like 2024-01-31, or leave the cell empty."
        )
    return text.map(pd.Series(found.to_numpy(), index=distinct.to_numpy())).astype(float)


def _parts(text: pd.Series, order: str | None = None) -> pd.DataFrame:
    parts = pd.DataFrame(
        index=text.index, columns=["year", "month", "day", "time", "half"], dtype="str"
    )
    for layout in _LAYOUTS:
        found = text[parts["year"].isna()].str.extract(f"^{layout}{_TIME}$")
        if layout == _EITHER_ORDER and order == "mdy":
            found = found.rename(columns={"day": "month", "month": "day"})
        parts = parts.fillna(found)
    return parts


def _time_of_day(parts: pd.DataFrame) -> pd.Series:
    clock = parts["time"].str.extract(r"(\d+):(\d+):?(.+)?").astype(float).fillna(0)
    half = parts["half"].str.lower()
    hours = clock[0].where(half.isna(), clock[0] % 12 + 12 * (half == "pm"))
    return (hours + clock[1] / 60 + clock[2] / 3600) / 24
