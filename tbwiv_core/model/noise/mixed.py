"""The learned P-spline's mixed model under a given noise, one step of its EM at a time.

    y_i = X_i β + B_i T L z_i + ε_i,    z_i ~ N(0, I),    ε_i ~ N(0, σ_i² V_i)

X is the covariates' columns and then the B-splines B. The rest is as in ``basis/likelihood.py``.
The mean has a penalty on its second differences, or it would swing between scheduled visits.
"""

from typing import NamedTuple

import numpy as np

from tbwiv_core.basis.mixed import pspline_bases
from tbwiv_core.basis.splines import Basis, Domain
from tbwiv_core.common.arrays import Floats
from tbwiv_core.model.noise.batches import Batches
from tbwiv_core.model.noise.covariance import NoiseCovariance
from tbwiv_core.model.noise.visits import ScaledVisits

_MEAN_RIDGE = 10.0**-2  # a precision for β, which holds only where the visits say nothing
_SMOOTHING_STEPS = 3
_MOST_SMOOTHING = 1e7
_LEAST_FREEDOM = 1e-3
_RIDGE = 1.0  # a precision for L. With less, curves swing where few subjects are left
_NEGLIGIBLE = 0.01  # an effect's SD, against the least noise


class Errors(NamedTuple):
    """The distribution of each visit's error ε, given the subject's readings."""

    mean: Floats
    variance: Floats
    lag_covariance: Floats  # with the row before, so it means nothing at a subject's first visit


class MixedModel:
    """The mixed model while it is being fitted, on the model's scale. ``factor`` is L."""

    def __init__(self, visits: ScaledVisits, domain: Domain, factor: Floats | None = None) -> None:
        self._bsplines, span = pspline_bases(visits.time, domain)
        self._batches = Batches(visits.subject)
        self._rows = np.column_stack(  # X, and then y
            [visits.marker_terms, self._bsplines(visits.time), visits.marker]
        )
        self._covariates = visits.marker_terms.shape[1]
        self._span = np.vstack([np.zeros((self._covariates, span.shape[1])), span])  # B T = X span
        self._beta: Floats = np.zeros(len(self._span))
        self._least_noise_sd = 0.0

        differences = np.diff(np.eye(len(self._span))[self._covariates :], 2, axis=0)
        self._penalty = differences.T @ differences
        self._penalty_rank = len(differences)
        self._smoothing = 1.0
        self.factor = np.eye(span.shape[1]) if factor is None else factor

    @property
    def covariate_effects(self) -> Floats:
        return self._beta[: self._covariates]

    @property
    def mean(self) -> Basis:
        """The mean curve, as a basis of one function."""
        return self._bsplines.mixed(self._beta[self._covariates :, None])

    @property
    def loading(self) -> Basis:
        """The functions that z multiplies, without the directions whose SD has run to nothing."""
        directions, sds, _ = np.linalg.svd(self.factor)
        kept = sds > _NEGLIGIBLE * self._least_noise_sd
        kept[0] = True
        return self._bsplines.mixed(self._span[self._covariates :] @ (directions * sds)[:, kept])

    def step(self, marker: Floats, covariance: NoiseCovariance, variances: Floats) -> Errors:
        """Move β to its best and L by one step, and return the errors at that β and the old L.

        ``covariance`` is V, and ``variances`` holds each subject's σ_i².
        """
        self._rows[:, -1] = marker
        self._least_noise_sd = float(np.sqrt(variances.min()))
        grams = self._batches.grams(covariance.whiten(self._rows))
        grams /= variances[:, None, None]

        # Integrate z out. ``cross`` holds the products of z's columns with those of X and y.
        loading = self._span @ self.factor
        cross = loading.T @ grams[:, :-1]
        z_covariance = np.linalg.inv(np.eye(len(self.factor)) + cross[:, :, :-1] @ loading)
        gain = z_covariance @ cross
        marginal = grams.sum(axis=0) - np.tensordot(cross, gain, ((0, 1), (0, 1)))
        information = marginal[:-1, :-1] + _MEAN_RIDGE * np.eye(len(self._beta))
        self._beta = self._penalised_beta(information, marginal[:-1, -1])

        to_deviation = np.r_[-self._beta, 1]  # turns a row of X and y into y − Xβ
        z_mean = gain @ to_deviation
        z_rows = self._rows[:, :-1] @ loading
        self._update_factor(grams[:, :-1], to_deviation, z_mean, z_covariance)
        return _errors(self._batches, z_rows, self._rows @ to_deviation, z_mean, z_covariance)

    def _penalised_beta(self, information: Floats, score: Floats) -> Floats:
        """Return β, while the penalty's weight moves towards its best (Wood and Fasiolo 2017)."""
        for _ in range(_SMOOTHING_STEPS):
            covariance = np.linalg.inv(information + self._smoothing * self._penalty)
            beta = covariance @ score
            freedom = self._penalty_rank - self._smoothing * np.sum(covariance * self._penalty)
            roughness = beta @ self._penalty @ beta + 1 / _MOST_SMOOTHING
            self._smoothing = float(max(freedom, _LEAST_FREEDOM) / roughness)
        return beta

    def _update_factor(
        self, grams: Floats, to_deviation: Floats, z_mean: Floats, z_covariance: Floats
    ) -> None:
        """Update L: regress the residuals on z, and then give z a unit variance again."""
        size = len(self.factor)
        projected = self._span.T @ grams
        z_squared = z_covariance + z_mean[:, :, None] * z_mean[:, None]
        normal = np.tensordot(projected[:, :, :-1] @ self._span, z_squared, (0, 0))
        normal = normal.swapaxes(1, 2).reshape(size**2, -1) + _RIDGE * np.eye(size**2)
        slopes = np.linalg.solve(normal, ((projected @ to_deviation).T @ z_mean).ravel())
        self.factor = slopes.reshape(size, size) @ np.linalg.cholesky(z_squared.mean(axis=0))


def conditional_errors(
    batches: Batches,
    z_rows: Floats,
    deviation: Floats,
    covariance: NoiseCovariance,
    variances: Floats,
) -> Errors:
    """Return the distribution of the errors given the readings, where β and L are known.

    ``z_rows`` is B T L and ``deviation`` is y − Xβ, with one row a visit. ``covariance`` is V, and
    ``variances`` holds each subject's σ_i².
    """
    grams = batches.grams(covariance.whiten(np.column_stack([z_rows, deviation])))
    grams /= variances[:, None, None]
    z_covariance = np.linalg.inv(grams[:, :-1, :-1] + np.eye(z_rows.shape[1]))
    z_mean = np.matvec(z_covariance, grams[:, :-1, -1])
    return _errors(batches, z_rows, deviation, z_mean, z_covariance)


def _errors(
    batches: Batches, z_rows: Floats, deviation: Floats, z_mean: Floats, z_covariance: Floats
) -> Errors:
    """Return the distribution of ε = deviation − z_rows z, from that of each subject's z."""
    products = batches.products(z_rows, np.dstack([z_covariance, z_mean]))
    rows_times_covariance, fitted = products[:, :-1], products[:, -1]
    return Errors(
        mean=deviation - fitted,
        variance=np.einsum("ij,ij->i", rows_times_covariance, z_rows),
        lag_covariance=np.r_[0, np.einsum("ij,ij->i", rows_times_covariance[1:], z_rows[:-1])],
    )
