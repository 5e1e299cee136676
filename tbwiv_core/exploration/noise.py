"""What was learned of the noise, in the user's units."""

import numpy as np
import pandas as pd

from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.model.noise.learned import Learned
from tbwiv_core.model.noise.visits import Visits
from tbwiv_core.model.scales import Scales

_GROUPS = 20
_POINTS = 101

_LARGE_FACTOR = 1.5  # of the noise's SD, between the ends of the level's range


def size_by_time(cohort: Cohort, learned: Learned) -> pd.DataFrame:
    """A typical subject's ``sd`` by ``time``, at the usual level, in equal groups of visits."""
    scales, pattern = Scales.of(cohort), learned.pattern
    visits = Visits.of(cohort, scales, pattern.habits)
    of_covariates = (
        visits.covariates
        @ pattern.coefficients[len(pattern.coefficients) - visits.covariates.shape[1] :]
    )
    log_variance = pattern.apart_from_level(visits) - of_covariates
    table = pd.DataFrame({"time": visits.time, "log": log_variance - log_variance.mean()})
    groups = table.groupby((_GROUPS * (table["time"].rank(method="min") - 1)) // len(table)).mean()
    time = scales.origin + scales.time_unit * groups["time"]
    return pd.DataFrame({"time": time, "sd": _sd(scales, learned, groups["log"].to_numpy())})


def size_by_level(cohort: Cohort, learned: Learned) -> pd.DataFrame:
    """The same by ``level``, at the usual time."""
    scales, pattern = Scales.of(cohort), learned.pattern
    usual = pattern.of_level(Visits.of(cohort, scales, pattern.habits).marker).mean()
    knots = pattern.size.level_knots
    sd = _sd(scales, learned, pattern.of_level(knots) - usual)
    return pd.DataFrame({"level": scales.user_marker(knots), "sd": sd})


def correlation_by_gap(cohort: Cohort, learned: Learned) -> pd.DataFrame:
    """The ``correlation`` of successive errors, by the ``gap`` between them."""
    gap = np.linspace(0, 4, _POINTS)
    memory = learned.pattern.memory * Scales.of(cohort).time_unit
    return pd.DataFrame({"gap": memory * gap, "correlation": learned.pattern.share * np.exp(-gap)})


def lasting(cohort: Cohort, learned: Learned) -> float | None:
    """The time in which that correlation halves, if there is any."""
    pattern = learned.pattern
    return (
        float(np.log(2) * pattern.memory * Scales.of(cohort).time_unit) if pattern.share else None
    )


def _sd(scales: Scales, learned: Learned, log_variance: np.ndarray) -> np.ndarray:
    return scales.marker_unit * np.sqrt(learned.variance * np.exp(log_variance))


def level_factor(learned: Learned) -> float:
    """Return the noise's SD at the 95th percentile of the level, over that at the 5th."""
    log_variances = learned.pattern.coefficients[learned.pattern.size.of_level]
    inset = min(1, (len(log_variances) - 1) // 2)
    return float(np.exp((log_variances[-1 - inset] - log_variances[inset]) / 2))


def follows_the_level(learned: Learned) -> bool:
    """Whether the noise is much larger at one end of the level's range than at the other."""
    factor = level_factor(learned)
    return max(factor, 1 / factor) >= _LARGE_FACTOR
