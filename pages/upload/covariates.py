"""The covariates, and the settings of an outcome that few studies need."""

import streamlit as st

from pages.shared.widgets import literal
from pages.upload.form import Form
from tbwiv_core.data.limits import MOST_LEVELS
from tbwiv_core.data.roles.columns import COVARIATE_ROLES

_MORE: dict[str, tuple[str, str | None]] = {
    "marker_covariates": ("On the marker only", None),
    "hazard_covariates": ("On the hazard only", None),
    "trend_by": ("The marker's trend differs by", "Such as the arm of a trial."),
    "varying_covariates": (
        "Time-varying, on the hazard",
        "A column of the visits. Each value holds until the next is recorded.",
    ),
}


def ask_covariates(form: Form) -> None:
    roles = form.roles
    taken = {roles.get(role) for role in ("id", "subject_id")}
    options = [
        n for n in dict.fromkeys(form.outcomes.columns + form.visits.columns) if n not in taken
    ]
    form.several("covariates", "Covariates", options, "Baseline values, used in both submodels.")
    form.number(
        "exposure_until",
        "Exposure window until",
        placeholder="None: use every reading",
        help="Only readings up to then are used, and only events after it are counted.",
    )
    if roles.get("followup_scale"):
        form.number("followup_scale", "Multiply the follow-up time by")
        if roles["followup_scale"] == 1:
            roles["followup_scale"] = None
    with st.expander("More on covariates"):
        for role, (label, help) in _MORE.items():
            form.several(role, label, options, help)
        strata = {None: "None"} | {name: name for name in options}
        form.choice("strata", "Strata", strata, "Each level gets its own baseline hazard.")
        form.choice("centre", "Centre", strata, "Subjects are compared within each centre.")
        chosen = dict.fromkeys(name for role in COVARIATE_ROLES for name in roles[role])
        levels = {name: _reference(form, name) for name in chosen}
    roles["references"] = {name: level for name, level in levels.items() if level is not None}


def _reference(form: Form, name: str) -> str | None:
    """None where the default will do."""
    table = form.chosen_with(name)
    levels = table.values(name)
    if not 0 < len(levels) <= MOST_LEVELS:
        return None
    choices: dict[str | None, str] = (
        {None: "None: it is a number"} if table.is_numeric(name) else {}
    )
    choices |= {level: level for level in levels}
    usual, saved = next(iter(choices)), form.roles.get("references", {}).get(name)
    label = f"Reference level of {literal(name)}"
    chosen = form.pick(f"reference-{name}", label, choices, saved if saved in levels else usual)
    return None if chosen == usual and chosen != saved else chosen
