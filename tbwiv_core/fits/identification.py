"""The one rule for when readings cannot settle a model's association with variability.

The association is *not identified* in five cases:

- The visits are at too few distinct times to show a bend.
- Subjects hardly differ in the variability.
- Its posterior has two modes of opposite sign.
- The readings hardly measure the variability, and the posterior is wide and allows either sign.
- Long chains find no one place for it, and there is a cause in the data: the readings hardly
  measure the variability, or the outcomes allow hazard ratios that are tenfold apart.
"""

from collections.abc import Callable
from enum import StrEnum

import numpy as np

from tbwiv_core.common.arrays import Floats
from tbwiv_core.data.cohort.cohort import Cohort

TIMES_FOR_CURVATURE = 7
_LEAST_WITH_FOUR_VISITS = 0.2  # of the subjects
_LEAST_WIDTH = 0.2  # times 1/√events, which is about the standard error of a log ratio per SD
LEAST_RELIABILITY = 0.1
WIDEST_RANGE = 10  # the upper 95% limit of a hazard ratio per SD, over the lower
_WIDE_RANGE = 4  # the same, where the readings hardly measure the variability
_BINS, _BANDWIDTH = 100, 3  # the bandwidth is in bins
_LEAST_SHARE = 0.1  # of the draws, for a mode to count
_DEEPEST_VALLEY = 0.5  # as a share of the lower mode's height


class Unidentified(StrEnum):
    FEW_TIMES = "few visit times"
    NO_SPREAD = "no spread"
    TWO_SIGNS = "two signs"
    UNMEASURED = "unmeasured"
    UNBOUNDED = "unbounded"


def why_its_posterior_is_uninformative(
    log_ratios: Floats, cohort: Cohort, reliability: Callable[[], float]
) -> Unidentified | None:
    """Judge draws of the log hazard ratio per SD by their shape, however well the chains mixed.

    ``reliability`` takes a moment, so it is called only if the answer depends on it.
    """
    if has_no_spread(log_ratios.std(), cohort.counts["events"]):
        return Unidentified.NO_SPREAD
    if has_two_signs(log_ratios):
        return Unidentified.TWO_SIGNS
    if not _is_wide_about_zero(log_ratios):
        return None
    return Unidentified.UNMEASURED if reliability() < LEAST_RELIABILITY else None


def why_it_wanders(log_ratios: Floats, reliability: float) -> Unidentified | None:
    """Return the cause in the data, if any, for long chains that have not settled.

    ``log_ratios`` is (chain, draw). Chains that have not met would widen the range of them all, so
    each is taken by itself.
    """
    if reliability < LEAST_RELIABILITY:
        return Unidentified.UNMEASURED
    ranges = np.ptp(np.quantile(log_ratios, [0.025, 0.975], axis=1), axis=0)
    return Unidentified.UNBOUNDED if ranges.max() > np.log(WIDEST_RANGE) else None


def has_few_times(cohort: Cohort) -> bool:
    return cohort.visits["time"].nunique() < TIMES_FOR_CURVATURE


def has_no_spread(sd_of_log_ratio: float, events: int) -> bool:
    """Whether a log ratio per SD is far surer than so many events allow, as when the SD is 0."""
    return sd_of_log_ratio < _LEAST_WIDTH / events**0.5


def _is_wide_about_zero(log_ratios: Floats) -> bool:
    lower, upper = np.quantile(log_ratios, [0.025, 0.975])
    return bool(lower < 0 < upper and upper - lower > np.log(_WIDE_RANGE))


def has_two_signs(log_ratios: Floats) -> bool:
    """Whether these draws have a mode on each side of 0, with a deep valley between them."""
    draws = log_ratios.ravel()
    counts, edges = np.histogram(draws, _BINS, range=tuple(np.quantile(draws, [0.005, 0.995])))
    kernel = np.exp(-(np.arange(-4 * _BANDWIDTH, 4 * _BANDWIDTH + 1) ** 2) / (2 * _BANDWIDTH**2))
    density = np.convolve(counts, kernel, mode="same")
    is_positive = edges[:-1] + edges[1:] > 0
    if is_positive.all() or not is_positive.any():
        return False

    left = np.where(is_positive, 0, density).argmax()
    right = np.where(is_positive, density, 0).argmax()
    valley = left + density[left : right + 1].argmin()
    share_below = counts[:valley].sum() / counts.sum()
    is_deep = density[valley] < _DEEPEST_VALLEY * min(density[left], density[right])
    return bool(is_deep and _LEAST_SHARE < share_below < 1 - _LEAST_SHARE)


def has_weak_curvature(cohort: Cohort) -> bool:
    """Whether the visits can barely show a bend. It is a ground for caution, and not a state."""
    return has_few_times(cohort) or share_with_four_visits(cohort) < _LEAST_WITH_FOUR_VISITS


def share_with_four_visits(cohort: Cohort) -> float:
    return float(np.mean(cohort.visits.groupby("subject")["time"].nunique() >= 4))
