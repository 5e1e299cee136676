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

_TINY_RATE = 1e-3
_POWERS: dict[float, str] = {1: "", 2: "²"}
_SYMBOLS = {"level": " (α₁)", "wiv": " (α₂)"}
_VARIANCE_LABELS = {
    Noise.COMMON: "Measurement error variance (σ²)",
    Noise.SUBJECT: "Typical residual variance (σ²)",
    Noise.LEARNED: "Residual variance of a typical subject and visit (σ²)",
    Noise.LOCATION_SCALE: "Typical residual variance at the origin (σ²)",
}


def parameter_label(fit: Fit, name: str) -> str:
    """Return what a table calls a parameter such as ``gamma[age]``, in the user's own labels."""
    labels = fit.cohort.labels
    cause, within_cause = split_cause(name)
    if cause:
        return f"Competing ({labels.competing(cause)}): {parameter_label(fit, within_cause)}"
    kind, _, term = name.partition("[")
    term = term.removesuffix("]")
    if kind.startswith("alpha_"):
        return _association_label(fit, kind, term)
    marker = labels.marker
    if kind == "beta" and term not in fit.cohort.marker_covariates:  # an effect on the trend
        return f"{labels.term(term.removesuffix(':time'))}, on {marker} / {labels.time_unit} (β)"
    covariate = labels.term(term)
    if kind == "gamma" and term in fit.cohort.varying:
        covariate += " (time-varying)"
    return {
        "gamma": f"{covariate}, on the hazard (γ)",
        "beta": f"{covariate}, on {marker} (β)",
        "sigma2": _VARIANCE_LABELS[fit.model.noise],
        "scale_time": f"{labels.time_title}, on the log residual SD",
        "scale_beta": f"{covariate}, on the log residual SD",
        "scale_sd": "SD of the log residual SD between subjects",
    }[kind]


def sd_text(fit: Fit, name: str) -> str:
    """Return one SD of a term of the hazard, written with its unit."""
    return amount_text(
        fit.sds[f"alpha_{name}"], fit.cohort.labels, fit.model.terms[name].time_power
    )


def variability_title(fit: Fit) -> str:
    """Return the name of the model's measure of variability with its unit, for an axis."""
    term = fit.model.terms["wiv" if fit.model.has_wiv else "residual"]
    return f"{capitalised(term.label)} ({unit_text(fit.cohort.labels, term.time_power)})"


def amount_text(amount: float, labels: Labels, time_power: float) -> str:
    """Return an amount with its unit, such as ``0.12 log bilirubin / year``.

    The unit is the marker's, over time to ``time_power``. A tiny rate is given per a longer unit of
    time.
    """
    unit = labels.time_units.lower()
    if time_power and unit in DATE_UNITS and amount < _TINY_RATE:
        longer = "days" if unit == "hours" else "years"
        amount *= (DATE_UNITS[longer] / DATE_UNITS[unit]) ** time_power
        labels = replace(labels, columns=replace(labels.columns, date_unit=longer))
    return f"{three_digits(amount)} {unit_text(labels, time_power)}"


def unit_text(labels: Labels, time_power: float) -> str:
    """Return the marker's unit over time to this power, such as ``mg / year²``."""
    if not time_power:
        return labels.marker_unit
    power = _POWERS.get(time_power, f"^{time_power:g}")
    return f"{labels.marker_unit} / {labels.time_unit}{power}"


def _association_label(fit: Fit, parameter: str, number: str) -> str:
    """Return the label of an ``alpha_`` parameter. Only a spline's coefficient has a ``number``."""
    name = parameter.removeprefix("alpha_").removesuffix("_per_sd")
    label = capitalised(fit.model.terms[name].label)
    if number:
        return f"{label}, coefficient {number}"
    if name == "wiv":
        label = f"Variability ({fit.spec.wiv_label})"
    if name == "level":
        label += f" of {fit.cohort.labels.marker}"
        if fit.model.spline.size:
            label += " (average trend)"
    if parameter.endswith("_per_sd"):
        return f"{label}, per SD"
    return f"{label}, per unit{_SYMBOLS.get(name, '')}"


def labelled_tests(fit: Fit) -> pd.DataFrame:
    """Return the tests of proportional hazards, with the user's labels."""
    cohort = fit.cohort
    causes = dict(zip(cohort.cause_names, cohort.cause_labels, strict=True))
    terms = {term: cohort.labels.term(term) for term in cohort.hazard_terms}
    return fit.proportional_hazards.replace({"cause": causes, "term": terms})
