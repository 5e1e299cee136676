"""What happened: by a date for each thing, or by a follow-up time and a status."""

import streamlit as st

from pages.shared.widgets import literal
from pages.upload.covariates import ask_covariates
from pages.upload.form import Form
from tbwiv_core.data.limits import MOST_LEVELS
from tbwiv_core.data.outcome.outcome import is_event_time
from tbwiv_core.data.outcome.statuses import plain_event_values, subjects_by_value, why_in_doubt
from tbwiv_core.data.roles.clock import Column
from tbwiv_core.data.roles.columns import split_names
from tbwiv_core.data.study.answers import is_by_dates

_WAYS = ("A time and a status", "Dates")


def ask_outcome(form: Form) -> None:
    left, right = st.columns(2)
    with left:
        by_dates = form.either("way", "The table has", _WAYS, is_by_dates(form.roles))
        form.roles["by_dates"] = by_dates
        (_ask_dates if by_dates else _ask_status)(form)
        if form.roles.get("first_event"):
            undo = {"first_event": False}
            st.checkbox(
                "Take each subject's first event", True, on_change=form.change, args=(undo,)
            )
        if words := form.roles.get("undated"):
            form.several("undated", "Words for an event that has no date", list(words))
    with right:
        ask_covariates(form)


def _ask_dates(form: Form) -> None:
    names = form.outcomes.columns
    form.several("event_date", "The event", names, "Of several dates, the first to come counts.")
    form.several(
        "competing_date",
        "Events that prevent it",
        [name for name in names if name not in form.roles["event_date"]],
        "Such as death, if the event is something else. Each is a competing event.",
    )
    form.column("last_contact", "Last contact", form.outcomes, "For those who had none of these.")


def _ask_status(form: Form) -> None:
    followups, before = _ask_followup(form), form.roles.get("event")
    form.column("event", "Event status", form.outcomes)
    if (column := form.roles["event"]) != before:
        form.roles.update(event_values=(), competing=())
    if not column:
        return
    table = form.chosen_outcomes(column)
    id = form.roles.get("subject_id") if form.has_subjects else None
    status = Column(table, column, table.text(id or form.roles["id"] or column))
    if is_event_time(status, followups):
        st.caption(f"The event is having a value in {literal(column)}.")
    elif len(table.values(column)) <= MOST_LEVELS:
        _ask_values(form, status)


def _ask_followup(form: Form) -> list[str]:
    table = form.outcomes
    first, *later = split_names(form.roles.get("followup") or "", table.columns)
    when = "When the event or censoring came, on the visits' clock. Or each row's stop time."
    chosen = form.pick("followup", "Follow-up time", {n: n for n in table.columns}, first, when)
    if not chosen:
        return []
    others = [name for name in table.columns if name != chosen]
    later = [name for name in later if name in others]
    if later or table.text(chosen).isna().any():
        later = st.multiselect(
            "Where that is empty, use",
            others,
            later,
            key=f"{form.key}-later-{chosen}",
            help="Such as the last contact, beside a date of death.",
            placeholder="Nothing",
        )
    form.roles["followup"] = ",".join([chosen, *later])
    return [chosen, *later]


def _ask_values(form: Form, status: Column) -> None:
    table, column, counts, roles = status.table, status.name, subjects_by_value(status), form.roles
    plain, stated = plain_event_values(table, column), roles.get("event_values", ())
    for role, values in (("event_values", stated or plain), ("competing", roles.get("competing"))):
        roles[role] = [table.label_for(column, value) for value in values or ()]

    def with_count(value: str) -> str:
        return f"{value} ({counts[value]:,})"

    rest = "The rest are censoring, unless they compete. In brackets is the number of subjects."
    form.several("event_values", "Values that mean the event", [*counts.index], rest, with_count)
    chosen, others = (
        roles["event_values"],
        [v for v in counts.index if v not in roles["event_values"]],
    )
    if chosen and (len(others) > 1 or roles["competing"]):  # a lone one is censoring
        such = "An outcome that prevents the event, as a transplant or another cause of death does."
        form.several("competing", "Competing events", others, such, with_count)
    if not chosen and (doubt := why_in_doubt(table, column)):
        st.caption(literal(f"{doubt}."))
    if chosen == plain and stated != plain:
        roles["event_values"] = ()  # as on the command line, so that the id is the same
    elif not chosen and plain:
        roles["event_values"] = None
