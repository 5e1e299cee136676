"""The mean and covariance of sparse curves by maximum likelihood.

    y_i = X_i β + X_i T L z_i + ε_i,    z_i ~ N(0, I),    ε_i ~ N(0, σ²I)

X holds the mean's cubic B-splines. The subjects' splines, X T, lie in their span, and their
covariance LL' is unstructured. Nothing is smoothed, so curvature keeps its spread.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tbwiv_core.basis.face import by_subject, cross_products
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
_LEAST_GAIN = 0.005  # in log-likelihood, for another step to be worth taking
_MOST_STEPS = 500
_LEAST_NOISE = 1e-6  # of the marker's variance


# Multiplies rows by V^(−1/2), where the noise's covariance is σ²V.
Whiten = Callable[[Floats], Floats]


def fit_mixed(
    subject: Ints, time: Floats, marker: Floats, domain: Domain, whiten: Whiten = np.asarray
) -> Moments:
    """BIC gives subjects' splines 1 to 8 equal pieces. The mean's may be halved, and again."""
    standard, candidates = (marker - marker.mean()) / marker.std(), []
    for pieces in range(1, MOST_PIECES + 1):
        own = equal_pieces(domain, pieces)
        means = [
            equal_pieces(domain, pieces * 2**halvings)
            for halvings in range(math.ceil(math.log2(MOST_PIECES / pieces)) + 1)
        ]
        if means := [mean for mean in means if _is_determined(mean, time)]:
            candidates += _candidates(subject, time, standard, own, means, whiten)
    if not candidates:
        raise InputError(f"Adaptive FPCA needs at least {DEGREE + 2} distinct visit times.")
    own, mean = min(candidates, key=lambda candidate: candidate[0])[1:]
    return _moments(subject, time, marker, own, mean, whiten=whiten)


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
    sums = _Sums.of(subject, whiten(mean(time)), whiten((marker - centre) / unit))
    factor, noise, marginal = _maximise(sums, mean.coefficients_of(own), ridge)
    beta = centre + unit * marginal.best_mean(np.eye(mean.size))[0]
    return Moments(mean.mixed(beta[:, None]), own, unit**2 * factor @ factor.T, unit**2 * noise)


def equal_pieces(domain: Domain, pieces: int) -> Basis:
    return clamped_bsplines(domain, np.linspace(*domain, pieces + 1)[1:-1].tolist())


def _is_determined(bsplines: Basis, time: Floats) -> bool:
    """Whether the visit times fix every coefficient, with one to spare for the noise."""
    rows = bsplines(np.unique(time))
    return len(rows) > np.linalg.matrix_rank(rows, rtol=1e-5) == bsplines.size


def _candidates(
    subject: Ints, time: Floats, marker: Floats, own: Basis, means: list[Basis], whiten: Whiten
) -> list[tuple[float, Basis, Basis]]:
    """Each mean with its BIC, at the covariance that is best for the finest, which is the last."""
    finest = means[-1]
    sums = _Sums.of(subject, whiten(finest(time)), whiten(marker))
    marginal, found = _maximise(sums, finest.coefficients_of(own))[2], []
    for mean in means:
        log_likelihood = marginal.best_mean(finest.coefficients_of(mean))[1]
        parameters = mean.size + own.size * (own.size + 1) / 2
        bic = parameters * np.log(sums.subjects.sum()) - 2 * log_likelihood
        found.append((bic, own, mean))
    return found


class _Sums(NamedTuple):
    """Sufficient statistics. Subjects with the same visit times share a row of each array."""

    subjects: Floats  # how many
    gram: Floats  # X'X, of one of them
    first: Floats  # Σ X'y
    second: Floats  # Σ X'y y'X
    squares: float  # y'y, of everyone
    visits: int

    @classmethod
    def of(cls, subject: Ints, rows: Floats, marker: Floats) -> "_Sums":
        total = by_subject(subject)
        grams, group = np.unique(cross_products(total, rows, rows), axis=0, return_inverse=True)
        moments, pooled = total @ (rows * marker[:, None]), by_subject(group.ravel())
        second = cross_products(pooled, moments, moments)
        return cls(
            pooled.sum(axis=1), grams, pooled @ moments, second, float(marker @ marker), len(marker)
        )

    def less(self, beta: Floats) -> "_Sums":
        """The same for the residuals y − Xβ."""
        fitted = self.gram @ beta
        first = self.first - self.subjects[:, None] * fitted
        mixed = (self.first + first)[:, :, None] * fitted[:, None, :] / 2
        squares = self.squares - (self.first + first).sum(axis=0) @ beta
        return self._replace(first=first, second=self.second - mixed - mixed.mT, squares=squares)


@dataclass(frozen=True, eq=False)
class _Marginal:
    """With z integrated out, the log-likelihood is constant + β'score − β'information β / 2.

    Given the data, z_i has this ``variance``, and the mean ``gain`` X_i'(y_i − X_i β).
    """

    constant: float
    score: Floats
    information: Floats
    variance: Floats
    gain: Floats

    @classmethod
    def of(cls, sums: _Sums, loading: Floats, noise: float) -> "_Marginal":
        reach = sums.gram @ loading
        precision = np.eye(loading.shape[1]) + loading.T @ reach / noise
        variance = np.linalg.inv(precision)
        gain = variance @ loading.T / noise
        explained = reach @ gain
        misfit = sums.squares - np.vdot(loading.T @ sums.second, gain)
        spread = sums.subjects @ np.linalg.slogdet(precision)[1]
        return cls(
            -(sums.visits * np.log(2 * np.pi * noise) + spread + misfit / noise) / 2,
            (sums.first - np.matvec(explained, sums.first)).sum(axis=0) / noise,
            np.tensordot(sums.subjects, sums.gram - explained @ sums.gram, 1) / noise,
            variance,
            gain,
        )

    def best_mean(self, span: Floats) -> tuple[Floats, float]:
        """Generalised least squares for β = span c. Returns c, and the log-likelihood."""
        score = self.score @ span
        coefficients = np.linalg.lstsq(span.T @ self.information @ span, score)[0]
        return coefficients, float(self.constant + score @ coefficients / 2)


def _maximise(sums: _Sums, span: Floats, ridge: float = 0.0) -> tuple[Floats, float, _Marginal]:
    """L and σ², by parameter-expanded EM. ``span`` is T."""
    size, own_gram = span.shape[1], span.T @ sums.gram @ span
    factor, noise, previous = np.eye(size), 0.5, -np.inf
    for step in range(_MOST_STEPS + 1):
        marginal = _Marginal.of(sums, span @ factor, noise)
        beta, log_likelihood = marginal.best_mean(np.eye(len(span)))
        if log_likelihood - previous < _LEAST_GAIN or step == _MOST_STEPS:
            break
        previous, residuals = log_likelihood, sums.less(beta)

        # Regress the residuals on z, and then give z a unit variance again.
        with_z = residuals.second @ marginal.gain.mT
        z_squared = sums.subjects[:, None, None] * marginal.variance + marginal.gain @ with_z
        normal = np.tensordot(own_gram, z_squared, (0, 0)).swapaxes(1, 2).reshape(size**2, -1)
        moments = (span.T @ with_z.sum(axis=0)).ravel()
        slopes = np.linalg.solve(normal + ridge * noise * np.eye(size**2), moments)
        explained = slopes @ (moments + ridge * noise * slopes)
        noise = max((residuals.squares - explained) / sums.visits, _LEAST_NOISE)
        spread = np.linalg.cholesky(z_squared.sum(axis=0) / sums.subjects.sum())
        factor = slopes.reshape(size, size) @ spread
    return factor, noise, marginal
