"""Fitted curves with 95% bands, in the user's units.

A *band* is a table of ``time``, ``estimate``, ``lower`` and ``upper``. A ``subject`` is a row of
the cohort's subjects.
"""

import numpy as np
import pandas as pd

from tbwiv_core.common.arrays import Floats
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.fits.fit import Fit
from tbwiv_core.model.curves import Curves
from tbwiv_core.model.hazard.term import Link

_POINTS = 201


def subject_curves(fit: Fit, subject: int) -> dict[str, pd.DataFrame]:
    """Return a subject's bands by name: ``level``, ``curvature`` and any ``wiv``.

    They run to the end of its follow-up, or of the exposure window.
    """
    model, scales = fit.model, fit.model.scales
    times = _curve_times(fit, subject)
    scaled_times = scales.time(times)
    curves = Curves(fit.design, fit.draws, np.array([subject]))
    values = {
        "level": scales.user_marker(curves.level(scaled_times)),
        "curvature": scales.unit(2) * curves.curvature(scaled_times),
    }
    if model.has_wiv:
        values["wiv"] = model.unit("wiv") * curves.feature("wiv", scaled_times)
    return {name: band(times, draws[:, :, 0]) for name, draws in values.items()}


def subject_levels(fit: Fit, subject: int) -> pd.DataFrame:
    """Return only the band of a subject's level, which is quicker than ``subject_curves``."""
    scales = fit.model.scales
    times = _curve_times(fit, subject)
    levels = Curves(fit.design, fit.draws, np.array([subject])).level(scales.time(times))
    return band(times, scales.user_marker(levels[:, :, 0]))


def _curve_times(fit: Fit, subject: int) -> Floats:
    """Return an even grid of times for a subject's curves, with its first and last visit added."""
    start, stop = fit.cohort.curve_domain
    stop = min(stop, fit.cohort.subjects["followup"].iloc[subject])
    return np.union1d(np.linspace(start, stop, _POINTS), observed_span(fit, subject))


def subject_table(fit: Fit, subject: int) -> pd.DataFrame:
    """Return a subject's curves as one long table, with its id on every row."""
    table = pd.concat(subject_curves(fit, subject), names=["curve"]).reset_index("curve")
    table.insert(0, "id", fit.cohort.subjects["id"].iloc[subject])
    return table.assign(extrapolated=~table["time"].between(*observed_span(fit, subject)))


def observed_span(fit: Fit, subject: int) -> tuple[float, float]:
    """Return the times of a subject's first and last visit. Outside them, curves extrapolate."""
    times = fit.cohort.visits["time"][fit.cohort.visits["subject"] == subject]
    return float(times.min()), float(times.max())


def population_means(fit: Fit) -> dict[str, pd.DataFrame]:
    """Return the band of the mean trajectory at average covariates, had nobody left the study.

    Where the trend differs between groups there is one for each, by its name. A lone band's name is
    empty.
    """
    cohort = fit.cohort
    scales = fit.model.scales
    times = np.linspace(*cohort.curve_domain, _POINTS)
    mean = fit.model.trajectory.mean(scales.time(times)) @ fit.draws.mean.T
    groups = _trend_groups(cohort) or {"": {}}
    bands = {}
    for group, values in groups.items():
        covariates = pd.DataFrame([scales.covariate_centres | values])
        level = scales.covariates(covariates[cohort.marker_covariates.columns])
        trend = scales.covariates(covariates[cohort.trend_covariates.columns])
        rows = np.hstack([level.repeat(_POINTS, axis=0), scales.time(times)[:, None] * trend])
        bands[group] = band(times, scales.user_marker(mean + rows @ fit.draws.beta.T))
    return bands


def _trend_groups(cohort: Cohort) -> dict[str, dict[str, float]]:
    """Return the groups whose trends differ, by name, each with its covariate's terms' values.

    A categorical covariate gives a group for each level. A number gives its 10th and 90th centiles,
    or its extremes if those are equal.
    """
    groups = {}
    for name in cohort.columns.trend_by:
        for level in cohort.levels.get(name, []):
            terms = cohort.terms_of(name)
            groups[f"{cohort.labels.name(name)} = {level}"] = {
                term: float(term == f"{name}={level}") for term in terms
            }
        if name in cohort.marker_covariates:
            column = cohort.marker_covariates[name]
            centiles = column.quantile([0.1, 0.9], interpolation="nearest").unique()
            ends = centiles if len(centiles) > 1 else (column.min(), column.max())
            for value in ends:
                groups[f"{cohort.labels.name(name)} = {value:.4g}"] = {name: float(value)}
    return groups


def baseline_hazards(fit: Fit) -> dict[str, pd.DataFrame]:
    """Return the baseline hazard's band for each cause and stratum, by its name.

    The baseline is at average covariates, the marker's overall mean, and every other term at 0.
    Each band covers the times at which its stratum was at risk. A lone band's name is empty.
    """
    cohort = fit.cohort
    scales = fit.model.scales
    cause_labels = cohort.cause_labels if cohort.columns.competing_names else [""]
    stratum_labels = [cohort.labels.stratum(stratum) for stratum in cohort.strata] or [""]
    bands = {}
    for cause, cause_label in enumerate(cause_labels):
        baselines = np.split(fit.draws.of_cause(cause).baseline, fit.model.strata, axis=1)
        for stratum, stratum_label in enumerate(stratum_labels):
            subjects = cohort.subjects[cohort.stratum == stratum]
            times = np.linspace(subjects["entry"].min(), subjects["followup"].max(), _POINTS)[1:]
            log_hazard = fit.model.baseline_terms(scales.time(times)) @ baselines[stratum].T
            name = ", ".join(filter(None, [cause_label, stratum_label]))
            bands[name] = band(times, np.exp(log_hazard) / scales.time_unit)
    return bands


def level_ratios(fit: Fit) -> pd.DataFrame:
    """Return the hazard ratio at each ``level`` against the median reading, under a spline.

    It is a band with ``level`` in place of ``time``, and spans the middle 95% of the readings.
    """
    model = fit.model
    readings = fit.cohort.visits["marker"]
    levels = np.linspace(readings.quantile(0.025), readings.quantile(0.975), _POINTS)
    scaled = model.scales.marker(np.r_[readings.median(), levels])  # the reference is first
    log_ratio = 0.0
    for name, place in model.places.items():
        if name == "level" or model.terms[name].link == Link.SPLINE:
            basis = scaled[:, None] if name == "level" else model.spline(scaled)
            log_ratio += (basis[1:] - basis[0]) @ fit.draws.alpha[:, place].T
    return band(levels, np.exp(log_ratio)).rename(columns={"time": "level"})


def band(times: Floats, draws: Floats) -> pd.DataFrame:
    """Return the median and the pointwise 95% interval of draws that are (time, draw)."""
    lower, median, upper = np.quantile(draws, [0.025, 0.5, 0.975], axis=1)
    return pd.DataFrame({"time": times, "estimate": median, "lower": lower, "upper": upper})
