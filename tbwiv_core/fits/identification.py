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

TIMES_FOR_CURVATURE = 7  # distinct visit times, in the whole cohort
_LEAST_WITH_FOUR_VISITS = 0.2  # of the subjects
_LEAST_WIDTH = 0.2  # times 1/√events, which is about the standard error of a log ratio per SD
LEAST_RELIABILITY = 0.1  # below it, the readings hardly measure the variability
WIDEST_RANGE = 10  # the upper 95% limit of a hazard ratio per SD, over the lower
# That ratio of limits, where the readings hardly measure the variability. The posterior then has a
# long tail, which chains that seem to have converged can understate by half.
_WIDE_RANGE = 3
LONG_CHAIN = 1200  # iterations of each chain, which only a second round reaches
AMPLE_ITERATIONS = 2500
UNMIXED_ESS = 25  # of the association. Below it, long chains have not mixed
_NEARLY_MIXED_ESS = 100  # half of what is wanted, so another round or two should converge
_BINS = 100
_BANDWIDTH = 3  # bins
_LEAST_SHARE = 0.1  # of the draws, for a mode to count
_DEEPEST_VALLEY = 0.5  # as a share of the lower mode's height


class Unidentified(StrEnum):
    """The reasons for which an association with variability is not identified."""

    FEW_TIMES = "few visit times"
    NO_SPREAD = "no spread"
    TWO_SIGNS = "two signs"
    UNMEASURED = "unmeasured"
    UNBOUNDED = "unbounded"


def why_its_posterior_is_uninformative(
    log_ratios: Floats, cohort: Cohort, reliability: Callable[[], float]
) -> Unidentified | None:
    """Return why the posterior's shape leaves the association not identified, if it does.

    ``log_ratios`` are draws of the log hazard ratio per SD, and are judged however well the chains
    mixed. ``reliability`` takes a moment, so it is called only if the answer depends on it.
    """
    if has_no_spread(log_ratios.std(), cohort.counts["events"]):
        return Unidentified.NO_SPREAD
    if has_two_signs(log_ratios):
        return Unidentified.TWO_SIGNS
    if not _is_wide_about_zero(log_ratios):
        return None
    return Unidentified.UNMEASURED if reliability() < LEAST_RELIABILITY else None


def has_not_mixed(ess: float, iterations: int) -> bool:
    """Return whether chains of this length should by now have a greater ESS of the association."""
    least_ess = _NEARLY_MIXED_ESS if iterations >= AMPLE_ITERATIONS else UNMIXED_ESS
    return iterations >= LONG_CHAIN and ess < least_ess


def why_chains_do_not_mix(log_ratios: Floats, reliability: float) -> Unidentified | None:
    """Return the cause in the data, if any, for long chains that have not settled.

    ``log_ratios`` is (chain, draw). Chains that have not met would widen the range of them all, so
    each is taken by itself.
    """
    if reliability < LEAST_RELIABILITY:
        return Unidentified.UNMEASURED
    limits = np.quantile(log_ratios, [0.025, 0.975], axis=1)
    ranges = np.ptp(limits, axis=0)
    return Unidentified.UNBOUNDED if ranges.max() > np.log(WIDEST_RANGE) else None


def has_few_times(cohort: Cohort) -> bool:
    """Return whether the cohort's visits are at too few distinct times to show a bend."""
    return cohort.visits["time"].nunique() < TIMES_FOR_CURVATURE


def has_no_spread(sd_of_log_ratio: float, events: int) -> bool:
    """Return whether subjects seem not to differ in a term, judging by its log ratio per SD.

    If the term's SD is nearly 0, that ratio is far surer than so many events allow.
    """
    return sd_of_log_ratio < _LEAST_WIDTH / events**0.5


def _is_wide_about_zero(log_ratios: Floats) -> bool:
    """Return whether the 95% interval is wide and allows either sign."""
    lower, upper = np.quantile(log_ratios, [0.025, 0.975])
    return bool(lower < 0 < upper and upper - lower > np.log(_WIDE_RANGE))


def has_two_signs(log_ratios: Floats) -> bool:
    """Return whether these draws have a mode on each side of 0, with a deep valley between them."""
    draws = log_ratios.ravel()
    counts, edges = np.histogram(draws, _BINS, range=tuple(np.quantile(draws, [0.005, 0.995])))
    kernel = np.exp(-(np.arange(-4 * _BANDWIDTH, 4 * _BANDWIDTH + 1) ** 2) / (2 * _BANDWIDTH**2))
    density = np.convolve(counts, kernel, mode="same")
    is_positive = edges[:-1] + edges[1:] > 0
    if is_positive.all() or not is_positive.any():
        return False

    negative_mode = np.where(is_positive, 0, density).argmax()
    positive_mode = np.where(is_positive, density, 0).argmax()
    valley = negative_mode + density[negative_mode : positive_mode + 1].argmin()
    share_below = counts[:valley].sum() / counts.sum()
    is_deep = density[valley] < _DEEPEST_VALLEY * min(
        density[negative_mode], density[positive_mode]
    )
    return bool(is_deep and _LEAST_SHARE < share_below < 1 - _LEAST_SHARE)


def has_weak_curvature(cohort: Cohort) -> bool:
    """Return whether the visits can barely show a bend.

    That is a ground for caution, but does not by itself make a fit not identified.
    """
    return has_few_times(cohort) or share_with_four_visits(cohort) < _LEAST_WITH_FOUR_VISITS


def share_with_four_visits(cohort: Cohort) -> float:
    """Return the share of subjects who have at least four visits."""
    return float(np.mean(cohort.visits.groupby("subject")["time"].nunique() >= 4))
