"""Fitted curves with 95% bands, in the user's units."""

import numpy as np
import pandas as pd

from tbwiv_core.common.arrays import Floats
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.fits.fit import Fit
from tbwiv_core.model.curves import Curves
from tbwiv_core.model.hazard.term import Link

_POINTS = 201


def subject_curves(fit: Fit, subject: int) -> dict[str, pd.DataFrame]:
    """``level``, ``curvature`` and any ``wiv``, up to the exit or the window's end."""
    model, scales = fit.model, fit.model.scales
    times = _times_of(fit, subject)
    curves, scaled = Curves(fit.design, fit.draws, np.array([subject])), scales.time(times)
    values = {
        "level": scales.user_marker(curves.level(scaled)),
        "curvature": scales.unit(2) * curves.curvature(scaled),
    }
    if model.has_wiv:
        values["wiv"] = model.unit("wiv") * curves.feature("wiv", scaled)
    return {name: band(times, draws[:, :, 0]) for name, draws in values.items()}


def subject_levels(fit: Fit, subject: int) -> pd.DataFrame:
    """Just the ``level`` of those, which is quicker."""
    times, scales = _times_of(fit, subject), fit.model.scales
    levels = Curves(fit.design, fit.draws, np.array([subject])).level(scales.time(times))
    return band(times, scales.user_marker(levels[:, :, 0]))


def _times_of(fit: Fit, subject: int) -> Floats:
    start, stop = fit.cohort.curve_domain
    stop = min(stop, fit.cohort.subjects["followup"].iloc[subject])
    return np.union1d(np.linspace(start, stop, _POINTS), observed_span(fit, subject))


def subject_table(fit: Fit, subject: int) -> pd.DataFrame:
    """The subject's curves as one long table, with its id on every row."""
    table = pd.concat(subject_curves(fit, subject), names=["curve"]).reset_index("curve")
    table.insert(0, "id", fit.cohort.subjects["id"].iloc[subject])
    return table.assign(extrapolated=~table["time"].between(*observed_span(fit, subject)))


def observed_span(fit: Fit, subject: int) -> tuple[float, float]:
    """The first and last visit. Outside them a curve is an extrapolation."""
    times = fit.cohort.visits["time"][fit.cohort.visits["subject"] == subject]
    return float(times.min()), float(times.max())


def population_means(fit: Fit) -> dict[str, pd.DataFrame]:
    """The mean trajectory at average covariates, had nobody left the study.

    Where the trend differs, there is one for each group, by its name.
    """
    cohort, scales = fit.cohort, fit.model.scales
    times = np.linspace(*cohort.curve_domain, _POINTS)
    mean = fit.model.trajectory.mean(scales.time(times)) @ fit.draws.mean.T
    bands = {}
    for group, values in (_trend_groups(cohort) or {"": {}}).items():
        level, trend = (
            scales.covariates(pd.DataFrame([scales.covariate_centres | values])[terms.columns])
            for terms in (cohort.marker_covariates, cohort.trend_covariates)
        )
        rows = np.hstack([level.repeat(_POINTS, axis=0), scales.time(times)[:, None] * trend])
        bands[group] = band(times, scales.user_marker(mean + rows @ fit.draws.beta.T))
    return bands


def _trend_groups(cohort: Cohort) -> dict[str, dict[str, float]]:
    """Each one's values of its covariate's terms. A number has its 10th and 90th centiles."""
    groups = {}
    for name in cohort.columns.trend_by:
        for level in cohort.levels.get(name, []):
            terms = cohort.terms_of(name)
            groups[f"{cohort.labels.name(name)} = {level}"] = {
                term: float(term == f"{name}={level}") for term in terms
            }
        if name in cohort.marker_covariates:
            own = cohort.marker_covariates[name]
            ends = own.quantile([0.1, 0.9], interpolation="nearest").unique()
            for value in ends if len(ends) > 1 else (own.min(), own.max()):
                groups[f"{cohort.labels.name(name)} = {value:.4g}"] = {name: float(value)}
    return groups


def baseline_hazards(fit: Fit) -> dict[str, pd.DataFrame]:
    """The hazard at average covariates, the marker's overall mean, and every other term at 0.

    There is one for each cause and stratum, by its name, over the times at which it was at risk.
    """
    cohort, scales, bands = fit.cohort, fit.model.scales, {}
    for cause, of_cause in enumerate(
        cohort.cause_labels if cohort.columns.competing_names else [""]
    ):
        baselines = np.split(fit.draws.of_cause(cause).baseline, fit.model.strata, axis=1)
        for stratum, of_stratum in enumerate([*map(cohort.labels.stratum, cohort.strata)] or [""]):
            own = cohort.subjects[cohort.stratum == stratum]
            times = np.linspace(own["entry"].min(), own["followup"].max(), _POINTS)[1:]
            log_hazard = fit.model.baseline_terms(scales.time(times)) @ baselines[stratum].T
            name = ", ".join(filter(None, [of_cause, of_stratum]))
            bands[name] = band(times, np.exp(log_hazard) / scales.time_unit)
    return bands


def level_ratios(fit: Fit) -> pd.DataFrame:
    """Under a spline, the hazard ratio at each ``level`` against the median reading.

    It spans the middle 95% of the readings.
    """
    model, readings = fit.model, fit.cohort.visits["marker"]
    levels = np.linspace(readings.quantile(0.025), readings.quantile(0.975), _POINTS)
    scaled, log_ratio = model.scales.marker(np.r_[readings.median(), levels]), 0.0
    for name, place in model.places.items():
        if name == "level" or model.terms[name].link == Link.SPLINE:
            functions = scaled[:, None] if name == "level" else model.spline(scaled)
            log_ratio += (functions[1:] - functions[0]) @ fit.draws.alpha[:, place].T
    return band(levels, np.exp(log_ratio)).rename(columns={"time": "level"})


def band(times: Floats, draws: Floats) -> pd.DataFrame:
    """The median and the pointwise 95% interval, from (time, draw)."""
    lower, middle, upper = np.quantile(draws, [0.025, 0.5, 0.975], axis=1)
    return pd.DataFrame({"time": times, "estimate": middle, "lower": lower, "upper": upper})
