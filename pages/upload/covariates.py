"""The covariates, and the settings of an outcome that few studies need."""

import streamlit as st

from pages.shared.widgets import literal
from pages.upload.form import Form
from tbwiv_core.data.limits import MOST_LEVELS
from tbwiv_core.data.roles.columns import COVARIATE_ROLES

_SPECIAL_ROLES: dict[str, tuple[str, str | None]] = {  # each one's label and help
    "marker_covariates": ("On the marker only", None),
    "hazard_covariates": ("On the hazard only", None),
    "trend_by": ("The marker's trend differs by", "Such as the arm of a trial."),
    "varying_covariates": (
        "Time-varying, on the hazard",
        "A column of the visits. Each value holds until the next is recorded.",
    ),
}


def ask_covariates(form: Form) -> None:
    """Ask for the covariates, the exposure window and any scale of the follow-up time."""
    answers = form.answers
    taken = {answers.get(role) for role in ("id", "subject_id")}
    columns = dict.fromkeys(form.outcomes.columns + form.visits.columns)
    options = [name for name in columns if name not in taken]
    form.ask_several(
        "covariates", "Covariates", options, "Baseline values, used in both submodels."
    )
    form.ask_number(
        "exposure_until",
        "Exposure window until",
        placeholder="None: use every reading",
        help="Only readings up to then are used, and only events after it are counted.",
    )
    if answers.get("followup_scale"):
        form.ask_number("followup_scale", "Multiply the follow-up time by")
        if answers["followup_scale"] == 1:
            answers["followup_scale"] = None
    with st.expander("More on covariates"):
        _ask_more(form, options)


def _ask_more(form: Form, options: list[str]) -> None:
    """Ask for covariates with special roles, the strata, the centre and the reference levels."""
    for role, (label, help) in _SPECIAL_ROLES.items():
        form.ask_several(role, label, options, help)
    groupings = {None: "None"} | {name: name for name in options}
    form.ask_choice("strata", "Strata", groupings, "Each level gets its own baseline hazard.")
    form.ask_choice("centre", "Centre", groupings, "Subjects are compared within each centre.")
    chosen = dict.fromkeys(name for role in COVARIATE_ROLES for name in form.answers[role])
    levels = {name: _ask_reference(form, name) for name in chosen}
    form.answers["references"] = {
        name: level for name, level in levels.items() if level is not None
    }


def _ask_reference(form: Form, name: str) -> str | None:
    """Ask for a covariate's reference level, and return it, or None where the default will do."""
    table = form.chosen_with(name)
    levels = table.values(name)
    if not 0 < len(levels) <= MOST_LEVELS:
        return None
    choices: dict[str | None, str] = (
        {None: "None: it is a number"} if table.is_numeric(name) else {}
    )
    choices |= {level: level for level in levels}
    usual = next(iter(choices))
    saved = form.answers.get("references", {}).get(name)
    label = f"Reference level of {literal(name)}"
    chosen = form.pick(f"reference-{name}", label, choices, saved if saved in levels else usual)
    return None if chosen == usual and chosen != saved else chosen
