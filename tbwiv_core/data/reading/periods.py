"""Stata's dates, which count months, quarters or other periods from the start of 1960."""

import numpy as np
import pandas as pd

PERIODS = {
    "c": "milliseconds",
    "d": "days",
    "w": "weeks",
    "m": "months",
    "q": "quarters",
    "h": "half-years",
}
_MONTHS_IN = {"m": 1, "q": 3, "h": 6}
_WEEKS_IN_A_YEAR = 52  # Stata gives the last one the year's remaining days


def as_dates(counts: pd.Series, period: str) -> pd.Series:
    """Return the start of each period as text: a day, or for milliseconds a second.

    ``period`` is a key of ``PERIODS``.
    """
    whole = np.floor(counts.fillna(0).clip(-1e15, 1e15)).to_numpy("int64")
    if period in _MONTHS_IN:
        moments = np.datetime64("1960-01") + whole * _MONTHS_IN[period]
    elif period == "w":
        years, weeks = np.divmod(whole, _WEEKS_IN_A_YEAR)
        moments = (np.datetime64("1960") + years).astype("M8[D]") + 7 * weeks
    elif period == "d":
        moments = np.datetime64("1960-01-01") + whole
    else:
        moments = np.datetime64("1960-01-01T00:00:00") + whole // 1000
    texts = np.datetime_as_string(moments, "s" if period == "c" else "D")
    return pd.Series(texts, counts.index, "str", counts.name).where(counts.notna())
