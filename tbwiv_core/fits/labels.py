"""What each reported parameter is called."""

from dataclasses import replace

import pandas as pd

from tbwiv_core.common.numerals import three_digits
from tbwiv_core.common.text import capitalised
from tbwiv_core.data.roles.columns import DATE_UNITS
from tbwiv_core.data.roles.labels import Labels
from tbwiv_core.fits.fit import Fit
from tbwiv_core.fits.posterior import split_cause
from tbwiv_core.model.noise.kinds import Noise

_SMALL = 1e-3
_POWERS: dict[float, str] = {1: "", 2: "²"}
_SYMBOLS = {"level": " (α₁)", "wiv": " (α₂)"}


def parameter_label(fit: Fit, name: str) -> str:
    (cause, own), labels = split_cause(name), fit.cohort.labels
    if cause:
        return f"Competing ({labels.competing(cause)}): {parameter_label(fit, own)}"
    kind, _, term = name.partition("[")
    marker, term = labels.marker, term.removesuffix("]")
    if kind.startswith("alpha_"):
        return _association_label(fit, kind, term)
    if kind == "beta" and term not in fit.cohort.marker_covariates:
        return f"{labels.term(term.removesuffix(':time'))}, on {marker} / {labels.time_unit} (β)"
    term = labels.term(term) + " (time-varying)" * (kind == "gamma" and term in fit.cohort.varying)
    return {
        "gamma": f"{term}, on the hazard (γ)",
        "beta": f"{term}, on {marker} (β)",
        "sigma2": {
            Noise.COMMON: "Measurement error variance (σ²)",
            Noise.SUBJECT: "Typical residual variance (σ²)",
            Noise.LEARNED: "Residual variance of a typical subject and visit (σ²)",
            Noise.LOCATION_SCALE: "Typical residual variance at the origin (σ²)",
        }[fit.model.noise],
        "scale_time": f"{labels.time_title}, on the log residual SD",
        "scale_beta": f"{term}, on the log residual SD",
        "scale_sd": "SD of the log residual SD between subjects",
    }[kind]


def sd_text(fit: Fit, name: str) -> str:
    """One SD of a term in the user's units."""
    return amount_text(
        fit.sds[f"alpha_{name}"], fit.cohort.labels, fit.model.terms[name].time_power
    )


def variability_title(fit: Fit) -> str:
    """The model's measure of variability with its unit, for an axis."""
    term = fit.model.terms["wiv" if fit.model.has_wiv else "residual"]
    return f"{capitalised(term.label)} ({unit_text(fit.cohort.labels, term.time_power)})"


def amount_text(amount: float, labels: Labels, time_power: float) -> str:
    """Such as ``0.12 log bilirubin / year``. A tiny rate is given per a longer unit of time."""
    unit = labels.time_units.lower()
    if time_power and unit in DATE_UNITS and amount < _SMALL:
        longer = "days" if unit == "hours" else "years"
        amount *= (DATE_UNITS[longer] / DATE_UNITS[unit]) ** time_power
        labels = replace(labels, columns=replace(labels.columns, date_unit=longer))
    return f"{three_digits(amount)} {unit_text(labels, time_power)}"


def unit_text(labels: Labels, time_power: float) -> str:
    if not time_power:
        return labels.marker_unit
    power = _POWERS.get(time_power, f"^{time_power:g}")
    return f"{labels.marker_unit} / {labels.time_unit}{power}"


def _association_label(fit: Fit, parameter: str, number: str) -> str:
    name = parameter.removeprefix("alpha_").removesuffix("_per_sd")
    label = capitalised(fit.model.terms[name].label)
    if number:
        return f"{label}, coefficient {number}"
    if name == "wiv":
        label = f"Variability ({fit.spec.wiv_label})"
    if name == "level":
        label += f" of {fit.cohort.labels.marker}" + " (average trend)" * bool(
            fit.model.spline.size
        )
    if parameter.endswith("_per_sd"):
        return f"{label}, per SD"
    return f"{label}, per unit{_SYMBOLS.get(name, '')}"


def labelled_tests(fit: Fit) -> pd.DataFrame:
    """Return the tests of proportional hazards, with the user's labels."""
    cohort, tests = fit.cohort, fit.proportional_hazards
    causes = dict(zip(cohort.cause_names, cohort.cause_labels, strict=True))
    terms = {term: cohort.labels.term(term) for term in cohort.hazard_terms}
    return tests.replace({"cause": causes, "term": terms})
