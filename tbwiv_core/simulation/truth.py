"""Turning true trajectories into a study: visits with noise, and event times from the hazard.

It integrates on a fine grid and shares no code with the models, so it is a check on them.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy

from tbwiv_core.common.arrays import Floats
from tbwiv_core.data.cohort.assemble import load_cohort
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.data.roles.columns import Columns
from tbwiv_core.simulation.saved_truth import SavedTruth, variability

_GRID_POINTS = 2001
_CHUNK = 1000  # subjects whose hazards are held on the grid at once


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """One drawn population and its true model, before noise and events.

    Attributes:
        functions: The curves' basis, as ``functions(t, derivative)`` for derivatives 0 and 2.
        coefficients: The weights of those functions, as (subject, function).
        schedule: The planned times of visits, as (subject, visit).
        entry: Each subject's time of entry, or None if all are at risk from 0.
        censoring, end: Each subject's time of censoring, and the end of the study.
        log_baseline: The log baseline hazard, as a function of time.
        beta, gamma: The covariates' effects on the marker and on the log hazard.
        alpha_level, alpha_wiv: The log hazard ratios per unit of the level and of WIV.
        sigma2: The variance of the noise.
        rival: A further part of the log hazard, from the level, the slope and the noise's SD.
        noise_scale: Each subject's multiple of the noise's SD.
    """

    functions: Callable[[Floats, int], Floats]
    coefficients: Floats
    covariates: pd.DataFrame
    schedule: Floats
    entry: Floats | None
    censoring: Floats
    end: float
    log_baseline: Callable[[Floats], Floats]
    beta: dict[str, float]
    gamma: dict[str, float]
    alpha_level: float
    alpha_wiv: float
    sigma2: float
    rival: Callable[[Floats, Floats, Floats], Floats] | None = None
    noise_scale: Floats | float = 1.0

    @property
    def noise_sd(self) -> Floats:
        """The SD of each subject's noise."""
        return np.sqrt(self.sigma2) * self.noise_scale * np.ones(len(self.coefficients))


@dataclass(frozen=True, eq=False)
class Simulation:
    """A simulated study, with the roles of its columns and its truth."""

    visits: pd.DataFrame
    subjects: pd.DataFrame
    columns: Columns
    saved_truth: SavedTruth

    @property
    def truth(self) -> dict[str, float]:
        """The true parameters, under the names that a fit reports."""
        return self.saved_truth.parameters

    def cohort(self) -> Cohort:
        """Return the study as checked data, ready to fit."""
        return load_cohort(self.visits, self.columns, subjects=self.subjects)


def observe(scenario: Scenario, wiv: str, window: float, rng: np.random.Generator) -> Simulation:
    """Draw the scenario's events and readings, with this definition of WIV in the hazard."""
    count = len(scenario.coefficients)
    is_delayed = scenario.entry is not None
    thresholds = rng.exponential(size=count)
    chunks = [slice(start, start + _CHUNK) for start in range(0, count, _CHUNK)]
    event_time = np.concatenate(
        [_event_times(scenario, wiv, window, thresholds, chunk) for chunk in chunks]
    )
    censoring = np.minimum(scenario.censoring, scenario.end)
    followup = np.minimum(event_time, censoring)

    subject, visit = np.nonzero(scenario.schedule <= followup[:, None])
    time = scenario.schedule[subject, visit]
    level = (scenario.functions(time, 0) * scenario.coefficients[subject]).sum(axis=1)
    level += _linear_predictor(scenario.covariates, scenario.beta)[subject]
    marker = rng.normal(level, scenario.noise_sd[subject])

    outcomes = {"followup": followup, "event": (event_time <= censoring).astype(int)}
    entry = {"entry": scenario.entry} if is_delayed else {}
    subjects = pd.DataFrame({"id": np.arange(count) + 1} | entry | outcomes)
    return Simulation(
        visits=pd.DataFrame({"id": subject + 1, "time": time, "marker": marker}),
        subjects=subjects.join(scenario.covariates),
        columns=Columns(
            id="id",
            time="time",
            marker="marker",
            followup="followup",
            event="event",
            entry="entry" if is_delayed else None,
            origin=0.0 if is_delayed else None,
            covariates=tuple(scenario.beta),
            hazard_covariates=tuple(name for name in scenario.gamma if name not in scenario.beta),
        ),
        saved_truth=_saved_truth(scenario, wiv, window),
    )


def _saved_truth(scenario: Scenario, wiv: str, window: float) -> SavedTruth:
    """Return the scenario's true values, with its basis on a grid so that it can be saved."""
    grid = np.linspace(0, scenario.end, _GRID_POINTS)
    parameters = {
        "alpha_level": scenario.alpha_level,
        "alpha_wiv": scenario.alpha_wiv,
        "sigma2": scenario.sigma2,
        **{f"beta[{name}]": value for name, value in scenario.beta.items()},
        **{f"gamma[{name}]": value for name, value in scenario.gamma.items()},
    }
    functions = np.array([scenario.functions(grid, order) for order in (0, 2)])
    shifts = _linear_predictor(scenario.covariates, scenario.beta)
    return SavedTruth(parameters, wiv, window, grid, functions, scenario.coefficients, shifts)


def _event_times(
    scenario: Scenario, wiv: str, window: float, thresholds: Floats, chunk: slice
) -> Floats:
    """Return when each subject's hazard since entry adds up to its threshold, or infinity."""
    grid = np.linspace(1e-9, scenario.end, _GRID_POINTS)
    coefficients, covariates = scenario.coefficients[chunk], scenario.covariates[chunk]
    shifts = _linear_predictor(covariates, scenario.beta)
    level = coefficients @ scenario.functions(grid, 0).T + shifts[:, None]
    true_wiv: Floats | float = 0.0
    if scenario.alpha_wiv:
        true_wiv = variability(coefficients @ scenario.functions(grid, 2).T, grid, wiv, window)
    log_hazard = (
        scenario.log_baseline(grid) + _linear_predictor(covariates, scenario.gamma)[:, None]
    )
    log_hazard += scenario.alpha_level * level + scenario.alpha_wiv * true_wiv
    if scenario.rival is not None:
        slope = np.gradient(level, grid, axis=1)
        log_hazard += scenario.rival(level, slope, scenario.noise_sd[chunk, None])

    entries = np.zeros(len(level)) if scenario.entry is None else scenario.entry[chunk]
    cumulative = scipy.integrate.cumulative_trapezoid(np.exp(log_hazard), grid, initial=0)
    return np.array(
        [
            np.interp(np.interp(entry, grid, total) + threshold, total, grid, right=np.inf)
            for total, entry, threshold in zip(cumulative, entries, thresholds[chunk], strict=True)
        ]
    )


def _linear_predictor(covariates: pd.DataFrame, effects: dict[str, float]) -> Floats:
    return covariates[list(effects)].to_numpy(float) @ np.array(list(effects.values()))
