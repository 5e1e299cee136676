"""The form in which columns get their roles."""

from dataclasses import asdict
from typing import Any

import streamlit as st

from pages.shared.widgets import literal
from tbwiv_core.data.columns import Columns
from tbwiv_core.data.covariates import MOST_LEVELS, is_numeric
from tbwiv_core.data.guess import guess_roles
from tbwiv_core.data.outcome import plain_event_values
from tbwiv_core.data.table import Table
from tbwiv_core.errors import InputError


def choose_roles(
    visits: Table, subjects: Table | None, saved: Columns | None, key: str
) -> Columns | None:
    """Start from the saved roles, or else from a guess. None until every needed role is filled."""
    start: dict[str, Any] = asdict(saved) if saved else guess_roles(visits, subjects)
    start["subject_id"] = start["subject_id"] or start["id"]
    outcomes = subjects or visits
    roles: dict[str, Any] = {}

    def column(
        role: str, label: str, table: Table, help: str | None = None, *, optional: bool = False
    ) -> None:
        options = [None] * optional + table.columns
        index = options.index(start[role]) if start[role] in options else None
        roles[role] = st.selectbox(
            label,
            options,
            index,
            lambda name: name or "None",
            key=f"{key}-{role}",
            help=help,
            placeholder="Choose a column",
        )

    of_visits, of_outcome, of_covariates = st.columns(3, border=True)
    with of_visits:
        column("id", "Subject id", visits)
        column("time", "Visit time", visits)
        column("marker", "Marker", visits)
        roles["log"] = st.checkbox(
            "Take the log of the marker",
            start.get("log", False),
            key=f"{key}-log",
            help="Usual for a skewed, positive marker such as bilirubin.",
        )
    with of_outcome:
        if subjects:
            column("subject_id", "Id in the subjects table", subjects)
        column(
            "followup",
            "Follow-up time",
            outcomes,
            "When the event or censoring came, on the visits' clock.",
        )
        column("event", "Event status", outcomes)
        if roles["event"]:
            roles["event_values"] = _event_values(outcomes, roles["event"], start, key)
    with of_covariates:
        taken = {roles.get(role) for role in ("id", "subject_id", "followup", "event")}
        roles |= _covariates(visits, outcomes, taken, start, key)
        column(
            "entry",
            "Entry time",
            outcomes,
            "Only for delayed entry, as on an age scale.",
            optional=True,
        )
        roles["origin"] = st.number_input(
            "Time origin",
            value=start.get("origin"),
            key=f"{key}-origin",
            placeholder="The earliest entry or visit" if roles["entry"] else "0",
            help="Time zero: where risk and cumulative curvature start.",
        )

    needed = {
        "id": "subject id",
        "time": "visit time",
        "marker": "marker",
        "followup": "follow-up time",
        "event": "event status",
    }
    if missing := [label for role, label in needed.items() if not roles[role]]:
        st.info(
            f"Choose the column for the {' and the '.join(missing)}. "
            "If your table has none, add it and upload again."
        )
        return None
    plain = plain_event_values(outcomes.labels(roles["event"]))
    if not roles["event_values"] and plain != ():
        st.info(f"Choose which values of {literal(repr(roles['event']))} mean the event.")
        return None
    # Defaults are left unsaid, so that the same study has the same id from the command line.
    if tuple(roles["event_values"]) == plain and not start.get("event_values"):
        del roles["event_values"]
    if roles.get("subject_id") == roles["id"]:
        del roles["subject_id"]
    return Columns(**roles)


def _event_values(table: Table, column: str, start: dict[str, Any], key: str) -> list[str]:
    status = table.labels(column)
    counts = status.value_counts().sort_index()
    if len(counts) > MOST_LEVELS:
        raise InputError(
            f"Column {column!r} has {len(counts)} different values, so it is not an event status."
        )
    saved = start.get("event_values") if column == start["event"] else None
    return st.multiselect(
        "Values that mean the event",
        list(counts.index),
        [value for value in saved or plain_event_values(status) or () if value in counts],
        format_func=lambda value: f"{value} ({counts[value]:,})",
        key=f"{key}-values-{column}",
        help="All other values count as censored. In brackets is the number of rows.",
    )


def _covariates(
    visits: Table, outcomes: Table, taken: set[Any], start: dict[str, Any], key: str
) -> dict[str, Any]:
    options = [
        name for name in dict.fromkeys(outcomes.columns + visits.columns) if name not in taken
    ]

    def several(role: str, label: str, help: str | None = None) -> list[str]:
        chosen = [name for name in start.get(role, ()) if name in options]
        return st.multiselect(
            label, options, chosen, key=f"{key}-{role}", help=help, placeholder="None"
        )

    roles = {
        "covariates": several(
            "covariates", "Covariates", "Baseline values, used in both submodels."
        )
    }
    references = {}
    with st.expander(
        "More on covariates",
        expanded=bool(start.get("marker_covariates") or start.get("hazard_covariates")),
    ):
        roles["marker_covariates"] = several("marker_covariates", "On the marker only")
        roles["hazard_covariates"] = several("hazard_covariates", "On the hazard only")
        for name in dict.fromkeys(name for names in roles.values() for name in names):
            table = outcomes if name in outcomes.columns else visits
            levels = sorted(table.labels(name).dropna().unique())
            if len(levels) <= MOST_LEVELS:
                saved = start.get("references", {}).get(name)
                choices = [None, *levels] if is_numeric(table, name) else levels
                chosen = st.selectbox(
                    f"Reference level of {literal(name)}",
                    choices,
                    choices.index(saved) if saved in choices else 0,
                    lambda level: "None: it is a number" if level is None else level,
                    key=f"{key}-reference-{name}",
                )
                if chosen is not None and chosen != choices[0]:
                    references[name] = chosen
    return {**roles, "references": references}
