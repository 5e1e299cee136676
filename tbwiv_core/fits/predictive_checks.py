"""Posterior predictive checks of the marker: does the model reproduce the readings' wobble?

A replicate keeps the study's visits and one draw of each subject's trajectory, and has new noise.
New trajectories would not do: who is still seen depends on theirs.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tbwiv_core.common.arrays import Floats
from tbwiv_core.model.curves import fitted_readings
from tbwiv_core.model.design import Design
from tbwiv_core.model.draws import Draws
from tbwiv_core.model.noise.kinds import Noise

CENTILES = np.arange(5, 96, 5)
CHECKED_CENTILES = {"steady": 10, "typical": 50, "unsteady": 90}
LEAST_SUBJECTS = 10  # with two readings or more

_REPLICATES = 200
_FALSE_ALARMS = 0.05  # shared among the checks


@dataclass(frozen=True, eq=False)
class MarkerCheck:
    """The readings' wobble beside that of the model's replicates.

    Both tables have ``observed``, and the replicates' ``estimate``, ``lower`` and ``upper``.

    Attributes:
        wobble: By centile of subjects, the mean absolute change between successive readings.
        checks: Three of those centiles, and ``runs``, the correlation of successive residuals.
            ``side`` is 1 if the data have clearly more than the replicates, and −1 if less.
        has_own_noise: Whether the model lets subjects differ in scatter.
    """

    wobble: pd.DataFrame
    checks: pd.DataFrame
    has_own_noise: bool = False


def marker_check(design: Design, draws: Draws) -> MarkerCheck | None:
    """Return the checks of a fit's readings, or None if too few subjects were seen twice.

    Readings at one time count by their mean.
    """
    starts_visit = np.r_[True, (np.diff(design.subject) != 0) | (np.diff(design.time) != 0)]
    visit_of_reading = starts_visit.cumsum() - 1
    readings_per_visit = np.bincount(visit_of_reading)
    subject_of_visit = design.subject[starts_visit]
    later = np.flatnonzero(np.diff(subject_of_visit) == 0) + 1  # every visit but a subject's first
    subjects, subject_of_change, changes_per_subject = np.unique(
        subject_of_visit[later], return_inverse=True, return_counts=True
    )
    if len(subjects) < LEAST_SUBJECTS:
        return None

    def statistics(readings: Floats, fitted: Floats, sd: Floats) -> Floats:
        """Return the wobble at each of ``CENTILES``, and then the residuals' correlation."""
        means = np.bincount(visit_of_reading, readings) / readings_per_visit
        changes = np.abs(means[later] - means[later - 1])
        wobble = np.bincount(subject_of_change, changes) / changes_per_subject
        whitened = design.covariance.whiten(readings - fitted) / sd
        residuals = np.bincount(visit_of_reading, whitened) / readings_per_visit**0.5
        runs = np.corrcoef(residuals[later], residuals[later - 1])[0, 1]
        return np.r_[design.model.scales.unit(0) * np.percentile(wobble, CENTILES), runs]

    rng = np.random.default_rng(0)
    observed, replicated = [], []
    for fitted, sd in fitted_readings(design, draws.thinned(_REPLICATES)):
        replicate = fitted + design.covariance.colour(rng.normal(0, sd))
        observed.append(statistics(design.marker, fitted, sd))
        replicated.append(statistics(replicate, fitted, sd))

    table = _against_replicates(np.array(observed), np.array(replicated))
    checks = table.loc[[*CHECKED_CENTILES.values(), "runs"]].set_axis([*CHECKED_CENTILES, "runs"])
    by_centile = table.iloc[:-1].drop(columns="side").set_axis(CENTILES)
    return MarkerCheck(by_centile, checks, design.model.noise != Noise.COMMON)


def _against_replicates(observed: Floats, replicated: Floats) -> pd.DataFrame:
    """Return a row for each statistic, from two arrays that are (draw, statistic)."""
    lower, median, upper = np.quantile(replicated, [0.025, 0.5, 0.975], axis=0)
    share_above = (observed > replicated).mean(axis=0)
    tail = _FALSE_ALARMS / (2 * (1 + len(CHECKED_CENTILES)))
    return pd.DataFrame(
        {
            "observed": np.median(observed, axis=0),
            "estimate": median,
            "lower": lower,
            "upper": upper,
            "side": np.select([share_above > 1 - tail, share_above < tail], [1, -1], 0),
        },
        [*CENTILES, "runs"],
    )
