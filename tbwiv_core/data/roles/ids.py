"""Subjects' ids, which programs pad, strip and write as numbers in ways of their own."""

import re
from decimal import Decimal

import pandas as pd

from tbwiv_core.common.codes import Doubt, Note
from tbwiv_core.common.errors import InputError
from tbwiv_core.common.notices import Notice
from tbwiv_core.common.text import a_few, counted
from tbwiv_core.data.reading.table import by_value

_SCIENTIFIC = r"[0-9](?:[.,][0-9]+)?[eE]\+[0-9]{1,2}|[0-9][.,][0-9]+[eE][0-9]{1,2}"
_GROUPED = r"[1-9][0-9]{0,2}(?:[,. '\u00a0][0-9]{3})+"
_SHOWN_IN_FULL = 11  # digits; a spreadsheet saves a longer number as 4.3E+15
_KEPT_DIGITS = 15  # and turns any further digits to zeros


def matched(ids: list[pd.Series]) -> tuple[list[pd.Series], list[Notice]]:
    """Each table's ids, with one spelling for those that differ only in padding or format."""
    ids = [_without_twins(own) for own in ids]
    spellings = [pd.Series(own.dropna().unique()) for own in ids]
    if len(ids) == 1:
        return ids, _lookalikes(spellings[0])
    strangers = spellings[0][~spellings[0].isin(spellings[1])]
    if strangers.empty:
        return ids, []
    for own in (strangers, spellings[1][~spellings[1].isin(spellings[0])]):
        refuse_if_rounded(own)
    ours, theirs = (own.set_axis(pd.Index(_whole(own).map(_plain))) for own in spellings)
    lone = [own[~own.index.duplicated(keep=False)] for own in (ours, theirs)]
    pairs = pd.concat(lone, axis=1, join="inner").set_axis(["ours", "theirs"], axis=1)
    pairs = pairs[pairs["ours"] != pairs["theirs"]]
    notices = _lookalikes(spellings[0])
    if len(pairs):
        names = dict(zip(pairs["ours"], pairs["theirs"], strict=True))
        reason = (
            f"For {counted(len(names), 'subject')}, the two tables' ids differ only in padding or "
            "number format. They were matched one to one"
        )
        cases = tuple(f"{a} with {b}" for a, b in names.items())
        notices.append(Notice(Note.IDS_MATCHED, reason, cases=cases))
        ids[0] = _renamed(ids[0], names)
    return ids, notices


def rounded(ids: pd.Series) -> list[Notice]:
    """Ids that have lost their last digits, so that several subjects may share one."""
    distinct = pd.Series(ids.dropna().unique(), dtype="str")
    written = distinct[distinct.str.fullmatch(_SCIENTIFIC)]
    found = [id for id in written if _is_cut_short(_number(id))]
    zeroed = distinct.str.fullmatch(f"[1-9][0-9]{{{_KEPT_DIGITS - 1}}}0+")
    if len(distinct) > 1 and zeroed.all():
        found = list(distinct)
    elif len(found) < len(distinct) / 20:  # R writes a round number so, and loses nothing
        found = []
    reason = "A spreadsheet seems to have rounded the ids, so several subjects may share one"
    return [Notice(Doubt.ROUNDED_IDS, reason, cases=tuple(found))] if found else []


def refuse_if_rounded(ids: pd.Series) -> None:
    for doubt in rounded(ids):
        raise InputError(
            f"A spreadsheet has rounded the ids ({a_few(doubt.cases, 3)}), so subjects can no "
            "longer be told apart. Export the data again, with the ids formatted as text."
        )


def _is_cut_short(number: Decimal) -> bool:
    return number.adjusted() >= max(_SHOWN_IN_FULL, len(number.as_tuple().digits) + 2)


def _number(id: str) -> Decimal:
    return Decimal(id.replace(",", "."))


def _whole(ids: pd.Series) -> pd.Series:
    """If every id ends like ``7.000``, those are decimals and not thousands."""
    are_decimals = ids.str.fullmatch(r"[0-9]+[.,]0+").all()
    return ids.str.replace(r"[.,]0+$", "", regex=True) if are_decimals else ids


def _plain(id: str) -> str:
    """``1e+05``, ``100,000``, ``100000.0`` and ``0100000`` are ``100000``; ``P-007`` is ``P-7``."""
    if re.fullmatch(_SCIENTIFIC, id) and (number := _number(id)) == int(number):
        return str(int(number))
    if re.fullmatch(_GROUPED, id):
        return re.sub("[^0-9]", "", id)
    return re.sub(r"(?<![0-9])0+(?=[0-9])", "", re.sub(r"^([0-9]+)[.,]0+$", r"\1", id))


def _without_twins(ids: pd.Series) -> pd.Series:
    """``1e+05`` beside ``100000`` is one subject, as ``7.0`` beside ``7`` is."""
    distinct = pd.Series(ids.dropna().unique(), dtype="str")
    written = distinct[distinct.str.fullmatch(_SCIENTIFIC)]
    plain = written.map(_plain)
    twins = plain.isin(distinct)
    return _renamed(ids, dict(zip(written[twins], plain[twins], strict=True)))


def _renamed(ids: pd.Series, names: dict[str, str]) -> pd.Series:
    return by_value(ids, lambda own: own.map(names).fillna(own).astype("str")) if names else ids


def _lookalikes(distinct: pd.Series) -> list[Notice]:
    if not distinct.str.contains("(?:^|[^0-9])0[0-9]").any():
        return []
    alike = distinct[distinct.map(_plain).duplicated(keep=False)]
    reason = "Some ids differ only in their padding, and were kept apart as different subjects"
    cases = tuple(sorted(alike, key=_plain))
    return [Notice(Doubt.LOOKALIKE_IDS, reason, cases=cases)] if cases else []
