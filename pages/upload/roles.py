"""The form in which columns get their roles."""

import streamlit as st

from pages.shared.widgets import literal
from pages.upload.form import Form
from pages.upload.visits import ask_calendar, ask_readings
from tbwiv_core.data.columns import Columns
from tbwiv_core.data.limits import MOST_LEVELS
from tbwiv_core.data.outcome import plain_event_values
from tbwiv_core.errors import InputError

_NEEDED = {
    "id": "subject id",
    "time": "visit time",
    "marker": "marker",
    "followup": "follow-up time",
    "event": "event status",
}


def choose_roles(form: Form) -> Columns | None:
    """None until every needed role is filled."""
    roles = form.roles
    of_visits, of_outcome, of_covariates = st.columns(3, border=True)
    with of_visits:
        ask_readings(form)
    with of_outcome:
        _ask_outcome(form)
    with of_covariates:
        _ask_covariates(form)
        _ask_entry(form)
    ask_calendar(form)

    if missing := [label for role, label in _NEEDED.items() if not roles.get(role)]:
        st.info(
            f"Choose the column for the {' and the '.join(missing)}. "
            "If your table has none, add it and upload again."
        )
        return None
    plain = plain_event_values(form.outcomes, roles["event"])
    if not roles["event_values"] and plain != ():
        st.info(f"Choose which values of {literal(repr(roles['event']))} mean the event.")
        return None
    # Defaults are left unsaid, so that the same study has the same id from the command line.
    if tuple(roles["event_values"]) == plain and not form.start.get("event_values"):
        del roles["event_values"]
    if roles.get("subject_id") == roles["id"]:
        del roles["subject_id"]
    return Columns(**roles)


def _ask_outcome(form: Form) -> None:
    table = form.outcomes
    if form.subjects:
        form.start["subject_id"] = form.start["subject_id"] or form.start["id"]
        form.column("subject_id", "Id in the subjects table", table)
    when = "When the event or censoring came, on the visits' clock."
    form.column("followup", "Follow-up time", table, when)
    form.column("event", "Event status", table)
    if not (column := form.roles["event"]):
        return
    counts = table.labels(column).value_counts().sort_index()
    if len(counts) > MOST_LEVELS:
        raise InputError(
            f"Column {column!r} has {len(counts)} different values, so it is not an event status."
        )
    saved = form.start.get("event_values") if column == form.start["event"] else None
    form.roles["event_values"] = st.multiselect(
        "Values that mean the event",
        list(counts.index),
        [value for value in saved or plain_event_values(table, column) or () if value in counts],
        format_func=lambda value: f"{value} ({counts[value]:,})",
        key=f"{form.key}-values-{column}",
        help="All other values count as censored. In brackets is the number of rows.",
    )


def _ask_entry(form: Form) -> None:
    columns = {None: "None"} | {name: name for name in form.outcomes.columns}
    form.choice("entry", "Entry time", columns, "Only for delayed entry, as on an age scale.")
    form.roles["origin"] = st.number_input(
        "Time origin",
        value=form.start.get("origin"),
        key=f"{form.key}-origin",
        placeholder="The earliest entry or visit" if form.roles["entry"] else "0",
        help="Time zero: where risk and cumulative curvature start.",
    )


def _ask_covariates(form: Form) -> None:
    taken = {form.roles.get(role) for role in ("id", "subject_id", "followup", "event")}
    names = dict.fromkeys(form.outcomes.columns + form.visits.columns)
    options = [name for name in names if name not in taken]

    def several(role: str, label: str, help: str | None = None) -> list[str]:
        saved = [name for name in form.start.get(role, ()) if name in options]
        form.roles[role] = st.multiselect(
            label, options, saved, key=f"{form.key}-{role}", help=help, placeholder="None"
        )
        return list(form.roles[role])

    chosen = several("covariates", "Covariates", "Baseline values, used in both submodels.")
    apart = form.start.get("marker_covariates") or form.start.get("hazard_covariates")
    with st.expander("More on covariates", expanded=bool(apart)):
        chosen += several("marker_covariates", "On the marker only")
        chosen += several("hazard_covariates", "On the hazard only")
        levels = {name: _reference(form, name) for name in dict.fromkeys(chosen)}
    form.roles["references"] = {name: level for name, level in levels.items() if level is not None}


def _reference(form: Form, name: str) -> str | None:
    """None where the default will do."""
    table = form.table_with(name)
    levels = sorted(table.labels(name).dropna().unique())
    if not 0 < len(levels) <= MOST_LEVELS:
        return None
    saved = form.start.get("references", {}).get(name)
    choices = [None, *levels] if table.is_numeric(name) else levels
    chosen = st.selectbox(
        f"Reference level of {literal(name)}",
        choices,
        choices.index(saved) if saved in choices else 0,
        lambda level: "None: it is a number" if level is None else level,
        key=f"{form.key}-reference-{name}",
    )
    return None if chosen == choices[0] else chosen
