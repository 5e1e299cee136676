"""Tables and numbers that describe the learned noise, in the user's units."""

import numpy as np
import pandas as pd

from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.model.noise.learned import LearnedModel
from tbwiv_core.model.noise.visits import ScaledVisits
from tbwiv_core.model.scales import Scales

_GROUPS = 20
_POINTS = 101

_LARGE_FACTOR = 1.5  # of the noise's SD, between the ends of the level's range


def size_by_time(cohort: Cohort, learned: LearnedModel) -> pd.DataFrame:
    """Return a typical subject's noise ``sd`` by ``time``, at the usual level.

    Each row is the average over a group of visits, and the groups are of about equal size.
    """
    scales = Scales.of(cohort)
    pattern = learned.pattern
    visits = ScaledVisits.of(cohort, scales, pattern.habits)
    first_covariate = len(pattern.coefficients) - visits.covariates.shape[1]
    covariates_part = visits.covariates @ pattern.coefficients[first_covariate:]
    log_variance = pattern.log_variance_without_level(visits) - covariates_part

    table = pd.DataFrame({"time": visits.time, "log": log_variance - log_variance.mean()})
    rank = table["time"].rank(method="min") - 1
    means = table.groupby((_GROUPS * rank) // len(table)).mean()
    time = scales.origin + scales.time_unit * means["time"]
    return pd.DataFrame({"time": time, "sd": _user_sd(scales, learned, means["log"].to_numpy())})


def size_by_level(cohort: Cohort, learned: LearnedModel) -> pd.DataFrame:
    """Return a typical subject's noise ``sd`` by ``level``, at the usual time."""
    scales = Scales.of(cohort)
    pattern = learned.pattern
    visits = ScaledVisits.of(cohort, scales, pattern.habits)
    usual = pattern.log_variance_of_level(visits.marker).mean()
    knots = pattern.size.level_knots
    sd = _user_sd(scales, learned, pattern.log_variance_of_level(knots) - usual)
    return pd.DataFrame({"level": scales.user_marker(knots), "sd": sd})


def correlation_by_gap(cohort: Cohort, learned: LearnedModel) -> pd.DataFrame:
    """Return the ``correlation`` of successive errors, by the ``gap`` in time between them."""
    gap = np.linspace(0, 4, _POINTS)  # in units of the pattern's memory
    memory = learned.pattern.memory * Scales.of(cohort).time_unit
    return pd.DataFrame({"gap": memory * gap, "correlation": learned.pattern.share * np.exp(-gap)})


def correlation_half_life(cohort: Cohort, learned: LearnedModel) -> float | None:
    """Return the time in which the errors' correlation halves, or None if they have none."""
    pattern = learned.pattern
    if not pattern.share:
        return None
    return float(np.log(2) * pattern.memory * Scales.of(cohort).time_unit)


def _user_sd(scales: Scales, learned: LearnedModel, log_variance: np.ndarray) -> np.ndarray:
    """Return the noise's SD in the user's unit, from its log variance relative to σ²."""
    return scales.marker_unit * np.sqrt(learned.variance * np.exp(log_variance))


def level_factor(learned: LearnedModel) -> float:
    """Return the noise's SD at the 95th percentile of the level, over that at the 5th."""
    log_variances = learned.pattern.coefficients[learned.pattern.size.level_columns]
    inset = min(1, (len(log_variances) - 1) // 2)  # skip the outer knots, unless ties left only two
    return float(np.exp((log_variances[-1 - inset] - log_variances[inset]) / 2))


def follows_the_level(learned: LearnedModel) -> bool:
    """Return whether the noise is much larger at one end of the level's range than at the other."""
    factor = level_factor(learned)
    return max(factor, 1 / factor) >= _LARGE_FACTOR
