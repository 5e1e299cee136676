"""Likely codes for a missing value, gross outliers, and covariates that are not what they seem."""

import re

import numpy as np
import pandas as pd

from tbwiv_core.common.codes import Doubt, Note
from tbwiv_core.common.notices import Notice, Remedy
from tbwiv_core.common.text import a_few, counted
from tbwiv_core.data.cases import row_cases
from tbwiv_core.data.doubts.strays import LEAST_VALUES, doubts_about_cells, strays
from tbwiv_core.data.limits import MOST_LEVELS
from tbwiv_core.data.reading.table import words_of
from tbwiv_core.data.roles.clock import Column

_NINES = [10**digits - less for digits in range(2, 10) for less in (1, 2, 3)]
_REPEATS = [int(digit * count) for digit in "678" for count in range(2, 7)]
_LONG_CODES = [*_NINES, *_REPEATS, 9.99, 99.9, 99.99, 999.9, 999.99, 9999.9, 9999.99]
_CODES = [*_LONG_CODES, *(-code for code in _LONG_CODES), 9, 0, *range(-9, 0)]
_WORDS = (
    r"u|unk|unkn|unknown|not (?:known|done|available|recorded|reported|stated|assessed|applicable)"
    r"|missing|n ?[adk]|refused|declined|don ?t know|dk|no (?:data|answer)|unspecified|undetermined"
    r"|unbekannt|inconnue?|desconocido|9{2,}|"  # or no word at all, as in ? and --
)
_FEW = 10  # different values, which may be categories


def odd_number_doubts(
    column: Column, values: pd.Series, kept: pd.Index, *, log: bool = False
) -> list[Notice]:
    """Warn of likely codes and gross outliers in the ``kept`` rows.

    All of ``values``, kept or not, show what is usual.
    """
    is_kept = values.index.isin(kept)
    coded = _is_code(values, _CODES)
    far = _is_outlier(values.mask(coded), log=log)
    return _code_doubts(column, coded & is_kept) + _outlier_doubts(column, far & is_kept)


def time_code_doubts(column: Column) -> list[Notice]:
    """Warn of likely codes for a missing value in a column of times.

    Times crowd at planned visits, so only a long code far from the rest counts.
    """
    values = column.table.numbers(column.name)
    codes = [code for code in _CODES if abs(code) >= 99]
    return _code_doubts(column, values.isin(codes) & strays(values, 1))


def level_code_doubts(column: Column) -> list[Notice]:
    """Warn of levels such as ``UNK``, which would be taken for a category or for censoring."""
    table = column.table
    levels = table.values(column.name)
    codes = [level for level in levels if _is_word_for_missing(level, levels)]
    coded = table.labels(column.name).isin(codes)
    if len(levels) <= MOST_LEVELS and table.is_numeric(column.name):
        coded |= _is_code(table.numbers_where_possible(column.name), _CODES)
    return _code_doubts(column, coded)


def numbered_group_doubts(name: str, values: pd.Series) -> list[Notice]:
    """Warn of a numeric covariate, such as a site, whose numbers may only be names.

    ``values`` has one for each subject.
    """
    levels = np.unique(values)
    is_named = re.search(r"\b(site|cent(er|re)|hospital|region|race|arm|group)\b", words_of(name))
    is_dense = len(levels) <= _FEW and np.ptp(levels) < len(levels) + 1 and levels[0] in (0, 1)
    is_few = 2 < len(levels) <= min(MOST_LEVELS, len(values) / 3)
    if not (is_few and (levels % 1 == 0).all() and (is_named or is_dense)):
        return []
    listing = a_few((f"{level:.0f}" for level in levels), _FEW)
    reason = f"Covariate {name!r} has only the values {listing}, and is fitted as one slope"
    advice = "If they name groups, give it a reference level to make them categories."
    remedy = Remedy(f"Treat {name} as categories", "references", {name: f"{levels[0]:.0f}"})
    return [Notice(Doubt.NUMBERED_GROUPS, reason, advice, (remedy,))]


def eventless_level_doubts(name: str, values: pd.Series, event: pd.Series) -> list[Notice]:
    """Warn of each level of a hazard covariate that has no events.

    ``values`` and ``event`` have one for each subject. A number with two values counts as levels.
    """
    is_numeric = pd.api.types.is_numeric_dtype(values)
    if len(values) < LEAST_VALUES or (is_numeric and values.nunique() > 2):
        return []
    groups = event.groupby(values.map("{:g}".format) if is_numeric else values).agg(["sum", "size"])
    return [
        _prior_only_doubt(
            f"There are no events among the {counted(size, 'subject')} with {name} {level}"
        )
        for level, size in groups["size"][groups["sum"] == 0].items()
    ]


def eventless_varying_level_doubts(changes: pd.DataFrame, subjects: pd.DataFrame) -> list[Notice]:
    """Warn of each level of a time-varying covariate that has no events, or no time at risk.

    ``changes`` is indexed by subject and time, and each row holds until the subject's next.
    """
    if len(subjects) < LEAST_VALUES or changes.empty:
        return []
    spells = _risk_and_event(changes.index.to_frame(index=False), subjects)
    notices: list[Notice] = []
    for name, values in changes.set_axis(spells.index).items():
        is_numeric = pd.api.types.is_numeric_dtype(values)
        if is_numeric and values.nunique() > 2:
            continue
        levels = spells.groupby(values.map("{:g}".format) if is_numeric else values).any()
        for level, has_risk in levels["risk"][~levels["event"]].items():
            lack = "There are no events" if has_risk else "There is no time at risk"
            notices.append(_prior_only_doubt(f"{lack} while {name} is {level}"))
    return notices


