"""The mean and covariance of sparse curves by maximum likelihood.

In the model of ``likelihood.py``, X holds the mean's cubic B-splines. The subjects' splines, X T,
lie in their span, and their covariance LL' is unstructured. Nothing is smoothed, so curvature keeps
its spread.
"""

import math
from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from tbwiv_core.basis.likelihood import Sums, maximise
from tbwiv_core.basis.orthogonal import orthogonal_basis
from tbwiv_core.basis.splines import (
    DEGREE,
    Basis,
    Domain,
    Moments,
    clamped_bsplines,
    uniform_bsplines,
)
from tbwiv_core.common.arrays import Floats, Ints
from tbwiv_core.common.errors import InputError

MOST_PIECES = 8
PSPLINE_SIZE = 13
_PSPLINE_SHARE = 0.999
PSPLINE_RIDGE = 10.0**-2  # a precision for L, which holds only where the visits say nothing


# Multiplies rows by V^(−1/2), where the noise's covariance is σ²V.
Whiten = Callable[[Floats], Floats]


def fit_mixed(
    subject: Ints, time: Floats, marker: Floats, domain: Domain, whiten: Whiten = np.asarray
) -> Moments:
    """BIC gives subjects' splines 1 to 8 equal pieces. The mean's may be halved, and again."""
    standard, best = whiten((marker - marker.mean()) / marker.std()), None
    splines = cache(partial(equal_pieces, domain))
    is_determined = cache(lambda pieces: _is_determined(splines(pieces), time))
    for pieces in range(1, MOST_PIECES + 1):
        halvings = range(math.ceil(math.log2(MOST_PIECES / pieces)) + 1)
        if finer := [*filter(is_determined, (pieces * 2**each for each in halvings))]:
            means = list(map(splines, finer))
            sums = Sums.of(subject, whiten(means[-1](time)), standard)
            best = _better(best, sums, splines(pieces), means)
    if not best:
        raise InputError(f"Adaptive FPCA needs at least {DEGREE + 2} distinct visit times.")
    return _moments(subject, time, marker, best.own, best.mean, whiten=whiten)


def fit_on_pspline(subject: Ints, time: Floats, marker: Floats, domain: Domain) -> Moments:
    mean, span = pspline_bases(time, domain)
    return _moments(subject, time, marker, mean.mixed(span), mean, PSPLINE_RIDGE)


def pspline_bases(time: Floats, domain: Domain) -> tuple[Basis, Floats]:
    """X, and T: a line and the P-spline's wiggles, or as many as the visit times can fix."""
    span = orthogonal_basis((0, 1), PSPLINE_SIZE, _PSPLINE_SHARE).after_line().coefficients
    return uniform_bsplines(domain, PSPLINE_SIZE), span[:, : len(np.unique(time)) - 1]


def _moments(
    subject: Ints,
    time: Floats,
    marker: Floats,
    own: Basis,
    mean: Basis,
    ridge: float = 0.0,
    whiten: Whiten = np.asarray,
) -> Moments:
    centre, unit = marker.mean(), marker.std()
    sums = Sums.of(subject, whiten(mean(time)), whiten((marker - centre) / unit))
    factor, noise, marginal = maximise(sums, mean.coefficients_of(own), ridge)
    beta = centre + unit * marginal.best_mean(np.eye(mean.size))[0]
    return Moments(mean.mixed(beta[:, None]), own, unit**2 * factor @ factor.T, unit**2 * noise)


def equal_pieces(domain: Domain, pieces: int) -> Basis:
    return clamped_bsplines(domain, np.linspace(*domain, pieces + 1)[1:-1].tolist())


def _is_determined(bsplines: Basis, time: Floats) -> bool:
    """Whether the visit times fix every coefficient, with one to spare for the noise."""
    rows = bsplines(np.unique(time))
    return len(rows) > np.linalg.matrix_rank(rows, rtol=1e-5) == bsplines.size


class _Choice(NamedTuple):
    bic: float
    own: Basis
    mean: Basis


def _better(best: _Choice | None, sums: Sums, own: Basis, means: list[Basis]) -> _Choice:
    """Each mean is tried at the covariance that suits the last, whose ``sums`` these are."""
    finest, covariances = means[-1], own.size * (own.size + 1) / 2
    penalties = [(mean.size + covariances) * np.log(sums.subjects.sum()) for mean in means]
    to_beat = (min(penalties) - best.bic) / 2 if best else -np.inf
    marginal = maximise(sums, finest.coefficients_of(own), to_beat=to_beat)[2]
    found = [
        _Choice(penalty - 2 * marginal.best_mean(finest.coefficients_of(mean))[1], own, mean)
        for mean, penalty in zip(means, penalties, strict=True)
    ]
    return min([best, *found] if best else found, key=lambda choice: choice.bic)
