"""The mean and covariance of sparse curves, by maximum likelihood.

In the model of ``likelihood.py``, X holds the mean's cubic B-splines. The subjects' splines, X T,
lie in their span, and their covariance LL' is unstructured. Nothing is smoothed, so curvature keeps
its spread between subjects.
"""

import math
from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from tbwiv_core.basis.likelihood import SufficientStatistics, maximise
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

_MOST_PIECES = 8
PSPLINE_SIZE = 13
_PSPLINE_SHARE = 0.999
_PSPLINE_RIDGE = 10.0**-2  # a precision for L, which holds only where the visits say nothing


# Multiplies rows by V^(−1/2), where the noise's covariance is σ²V.
Whiten = Callable[[Floats], Floats]


def fit_mixed(
    subject: Ints, time: Floats, marker: Floats, domain: Domain, whiten: Whiten = np.asarray
) -> Moments:
    """Estimate the mean and covariance for adaptive FPCA, on knots that BIC chooses.

    The subjects' splines have 1 to 8 equal pieces. The mean's spline has the same pieces, or those
    halved once or more. By default the noise is independent, and of one size.
    """
    standardised = whiten((marker - marker.mean()) / marker.std())
    splines = cache(partial(equal_pieces, domain))
    is_determined = cache(lambda pieces: _is_determined(splines(pieces), time))
    best = None
    for pieces in range(1, _MOST_PIECES + 1):
        most_halvings = math.ceil(math.log2(_MOST_PIECES / pieces))
        mean_pieces = [pieces * 2**halvings for halvings in range(most_halvings + 1)]
        mean_bases = [splines(count) for count in mean_pieces if is_determined(count)]
        if mean_bases:
            finest = mean_bases[-1]
            sums = SufficientStatistics.of(subject, whiten(finest(time)), standardised)
            best = _lowest_bic(best, sums, splines(pieces), mean_bases)
    if not best:
        raise InputError(f"Adaptive FPCA needs at least {DEGREE + 2} distinct visit times.")
    return _fit_on_bases(subject, time, marker, best.subject_basis, best.mean_basis, whiten=whiten)


def fit_on_pspline(subject: Ints, time: Floats, marker: Floats, domain: Domain) -> Moments:
    """Estimate the mean and covariance for the learned P-spline, whose bases are fixed."""
    mean_basis, span = pspline_bases(time, domain)
    return _fit_on_bases(subject, time, marker, mean_basis.mixed(span), mean_basis, _PSPLINE_RIDGE)


def pspline_bases(time: Floats, domain: Domain) -> tuple[Basis, Floats]:
    """Return the learned P-spline's B-splines X, and the matrix T that gives subjects' splines.

    Those are a line and the orthogonalised functions, or as many as the visit times can determine.
    """
    span = orthogonal_basis((0, 1), PSPLINE_SIZE, _PSPLINE_SHARE).after_line().coefficients
    return uniform_bsplines(domain, PSPLINE_SIZE), span[:, : len(np.unique(time)) - 1]


def _fit_on_bases(
    subject: Ints,
    time: Floats,
    marker: Floats,
    subject_basis: Basis,
    mean_basis: Basis,
    ridge: float = 0.0,
    whiten: Whiten = np.asarray,
) -> Moments:
    """Fit the model to the standardised marker, and return its moments in the marker's unit."""
    centre, unit = marker.mean(), marker.std()
    standardised = whiten((marker - centre) / unit)
    sums = SufficientStatistics.of(subject, whiten(mean_basis(time)), standardised)
    span = mean_basis.coefficients_of(subject_basis)
    factor, noise_variance, marginal = maximise(sums, span, ridge)
    coefficients, _ = marginal.best_mean(np.eye(mean_basis.size))
    beta = centre + unit * coefficients  # B-splines sum to 1, so each takes the whole centre
    return Moments(
        mean_basis.mixed(beta[:, None]),
        subject_basis,
        unit**2 * factor @ factor.T,
        unit**2 * noise_variance,
    )


def equal_pieces(domain: Domain, pieces: int) -> Basis:
    """Return the clamped B-splines that cut the domain into so many equal pieces."""
    return clamped_bsplines(domain, np.linspace(*domain, pieces + 1)[1:-1].tolist())


def _is_determined(bsplines: Basis, time: Floats) -> bool:
    """Return whether the visit times fix every coefficient, with a time to spare for the noise."""
    rows = bsplines(np.unique(time))
    return len(rows) > np.linalg.matrix_rank(rows, rtol=1e-5) == bsplines.size


class _Candidate(NamedTuple):
    """A choice of knots for the subjects and for the mean, with its BIC."""

    bic: float
    subject_basis: Basis
    mean_basis: Basis


def _lowest_bic(
    best: _Candidate | None,
    sums: SufficientStatistics,
    subject_basis: Basis,
    mean_bases: list[Basis],
) -> _Candidate:
    """Return the candidate of least BIC: the best so far, or this subject basis with some mean.

    The last of ``mean_bases`` is the finest, and ``sums`` are on it. Every mean is tried at the
    covariance that suits that one.
    """
    finest = mean_bases[-1]
    covariance_parameters = subject_basis.size * (subject_basis.size + 1) / 2
    log_subjects = np.log(sums.subjects.sum())
    penalties = [(basis.size + covariance_parameters) * log_subjects for basis in mean_bases]
    to_beat = (min(penalties) - best.bic) / 2 if best else -np.inf
    _, _, marginal = maximise(sums, finest.coefficients_of(subject_basis), to_beat=to_beat)

    candidates = [best] if best else []
    for mean_basis, penalty in zip(mean_bases, penalties, strict=True):
        _, log_likelihood = marginal.best_mean(finest.coefficients_of(mean_basis))
        candidates.append(_Candidate(penalty - 2 * log_likelihood, subject_basis, mean_basis))
    return min(candidates, key=lambda candidate: candidate.bic)
