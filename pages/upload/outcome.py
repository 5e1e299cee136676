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

_OUTCOME_FORMS = ("A time and a status", "Dates")


def ask_outcome(form: Form) -> None:
    """Draw the step that asks for the outcome and the covariates."""
    left, right = st.columns(2)
    with left:
        by_dates = form.either("way", "The table has", _OUTCOME_FORMS, is_by_dates(form.answers))
        form.answers["by_dates"] = by_dates
        if by_dates:
            _ask_dates(form)
        else:
            _ask_status(form)
        if form.answers.get("first_event"):
            undo = {"first_event": False}
            st.checkbox(
                "Take each subject's first event", True, on_change=form.change, args=(undo,)
            )
        if words := form.answers.get("undated"):
            form.ask_several("undated", "Words for an event that has no date", list(words))
    with right:
        ask_covariates(form)


def _ask_dates(form: Form) -> None:
    """Ask for the dates of the event, of any competing events, and of the last contact."""
    names = form.outcomes.columns
    form.ask_several(
        "event_date", "The event", names, "Of several dates, the first to come counts."
    )
    form.ask_several(
        "competing_date",
        "Events that prevent it",
        [name for name in names if name not in form.answers["event_date"]],
        "Such as death, if the event is something else. Each is a competing event.",
    )
    form.ask_column(
        "last_contact", "Last contact", form.outcomes, "For those who had none of these."
    )


def _ask_status(form: Form) -> None:
    """Ask for the follow-up time, the column of statuses, and what its values mean."""
    followups = _ask_followup(form)
    previous_column = form.answers.get("event")
    form.ask_column("event", "Event status", form.outcomes)
    column = form.answers["event"]
    if column != previous_column:
        form.answers.update(event_values=(), competing=())
    if not column:
        return
    table = form.chosen_outcomes(column)
    subject_id = form.answers.get("subject_id") if form.has_subjects else None
    status = Column(table, column, table.text(subject_id or form.answers["id"] or column))
    if is_event_time(status, followups):
        st.caption(f"The event is having a value in {literal(column)}.")
    elif len(table.values(column)) <= MOST_LEVELS:
        _ask_values(form, status)


def _ask_followup(form: Form) -> list[str]:
    """Ask for the follow-up time, and return its column and then those that fill its gaps."""
    table = form.outcomes
    first, *fallbacks = split_names(form.answers.get("followup") or "", table.columns)
    help = "When the event or censoring came, on the visits' clock. Or each row's stop time."
    chosen = form.pick(
        "followup", "Follow-up time", {name: name for name in table.columns}, first, help
    )
    if not chosen:
        return []
    others = [name for name in table.columns if name != chosen]
    fallbacks = [name for name in fallbacks if name in others]
    if fallbacks or table.text(chosen).isna().any():
        fallbacks = st.multiselect(
            "Where that is empty, use",
            others,
            fallbacks,
            key=f"{form.key}-later-{chosen}",
            help="Such as the last contact, beside a date of death.",
            placeholder="Nothing",
        )
    form.answers["followup"] = ",".join([chosen, *fallbacks])
    return [chosen, *fallbacks]


def _ask_values(form: Form, status: Column) -> None:
    """Ask which values of the status column mean the event, and which a competing event.

    The answer ``event_values`` is left empty if the evident values are chosen without having been
    stated, and is None if the user has cleared them.
    """
    table, column = status.table, status.name
    counts = subjects_by_value(status)
    answers = form.answers
    evident = plain_event_values(table, column)
    stated = answers.get("event_values", ())
    answers["event_values"] = [table.label_for(column, value) for value in stated or evident or ()]
    competing = answers.get("competing") or ()
    answers["competing"] = [table.label_for(column, value) for value in competing]

    def with_count(value: str) -> str:
        return f"{value} ({counts[value]:,})"

    help = "The rest are censoring, unless they compete. In brackets is the number of subjects."
    form.ask_several(
        "event_values", "Values that mean the event", [*counts.index], help, with_count
    )
    chosen = answers["event_values"]
    others = [value for value in counts.index if value not in chosen]
    if chosen and (len(others) > 1 or answers["competing"]):  # a lone other value is censoring
        help = "An outcome that prevents the event, as a transplant or another cause of death does."
        form.ask_several("competing", "Competing events", others, help, with_count)
    if not chosen and (doubt := why_in_doubt(table, column)):
        st.caption(literal(f"{doubt}."))
    if chosen == evident and stated != evident:
        answers["event_values"] = ()  # as on the command line, so that the id is the same
    elif not chosen and evident:
        answers["event_values"] = None
