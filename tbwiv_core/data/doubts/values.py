"""Likely codes for a missing value, gross outliers, and covariates that are not what they seem."""

import re

import numpy as np
import pandas as pd

from tbwiv_core.common.codes import Doubt, Note
from tbwiv_core.common.notices import Notice, Remedy
from tbwiv_core.common.text import a_few, counted
from tbwiv_core.data.cases import of_rows
from tbwiv_core.data.doubts.strays import LEAST_VALUES, point_at, strays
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


def odd_numbers(
    column: Column, values: pd.Series, kept: pd.Index, *, log: bool = False
) -> list[Notice]:
    """Codes and gross outliers in the ``kept`` rows. All of ``values`` show what is usual."""
    coded, is_kept = _is_code(values, _CODES), values.index.isin(kept)
    far = _is_outlier(values.mask(coded), log=log)
    return _codes(column, coded & is_kept) + _outliers(column, far & is_kept)


def odd_times(column: Column) -> list[Notice]:
    """Times crowd at planned visits, so only a long code far from the rest counts."""
    values = column.table.numbers(column.name)
    codes = [code for code in _CODES if abs(code) >= 99]
    return _codes(column, values.isin(codes) & strays(values, 1))


def odd_levels(column: Column) -> list[Notice]:
    """Levels such as ``UNK``, which would be taken for a category or for censoring."""
    table = column.table
    levels = table.values(column.name)
    codes = [level for level in levels if _is_word_for_missing(level, levels)]
    coded = table.labels(column.name).isin(codes)
    if len(levels) <= MOST_LEVELS and table.is_numeric(column.name):
        coded |= _is_code(table.numbers_where_possible(column.name), _CODES)
    return _codes(column, coded)


def numbered_groups(name: str, values: pd.Series) -> list[Notice]:
    """A covariate such as a site, with one value a subject, whose numbers may only be names."""
    levels = np.unique(values)
    is_named = re.search(r"\b(site|cent(er|re)|hospital|region|race|arm|group)\b", words_of(name))
    is_dense = len(levels) <= _FEW and np.ptp(levels) < len(levels) + 1 and levels[0] in (0, 1)
    is_few = 2 < len(levels) <= min(MOST_LEVELS, len(values) / 3)
    if not (is_few and (levels % 1 == 0).all() and (is_named or is_dense)):
        return []
    reason = (
        f"Covariate {name!r} has only the values {a_few((f'{v:.0f}' for v in levels), _FEW)}, and "
        "is fitted as one slope"
    )
    advice = "If they name groups, give it a reference level to make them categories."
    remedy = Remedy(f"Treat {name} as categories", "references", {name: f"{levels[0]:.0f}"})
    return [Notice(Doubt.NUMBERED_GROUPS, reason, advice, (remedy,))]


def levels_without_events(name: str, values: pd.Series, event: pd.Series) -> list[Notice]:
    """Of a covariate of the hazard, with one value a subject."""
    is_numeric = pd.api.types.is_numeric_dtype(values)
    if len(values) < LEAST_VALUES or (is_numeric and values.nunique() > 2):
        return []
    groups = event.groupby(values.map("{:g}".format) if is_numeric else values).agg(["sum", "size"])
    return [
        _from_the_prior(
            f"There are no events among the {counted(size, 'subject')} with {name} {level}"
        )
        for level, size in groups["size"][groups["sum"] == 0].items()
    ]


def idle_levels(changes: pd.DataFrame, people: pd.DataFrame) -> list[Notice]:
    """The same for covariates that change. Each row holds until the subject's next."""
    if len(people) < LEAST_VALUES or changes.empty:
        return []
    spells = changes.index.to_frame(index=False)
    own, by = (
        people.iloc[spells["subject"]].set_axis(spells.index),
        spells.groupby("subject")["time"],
    )
    start = spells["time"].where(by.cumcount() > 0, own["entry"]).clip(lower=own["entry"])
    stop = by.shift(-1).fillna(own["followup"]).clip(upper=own["followup"])
    is_at_risk = start < stop
    totals = pd.DataFrame(
        {"risk": is_at_risk, "event": is_at_risk & own["event"] & (stop == own["followup"])}
    )
    notices: list[Notice] = []
    for name, values in changes.set_axis(spells.index).items():
        is_numeric = pd.api.types.is_numeric_dtype(values)
        if is_numeric and values.nunique() > 2:
            continue
        levels = totals.groupby(values.map("{:g}".format) if is_numeric else values).any()
        for level, has_risk in levels["risk"][~levels["event"]].items():
            lack = "There are no events" if has_risk else "There is no time at risk"
            notices.append(_from_the_prior(f"{lack} while {name} is {level}"))
    return notices


