"""Words in a column of event dates. Each means either no event, or one whose date is unknown."""

import re
from dataclasses import replace

import pandas as pd

from tbwiv_core.common.codes import Doubt, Note
from tbwiv_core.common.errors import InputError
from tbwiv_core.common.notices import Notice, Remedy
from tbwiv_core.common.text import a_few, agreeing, counted
from tbwiv_core.data.cases import subject_cases
from tbwiv_core.data.reading.table import Table, words_of
from tbwiv_core.data.remedies import Choice
from tbwiv_core.data.roles.columns import Columns
from tbwiv_core.data.roles.missing import check_codes, is_declared, without_codes
from tbwiv_core.data.roles.selection import Selection

_NO_EVENT = r"(?:still )?(?:alive|living)|no|none|nil|never|no event|not applicable|n a|censored"
_MOST_WORDS = 8


def event_date_columns(source: Selection, columns: Columns) -> list[str]:
    """Return the columns in which having a date is having an event."""
    if columns.dates:
        names = [*columns.event_date, *columns.competing_date]
    else:
        names = [] if columns.event_values else [columns.event]
    present = source.table.columns
    return [name for name in names if name in present and source.column(name).holds_dates]


def without_undated(source: Selection, columns: Columns) -> Selection:
    """Empty the cells with a word that is declared ``undated``, and note whose they were."""
    names = [*columns.event_date, *columns.competing_date] or [columns.event]
    for code in columns.undated:
        if code.find("=") < 1:
            raise InputError(
                f"Give an undated event as COLUMN=WORD, such as '{names[0]}=unknown', and not as "
                f"{code!r}."
            )
    check_codes(columns.undated, [source.table])
    if not columns.undated:
        return source
    ids = {
        name: pd.Index(source.ids[is_declared(source.table, name, columns.undated)].unique())
        for name in names
    }
    table, _ = without_codes(source.table, names, columns.undated)
    return replace(source, table=table, undated=ids)


def refuse_words(source: Selection, columns: Columns) -> None:
    """Ask what the commonest word among the event dates means.

    Taking it as an empty cell would turn an event into none.
    """
    for name in event_date_columns(source, columns):
        cells = source.table.text(name).dropna()
        words = cells[~cells.str.contains("[0-9]")]
        if 0 < words.nunique() <= _MOST_WORDS:
            word = str(words.mode()[0])
            subjects = source.ids[words.index[words == word]].nunique()
            raise _question_about_word(source.table, name, word, counted(subjects, "subject"))


def _question_about_word(table: Table, column: str, word: str, whom: str) -> Choice:
    """Return the refusal that offers each meaning of a word. ``whom`` counts its subjects."""
    fact = f"Column {column!r} of {table.name} holds dates, but has {word[:40]!r} for {whom}."
    code = (f"{column}={word}",)
    no_event = Remedy(f"{word[:40]!r} means no event ({whom})", "missing", code)
    if re.fullmatch(_NO_EVENT, words_of(word)):
        return Choice(f"{fact} It seems to mean that they had no such event.", [no_event])
    return Choice(
        f"{fact} Say whether they had the event.",
        [
            Remedy(f"They had it: count it at the end of follow-up ({whom})", "undated", code),
            Remedy(f"Leave out those {whom}", "subjects_where", (f"{column}!={word}",)),
            no_event,
        ],
    )


def declared_word_notices(whole: Table, source: Selection, columns: Columns) -> list[Notice]:
    """Say whose outcome a declared word decides. ``whole`` is the table that still has them."""
    notices = []
    for name in event_date_columns(source, columns):
        cells = whole.text(name).loc[source.ids.index]
        for codes, make_notice in (
            (columns.undated, _undated_doubt),
            (columns.missing, _no_event_notice),
        ):
            is_coded = is_declared(whole, name, codes).loc[cells.index]
            if is_coded.any():
                words = a_few(map(repr, cells[is_coded].unique()))
                notices.append(make_notice(name, words, list(source.ids[is_coded].unique())))
    return notices


def _undated_doubt(column: str, words: str, ids: list[str]) -> Notice:
    """Warn that these subjects' undated events were put at the end of their follow-up."""
    return Notice(
        Doubt.UNDATED_EVENTS,
        f"For {counted(len(ids), 'subject')}, {column!r} is {words}. That event was put at the end "
        "of follow-up, which is as late as it can have come",
        "Find the dates if you can.",
        cases=subject_cases(ids),
    )


def _no_event_notice(column: str, words: str, ids: list[str]) -> Notice:
    """Say that these subjects count as having had no such event."""
    return Notice(
        Note.DECLARED_MISSING,
        f"{counted(len(ids), 'subject')} with {words} in {column!r} "
        f"{agreeing(len(ids), 'counts', 'count')} as not having had that event",
        cases=subject_cases(ids),
    )
