"""Subjects' ids, which programs pad, strip and write as numbers in ways of their own."""

import re
from decimal import Decimal

import pandas as pd

from tbwiv_core.common.codes import Doubt, Note
from tbwiv_core.common.errors import InputError
from tbwiv_core.common.notices import Notice
from tbwiv_core.common.text import a_few, counted
from tbwiv_core.data.reading.table import convert_distinct

_SCIENTIFIC = r"[0-9](?:[.,][0-9]+)?[eE]\+[0-9]{1,2}|[0-9][.,][0-9]+[eE][0-9]{1,2}"
_GROUPED = r"[1-9][0-9]{0,2}(?:[,. '\u00a0][0-9]{3})+"
_SHOWN_IN_FULL = 11  # digits; a spreadsheet saves a longer number as 4.3E+15
_KEPT_DIGITS = 15  # and turns any further digits to zeros


def matched_ids(ids: list[pd.Series]) -> tuple[list[pd.Series], list[Notice]]:
    """Return each table's ids, with one spelling for those that differ in padding or format.

    ``ids`` has those of the visits' rows, and then those of any subjects table, whose spelling
    wins. The notices say which ids were matched, and which look alike but were kept apart.
    """
    ids = [_with_scientific_merged(table_ids) for table_ids in ids]
    spellings = [pd.Series(table_ids.dropna().unique()) for table_ids in ids]
    if len(ids) == 1:
        return ids, _lookalike_doubts(spellings[0])
    in_visits, in_subjects = spellings
    only_in_visits = in_visits[~in_visits.isin(in_subjects)]
    if only_in_visits.empty:
        return ids, []
    refuse_if_rounded(only_in_visits)
    refuse_if_rounded(in_subjects[~in_subjects.isin(in_visits)])
    respelt = _respellings(in_visits, in_subjects)
    notices = _lookalike_doubts(in_visits)
    if respelt:
        reason = (
            f"For {counted(len(respelt), 'subject')}, the two tables' ids differ only in padding "
            "or number format. They were matched one to one"
        )
        cases = tuple(f"{old} with {new}" for old, new in respelt.items())
        notices.append(Notice(Note.IDS_MATCHED, reason, cases=cases))
        ids[0] = _renamed(ids[0], respelt)
    return ids, notices


def _respellings(in_visits: pd.Series, in_subjects: pd.Series) -> dict[str, str]:
    """Return the subjects table's spelling of each of the visits' ids that it spells otherwise."""
    both = [_by_canonical_form(in_visits), _by_canonical_form(in_subjects)]
    pairs = pd.concat(both, axis=1, join="inner").to_numpy()
    return {old: new for old, new in pairs if old != new}


def _by_canonical_form(distinct: pd.Series) -> pd.Series:
    """Index ids by their canonical form. Those that share one are ambiguous, and dropped."""
    indexed = distinct.set_axis(pd.Index(_without_zero_decimals(distinct).map(_canonical)))
    return indexed[~indexed.index.duplicated(keep=False)]


def rounding_doubts(ids: pd.Series) -> list[Notice]:
    """Warn of ids that have lost their last digits, so that several subjects may share one."""
    distinct = pd.Series(ids.dropna().unique(), dtype="str")
    scientific = distinct[distinct.str.fullmatch(_SCIENTIFIC)]
    rounded = [id for id in scientific if _is_cut_short(_number(id))]
    zeroed = distinct.str.fullmatch(f"[1-9][0-9]{{{_KEPT_DIGITS - 1}}}0+")
    if len(distinct) > 1 and zeroed.all():
        rounded = list(distinct)
    elif len(rounded) < len(distinct) / 20:  # R writes a round number so, and loses nothing
        rounded = []
    reason = "A spreadsheet seems to have rounded the ids, so several subjects may share one"
    return [Notice(Doubt.ROUNDED_IDS, reason, cases=tuple(rounded))] if rounded else []


def refuse_if_rounded(ids: pd.Series) -> None:
    """Refuse ids that a spreadsheet seems to have rounded."""
    for doubt in rounding_doubts(ids):
        raise InputError(
            f"A spreadsheet has rounded the ids ({a_few(doubt.cases, 3)}), so subjects can no "
            "longer be told apart. Export the data again, with the ids formatted as text."
        )


def _is_cut_short(number: Decimal) -> bool:
    """Return whether a number is too long for a spreadsheet to show, and has lost digits."""
    return number.adjusted() >= max(_SHOWN_IN_FULL, len(number.as_tuple().digits) + 2)


def _number(id: str) -> Decimal:
    return Decimal(id.replace(",", "."))


def _without_zero_decimals(ids: pd.Series) -> pd.Series:
    """Return ``7.000`` as ``7`` if every id ends so, since those zeros are then not thousands."""
    are_decimals = ids.str.fullmatch(r"[0-9]+[.,]0+").all()
    return ids.str.replace(r"[.,]0+$", "", regex=True) if are_decimals else ids


def _canonical(id: str) -> str:
    """Return an id without its padding or its number format.

    ``1e+05``, ``100,000``, ``100000.0`` and ``0100000`` become ``100000``. ``P-007`` is ``P-7``.
    """
    if re.fullmatch(_SCIENTIFIC, id):
        number = _number(id)
        if number == int(number):
            return str(int(number))
    if re.fullmatch(_GROUPED, id):
        return re.sub("[^0-9]", "", id)
    without_decimals = re.sub(r"^([0-9]+)[.,]0+$", r"\1", id)
    return re.sub(r"(?<![0-9])0+(?=[0-9])", "", without_decimals)


def _with_scientific_merged(ids: pd.Series) -> pd.Series:
    """Return the ids with ``1e+05`` spelt ``100000`` where both occur, as ``7.0`` is ``7``."""
    distinct = pd.Series(ids.dropna().unique(), dtype="str")
    scientific = distinct[distinct.str.fullmatch(_SCIENTIFIC)]
    plain = scientific.map(_canonical)
    has_twin = plain.isin(distinct)
    return _renamed(ids, dict(zip(scientific[has_twin], plain[has_twin], strict=True)))


def _renamed(ids: pd.Series, names: dict[str, str]) -> pd.Series:
    if not names:
        return ids
    return convert_distinct(ids, lambda old: old.map(names).fillna(old).astype("str"))


def _lookalike_doubts(distinct: pd.Series) -> list[Notice]:
    """Warn of ids in one table that differ only in their padding, such as ``7`` and ``007``."""
    if not distinct.str.contains("(?:^|[^0-9])0[0-9]").any():
        return []
    alike = distinct[distinct.map(_canonical).duplicated(keep=False)]
    reason = "Some ids differ only in their padding, and were kept apart as different subjects"
    cases = tuple(sorted(alike, key=_canonical))
    return [Notice(Doubt.LOOKALIKE_IDS, reason, cases=cases)] if cases else []
