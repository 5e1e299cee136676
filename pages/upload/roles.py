"""The form in which columns get their roles."""

import streamlit as st

from pages.shared.widgets import literal
from pages.upload.form import Form
from pages.upload.outcome import ask_outcome
from pages.upload.rows import ask_rows
from pages.upload.visits import ask_calendar, ask_readings
from tbwiv_core.data.limits import MOST_LEVELS
from tbwiv_core.data.roles.columns import Columns

_NEEDED = {
    "id": "subject id",
    "time": "visit time",
    "marker": "marker",
    "followup": "follow-up time",
    "event": "event status",
}
_MORE: dict[str, tuple[str, str | None]] = {
    "marker_covariates": ("On the marker only", None),
    "hazard_covariates": ("On the hazard only", None),
    "trend_by": ("The marker's trend differs by", "Such as the arm of a trial."),
    "varying_covariates": (
        "Time-varying, on the hazard",
        "A column of the visits. Each value holds until the next is recorded.",
    ),
}


def choose_roles(form: Form) -> Columns | None:
    """None until every needed role is filled."""
    roles = form.roles
    ask_rows(form)
    of_visits, of_outcome, of_covariates = st.columns(3, border=True)
    with of_visits:
        ask_readings(form)
    with of_outcome:
        question = ask_outcome(form)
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
    if question:
        st.info(literal(question))
        return None
    if roles.get("subject_id") == roles["id"]:
        roles["subject_id"] = None  # as on the command line, so that the study has the same id
    return Columns(**roles)


def _ask_entry(form: Form) -> None:
    columns = {None: "None", True: "Each subject's first visit"}
    form.choice(
        "entry",
        "Entry time",
        columns | {name: name for name in form.outcomes.columns},
        "Only for delayed entry, as on an age scale.",
        form.start.get("first_visit_entry"),
    )
    is_delayed = bool(form.roles["entry"])
    form.roles["first_visit_entry"] = form.roles["entry"] is True
    if form.roles["first_visit_entry"]:
        form.roles["entry"] = None
    form.roles["origin"] = st.number_input(
        "Time origin",
        value=form.start.get("origin"),
        key=f"{form.key}-origin",
        placeholder="The earliest entry or visit" if is_delayed else "0",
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
    with st.expander("More on covariates", expanded=any(map(form.start.get, [*_MORE, "strata"]))):
        chosen += [name for role, texts in _MORE.items() for name in several(role, *texts)]
        strata = {None: "None"} | {name: name for name in options}
        form.choice("strata", "Strata", strata, "Each level gets its own baseline hazard.")
        levels = {name: _reference(form, name) for name in dict.fromkeys(chosen)}
    form.roles["references"] = {name: level for name, level in levels.items() if level is not None}


def _reference(form: Form, name: str) -> str | None:
    """None where the default will do."""
    table = form.chosen_with(name)
    levels = table.values(name)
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