def _risk_and_event(spells: pd.DataFrame, subjects: pd.DataFrame) -> pd.DataFrame:
    """Return whether each spell has time at ``risk``, and whether it ends in the ``event``.

    A spell runs from its ``time``, or from entry if it is its ``subject``'s first, to the next one.
    """
    outcomes = subjects.iloc[spells["subject"]].set_axis(spells.index)
    entry, followup = outcomes["entry"], outcomes["followup"]
    times = spells.groupby("subject")["time"]
    start = spells["time"].where(times.cumcount() > 0, entry).clip(lower=entry)
    stop = times.shift(-1).fillna(followup).clip(upper=followup)
    is_at_risk = start < stop
    has_event = is_at_risk & outcomes["event"] & (stop == followup)
    return pd.DataFrame({"risk": is_at_risk, "event": has_event})


def _prior_only_doubt(lack: str) -> Notice:
    """Warn that a level's hazard ratios come from the prior. ``lack`` is a clause on why."""
    return Notice(
        Doubt.LEVEL_WITHOUT_EVENTS,
        f"{lack}, so that level's hazard ratios come from the prior.",
        "Merge it with another level, or leave the covariate out of the hazard.",
    )


def lookalike_level_notices(values: pd.DataFrame) -> list[Notice]:
    """Point out levels such as ``male`` and ``Male.``, which stay apart but may be slips."""
    notices = []
    for name in values.select_dtypes(exclude="number").columns:
        levels = pd.Series(sorted(values[name].unique()))
        plain = levels.str.normalize("NFKC").str.casefold().str.rstrip(".")
        if alike := tuple(levels[plain.duplicated(keep=False)].map(repr)):
            reason = f"Covariate {name!r} has levels that look alike but are kept apart"
            notices.append(Notice(Note.LOOKALIKE_LEVELS, reason, cases=alike))
    return notices


def _is_word_for_missing(level: str, levels: list[str]) -> bool:
    """Return whether a level is like ``unknown`` or ``?``. A ``-`` beside a ``+`` is a grade."""
    is_grade = level == "-" and "+" in levels
    is_sign = not words_of(level) and bool(level.strip("?-_*."))
    return not (is_grade or is_sign) and bool(re.fullmatch(_WORDS, words_of(level)))


def _is_code(values: pd.Series, codes: list[float]) -> pd.Series:
    """Return which values are among the usual ``codes``, and stand out from the others."""
    counts = values.value_counts().sort_index()
    if counts.sum() < LEAST_VALUES:
        return pd.Series(False, values.index)
    suspects = counts.index.isin(codes)
    ordinary = counts[~suspects | counts.index.isin([0])]
    likely_codes = [
        code
        for code, count in counts[suspects].items()
        if _stands_out(float(str(code)), count, ordinary[ordinary.index != code])
    ]
    return values.isin(likely_codes)


def _stands_out(code: float, count: int, others: pd.Series) -> bool:
    """Return whether a code lies well outside the ordinary values, or is far commoner.

    ``count`` is the code's number of rows. ``others`` has that of each ordinary value, in order.
    """
    is_scale = len(others) > _FEW
    is_rare_minus = code < 0 and count < others.sum() / 10
    if len(others) < 2 or (abs(code) < 9 and not (is_scale or is_rare_minus)):
        return False
    values = others.index.to_numpy(float)
    gap = max(values[0] - code, code - values[-1])
    span = np.ptp(values)
    if code < 0 <= values[0]:
        return values[0] > 0 or code <= -7 or count > 2 or not is_scale
    if gap > 0:
        is_repeated = count > 2 and abs(code) > 9 and gap > span / 4
        return bool(is_repeated or gap > span * (0.5 if abs(code) > 99 else 1))
    nearest = others.iloc[np.argsort(np.abs(values - code))[:_FEW]]
    return is_scale and abs(code) > 99 and count > 5 * nearest.max()


def _is_outlier(values: pd.Series, *, log: bool) -> pd.Series:
    """Return which values lie far from all the others. ``log`` says that logs are modelled.

    The long tail of a skewed marker has wide gaps too, but not on the log scale.
    """
    logs = pd.Series(np.log(values.where(values > 0)))
    is_skewed = logs.count() > 0.9 * values.count() or values.min() == 0
    far = strays(values, 2)
    if is_skewed:
        far &= strays(logs, 1 / 3) | logs.isna()
    return far | (strays(logs, 1) if log else strays(logs, 2) & strays(values, 0.5))


def _code_doubts(column: Column, coded: pd.Series) -> list[Notice]:
    """Warn of the ``coded`` cells, if there are any, as likely codes for a missing value."""
    codes = a_few(column.table.text(column.name)[coded].unique())
    sign = f"has {codes}, which looks like a code for a missing value but was taken as it stands"
    return doubts_about_cells(
        column, coded, Doubt.MISSING_CODE, sign, lambda cells: row_cases(cells.index)
    )


def _outlier_doubts(column: Column, far: pd.Series) -> list[Notice]:
    sign = "is far from all its other values"
    advice = "Check for a slip or another unit."
    return doubts_about_cells(column, far, Doubt.STRAY_VALUE, sign, column.cases, advice)
