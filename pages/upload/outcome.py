"""Asking when follow-up ended, and whether with the event."""

import pandas as pd
import streamlit as st

from pages.shared.widgets import literal
from pages.upload.form import Form
from tbwiv_core.data.limits import MOST_LEVELS
from tbwiv_core.data.outcome.outcome import is_event_time
from tbwiv_core.data.outcome.statuses import plain_event_values, subjects_by_value, why_in_doubt
from tbwiv_core.data.roles.clock import Column
from tbwiv_core.data.roles.columns import split_names
from tbwiv_core.errors import InputError


def ask_outcome(form: Form) -> str | None:
    """Returns the question about the event, while it is open."""
    if form.subjects:
        form.start["subject_id"] = form.start.get("subject_id") or form.start["id"]
        form.column("subject_id", "Id in the subjects table", form.outcomes)
    followups = _ask_followup(form)
    form.column("event", "Event status", form.outcomes, "A status, or the date of the event.")
    if not (column := form.roles["event"]):
        return None
    table = form.chosen_outcomes(column)
    id = form.roles.get("subject_id") or form.roles["id"]
    status = Column(table, column, table.text(id if id in table.columns else column))
    if is_event_time(status, followups):
        st.caption(f"The event is having a value in {literal(column)}.")
        return None
    return _ask_event_values(form, status)


def _ask_followup(form: Form) -> list[str]:
    table = form.outcomes
    first, *later = split_names(form.start.get("followup") or "", table.columns)
    when = "When the event or censoring came, on the visits' clock. Or each row's stop time."
    form.choice("followup", "Follow-up time", {name: name for name in table.columns}, when, first)
    if not (chosen := form.roles["followup"]):
        return []
    others = [name for name in table.columns if name != chosen]
    later = [name for name in later if name in others and chosen == first]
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
    if scale := form.start.get("followup_scale"):
        form.roles["followup_scale"] = st.number_input(
            "Multiply it by", value=scale, format="%g", key=f"{form.key}-scale"
        )
        if form.roles["followup_scale"] == 1:
            form.roles["followup_scale"] = None
    return [chosen, *later]


def _ask_event_values(form: Form, status: Column) -> str | None:
    table, column, counts = status.table, status.name, subjects_by_value(status)
    if len(counts) > MOST_LEVELS:
        raise InputError(
            f"Column {column!r} has {len(counts)} different values, so it is not an event status."
        )
    saved = form.start.get("event_values") if column == form.start["event"] else None
    plain = plain_event_values(table, column)
    usual = [table.label_for(column, value) for value in saved or plain or ()]
    chosen = st.multiselect(
        "Values that mean the event",
        list(counts.index),
        [value for value in usual if value in counts],
        format_func=lambda value: f"{value} ({counts[value]:,})",
        key=f"{form.key}-values-{column}",
        help="The rest are censoring, unless they compete. In brackets is the number of subjects.",
    )
    # A default is left unsaid, so that the same study has the same id from the command line.
    form.roles["event_values"] = () if tuple(chosen) == plain and not saved else tuple(chosen)
    if chosen:
        _ask_competing(form, status, counts.drop(chosen))
    if chosen or plain == ():
        return None
    doubt = why_in_doubt(table, column)
    return f"Choose which values of {column!r} mean the event." + f" {doubt}." * bool(doubt)


def _ask_competing(form: Form, status: Column, counts: pd.Series) -> None:
    """``counts`` is of the values that are not the event. A lone one is taken for censoring."""
    saved = form.start.get("competing", ()) if status.name == form.start["event"] else ()
    if len(counts) < 2 and not saved:
        return
    usual = [status.table.label_for(status.name, value) for value in saved]
    form.roles["competing"] = st.multiselect(
        "Competing events",
        list(counts.index),
        [value for value in usual if value in counts],
        format_func=lambda value: f"{value} ({counts[value]:,})",
        key=f"{form.key}-competing-{status.name}",
        help="An outcome that prevents the event, as a transplant or another cause of death does.",
        placeholder="None: the rest are censored",
    )
