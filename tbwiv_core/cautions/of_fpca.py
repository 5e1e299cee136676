"""Cautions for when an FPCA's eigenvalues do not mean what they seem to."""

import numpy as np
import pandas as pd

from tbwiv_core.basis.fpca import Fpca, evaluate
from tbwiv_core.common.codes import Caution
from tbwiv_core.common.notices import Notice, present
from tbwiv_core.common.text import agreeing, counted
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.exploration.misfit import FAR_MORE, excess_noise

_SHAPES = 4  # the polynomials, up to a cubic, in which subjects might differ
_LEAST_Z = 3.0  # above which subjects clearly differ in a shape
# A stretch is empty with at most this number or this share of the readings, whichever is more.
_FEW_READINGS = 3
_FEW_SHARE = 0.001
_EMPTY_SHARE = 0.3  # of the span


def fpca_cautions(result: Fpca, visits: pd.DataFrame) -> list[Notice]:
    """Return the cautions about an FPCA, given the visits that it was computed from."""
    return present(only_noise(result, visits), _empty_stretch(result, visits))


def only_noise(result: Fpca, visits: pd.DataFrame) -> Notice | None:
    """Say so if one subject's readings are no more alike than different subjects' are.

    For each shape, residuals are multiplied by it, and the products of each subject's pairs are
    summed. Under pure noise that sum has mean 0, and random signs give its variance.
    """
    times = visits["time"].to_numpy(float)
    start, stop = result.mean.domain_range[0]
    residuals = visits["marker"].to_numpy() - evaluate(result.mean, times)[0]
    shapes = np.polynomial.legendre.legvander(2 * (times - start) / (stop - start) - 1, _SHAPES - 1)
    terms = pd.DataFrame(residuals[:, None] * shapes)
    subject = visits["subject"].to_numpy()
    sums = terms.groupby(subject).sum()
    squares = (terms**2).groupby(subject).sum()
    fourths = (terms**4).groupby(subject).sum()
    z = (sums**2 - squares).sum() / np.sqrt(2 * (squares**2 - fourths).sum())
    if z.max() > _LEAST_Z:
        return None
    return Notice(
        Caution.ONLY_NOISE,
        "These readings show no clear difference between subjects beyond noise, so the components "
        "may be chance.",
    )


def face_misfit(cohort: Cohort, result: Fpca) -> Notice | None:
    """Say so if FACE counts far more as noise than the learned P-spline does."""
    if result.method != "face":
        return None
    excess = excess_noise(cohort, result.noise_variance)
    if not excess > FAR_MORE:  # it is NaN if the visits are too few to say
        return None
    return Notice(
        Caution.FPCA_MISFIT,
        f"FACE's error variance is {excess:.1f} times that of a more flexible model, so these "
        "components may miss real bends.",
        "Try the adaptive covariance too.",
    )


def _empty_stretch(result: Fpca, visits: pd.DataFrame) -> Notice | None:
    """Warn if a long stretch at either end of the curves has hardly any readings.

    An eigenvalue is a variance integrated over time, so it grows with the span.
    """
    times = np.sort(visits["time"].to_numpy(float))
    start, stop = result.mean.domain_range[0]
    few = max(_FEW_READINGS, round(_FEW_SHARE * len(times)))
    first, last = times[few], times[-1 - few]
    ends = [
        (stop - last, f"after {last:.3g}", (times > last).sum(), f"run to {stop:.3g}"),
        (first - start, f"before {first:.3g}", (times < first).sum(), f"start at {start:.3g}"),
    ]
    length, when, count, reach = max(ends)  # the longer of the two
    if length < _EMPTY_SHARE * (stop - start):
        return None
    readings = f"Only {counted(count, 'reading')}" if count else "No reading"
    return Notice(
        Caution.EMPTY_STRETCH,
        f"{readings} {agreeing(max(count, 1), 'comes', 'come')} {when}, yet the curves {reach}. "
        f"That stretch is {length / (stop - start):.0%} of the span, so it sways the eigenvalues "
        "and the PVE.",
        "Check for a mistyped time." if count else "",
    )