def _from_the_prior(lack: str) -> Notice:
    return Notice(
        Doubt.LEVEL_WITHOUT_EVENTS,
        f"{lack}, so that level's hazard ratios come from the prior.",
        "Merge it with another level, or leave the covariate out of the hazard.",
    )


def lookalike_levels(values: pd.DataFrame) -> list[Notice]:
    """Levels such as ``male``, ``Male`` and ``male.`` stay apart, but are probably typing slips."""
    notices = []
    for name in values.select_dtypes(exclude="number").columns:
        levels = pd.Series(sorted(values[name].unique()))
        plain = levels.str.normalize("NFKC").str.casefold().str.rstrip(".")
        if alike := tuple(levels[plain.duplicated(keep=False)].map(repr)):
            reason = f"Covariate {name!r} has levels that look alike but are kept apart"
            notices.append(Notice(Note.LOOKALIKE_LEVELS, reason, cases=alike))
    return notices


def _is_word_for_missing(level: str, levels: list[str]) -> bool:
    is_grade = level == "-" and "+" in levels
    is_sign = not words_of(level) and bool(level.strip("?-_*."))
    return not (is_grade or is_sign) and bool(re.fullmatch(_WORDS, words_of(level)))


def _is_code(values: pd.Series, codes: list[float]) -> pd.Series:
    counts = values.value_counts().sort_index()
    if counts.sum() < LEAST_VALUES:
        return pd.Series(False, values.index)
    suspects = counts.index.isin(codes)
    ordinary = counts[~suspects | counts.index.isin([0])]
    return values.isin(
        [
            code
            for code, count in counts[suspects].items()
            if _stands_out(float(str(code)), count, ordinary[ordinary.index != code])
        ]
    )


def _stands_out(code: float, count: int, others: pd.Series) -> bool:
    """``others`` counts each ordinary value. A code lies well outside them, or is far commoner."""
    is_scale = len(others) > _FEW
    is_rare_minus = code < 0 and count < others.sum() / 10
    if len(others) < 2 or (abs(code) < 9 and not (is_scale or is_rare_minus)):
        return False
    values = others.index.to_numpy(float)
    gap, span = max(values[0] - code, code - values[-1]), np.ptp(values)
    if code < 0 <= values[0]:
        return values[0] > 0 or code <= -7 or count > 2 or not is_scale
    if gap > 0:
        is_repeated = count > 2 and abs(code) > 9 and gap > span / 4
        return bool(is_repeated or gap > span * (0.5 if abs(code) > 99 else 1))
    nearest = others.iloc[np.argsort(np.abs(values - code))[:_FEW]]
    return is_scale and abs(code) > 99 and count > 5 * nearest.max()


def _is_outlier(values: pd.Series, *, log: bool) -> pd.Series:
    """The long tail of a skewed marker has wide gaps too, but not on the log scale."""
    logs = pd.Series(np.log(values.where(values > 0)))
    is_skewed = logs.count() > 0.9 * values.count() or values.min() == 0
    far = strays(values, 2)
    if is_skewed:
        far &= strays(logs, 1 / 3) | logs.isna()
    return far | (strays(logs, 1) if log else strays(logs, 2) & strays(values, 0.5))


def _codes(column: Column, coded: pd.Series) -> list[Notice]:
    codes = a_few(column.table.text(column.name)[coded].unique())
    sign = f"has {codes}, which looks like a code for a missing value but was taken as it stands"
    return point_at(column, coded, Doubt.MISSING_CODE, sign, lambda cells: of_rows(cells.index))


def _outliers(column: Column, far: pd.Series) -> list[Notice]:
    sign = "is far from all its other values"
    advice = "Check for a slip or another unit."
    return point_at(column, far, Doubt.STRAY_VALUE, sign, column.cases, advice)
