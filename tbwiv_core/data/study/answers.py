"""From the answers to an upload's questions to Columns. Some may be missing, or left over."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import pandas as pd

from tbwiv_core.common.errors import InputError, Question
from tbwiv_core.common.notices import Remedy
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.data.reading.dates import ORDERS, holds_dates
from tbwiv_core.data.reading.elapsed import holds_elapsed
from tbwiv_core.data.reading.table import Sources
from tbwiv_core.data.roles.columns import (
    BAD_READINGS,
    COVARIATE_ROLES,
    DATE_UNITS,
    Columns,
    split_names,
)
from tbwiv_core.data.roles.layout import laid_out

BY_DATES = ("event_date", "competing_date", "last_contact")
BY_STATUS = ("followup", "event", "event_values", "competing")
_CALENDAR = ("start", "date_unit", "date_order")
_VISIT_ROLES = {"id": "subject id", "time": "visit time", "marker": "marker"}
_DATE_ROLES = {"event_date": "event's date", "last_contact": "last contact"}
_STATUS_ROLES = {"followup": "follow-up time", "event": "event status"}
# The answers on offer for each option that a refusal may ask about, with their labels.
ANSWER_LABELS: dict[str, dict[str, str]] = {
    "bad_readings": {name: text.capitalize() for name, text in BAD_READINGS.items()},
    "date_order": {name: text.capitalize() for name, text in ORDERS.items()},
    "date_unit": {unit: unit.title() for unit in DATE_UNITS},
}


def is_by_dates(answers: Mapping[str, Any]) -> bool:
    """Return whether the outcome is given by dates, and not by a time and a status."""
    return bool(answers.get("by_dates", answers.get("event_date")))


def needs_calendar(answers: Mapping[str, Any], tables: Sources) -> bool:
    """Return whether some time is a date, or is like 37:12 and has a unit to be put in."""
    tables = laid_out(tables, answers)
    visits, outcomes = tables[0], tables[-1]
    if is_by_dates(answers):
        ends = [*answers.get("event_date", ()), answers.get("last_contact")]
    else:
        ends = [*split_names(answers.get("followup") or "", outcomes.columns)]
    timed = [(outcomes, name) for name in (*ends, answers.get("entry"))]
    if not answers.get("wide"):
        timed.append((visits, answers.get("time")))
    return any(
        holds_dates(table, name) or (answers.get("date_unit") and holds_elapsed(table, name))
        for table, name in timed
        if name in table.columns
    )


def columns_from(answers: Mapping[str, Any], tables: Sources) -> Columns:
    """Return the roles that the answers give, or ask for one that is missing.

    Answers that no longer apply are dropped, so that the command line gives the same id.
    """
    by_dates = is_by_dates(answers)
    required = _VISIT_ROLES | (_DATE_ROLES if by_dates else _STATUS_ROLES)
    for role, words in required.items():
        if not answers.get(role):
            raise Question(f"Choose the column for the {words}.", role)
    if None in answers.get("wide", {}).values():
        raise Question("Give each visit's column its time.", "wide")
    if not by_dates and answers.get("event_values", ()) is None:
        raise Question(f"Choose which values of {answers['event']!r} mean the event.", "event")

    unused = {"by_dates", *(BY_STATUS if by_dates else BY_DATES)}
    if not needs_calendar(answers, tables):
        unused.update(_CALENDAR)
    if not answers.get("log"):
        unused.add("log_shift")
    if len(tables) == 1 or answers.get("subject_id") == answers["id"]:
        unused.add("subject_id")
    roles = {role: value for role, value in answers.items() if role not in unused}
    chosen = {name for role in COVARIATE_ROLES for name in roles.get(role, ())}
    roles["references"] = {
        name: level for name, level in roles.get("references", {}).items() if name in chosen
    }
    return Columns(**roles)


def remedies_for(refusal: InputError) -> tuple[Remedy, ...]:
    """Return a refusal's remedies, or else one for each answer to the option it asks about."""
    if refusal.remedies:
        return refusal.remedies
    option = refusal.option if isinstance(refusal, Question) else ""
    return tuple(
        Remedy(label, option, value) for value, label in ANSWER_LABELS.get(option, {}).items()
    )


def remedied(columns: Columns, remedy: Remedy) -> Columns:
    return Columns(**remedy.applied_to(asdict(columns)))


def roles_fit_tables(roles: Columns, tables: Sources) -> bool:
    """Return whether the tables have the visits' and the outcome's columns that the roles name."""
    outcomes = tables[-1].columns
    needed = {roles.outcomes_id, *roles.followups_in(outcomes), roles.event} - {""}
    return set(roles.reading_columns) <= set(tables[0].columns) and needed <= set(outcomes)


def count_changed_outcomes(before: Cohort, after: Cohort) -> int:
    """Count the subjects who are in both cohorts, with a different event or lack of one."""
    old, new = (pd.Series(cohort.cause, cohort.subjects["id"]) for cohort in (before, after))
    shared = old.index.intersection(new.index)
    return int((old[shared] != new[shared]).sum())
