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
    """Both tables have ``observed``, and the replicates' ``estimate``, ``lower`` and ``upper``.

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
    """None if too few subjects were seen twice. Readings at one time count by their mean."""
    rng = np.random.default_rng(0)
    is_first = np.r_[True, (np.diff(design.subject) != 0) | (np.diff(design.time) != 0)]
    visit, subject = is_first.cumsum() - 1, design.subject[is_first]
    sizes, later = np.bincount(visit), np.flatnonzero(np.diff(subject) == 0) + 1
    subjects, owner, counts = np.unique(subject[later], return_inverse=True, return_counts=True)
    if len(subjects) < LEAST_SUBJECTS:
        return None

    def statistics(readings: Floats, fitted: Floats, sd: Floats) -> Floats:
        means = np.bincount(visit, readings) / sizes
        changes = np.bincount(owner, np.abs(means[later] - means[later - 1])) / counts
        residual = np.bincount(visit, design.covariance.whiten(readings - fitted) / sd) / sizes**0.5
        runs = np.corrcoef(residual[later], residual[later - 1])[0, 1]
        return np.r_[design.model.scales.unit(0) * np.percentile(changes, CENTILES), runs]

    pairs = []
    for fitted, sd in fitted_readings(design, draws.thinned(_REPLICATES)):
        replicate = fitted + design.covariance.colour(rng.normal(0, sd))
        pairs.append([statistics(readings, fitted, sd) for readings in (design.marker, replicate)])
    observed, replicated = np.moveaxis(np.array(pairs), 1, 0)
    lower, middle, upper = np.quantile(replicated, [0.025, 0.5, 0.975], axis=0)
    above = (observed > replicated).mean(axis=0)
    tail = _FALSE_ALARMS / (2 * (1 + len(CHECKED_CENTILES)))
    table = pd.DataFrame(
        {
            "observed": np.median(observed, axis=0),
            "estimate": middle,
            "lower": lower,
            "upper": upper,
            "side": 1 * (above > 1 - tail) - (above < tail),
        },
        [*CENTILES, "runs"],
    )
    checks = table.loc[[*CHECKED_CENTILES.values(), "runs"]].set_axis([*CHECKED_CENTILES, "runs"])
    wobble = table.iloc[:-1].drop(columns="side").set_axis(CENTILES)
    return MarkerCheck(wobble, checks, design.model.noise != Noise.COMMON)
