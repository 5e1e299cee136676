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
from tbwiv_core.model.noise.covariance import Covariance
from tbwiv_core.model.noise.visits import Visits

_MEAN_RIDGE = 10.0**-2  # a precision for β, which holds only where the visits say nothing
_SMOOTHING_STEPS, _MOST_SMOOTHING, _LEAST_FREEDOM = 3, 1e7, 1e-3
_RIDGE = 1.0  # a precision for L. With less, curves swing where few subjects are left
_NEGLIGIBLE = 0.01  # an effect's SD, against the least noise


class Errors(NamedTuple):
    """Each visit's ε given the readings: its mean, its variance, and that with the one before."""

    mean: Floats
    variance: Floats
    with_before: Floats


class MixedModel:
    """On the model's scale. ``factor`` is L."""

    def __init__(self, visits: Visits, domain: Domain, factor: Floats | None = None) -> None:
        self._bsplines, span = pspline_bases(visits.time, domain)
        self._batches = Batches(visits.subject)
        self._rows = np.column_stack(
            [visits.marker_terms, self._bsplines(visits.time), visits.marker]
        )
        self._covariates = visits.marker_terms.shape[1]
        self._span = np.vstack([np.zeros((self._covariates, span.shape[1])), span])
        self._beta: Floats = np.zeros(len(self._span))
        self._least_noise, self._smoothing = 0.0, 1.0
        bends = np.diff(np.eye(len(self._span))[self._covariates :], 2, axis=0)
        self._penalty, self._penalised = bends.T @ bends, len(bends)
        self.factor = np.eye(span.shape[1]) if factor is None else factor

    @property
    def covariate_effects(self) -> Floats:
        return self._beta[: self._covariates]

    @property
    def mean(self) -> Basis:
        return self._bsplines.mixed(self._beta[self._covariates :, None])

    @property
    def loading(self) -> Basis:
        """The functions that z multiplies, less those directions which have run to nothing."""
        directions, sds, _ = np.linalg.svd(self.factor)
        kept = sds > _NEGLIGIBLE * self._least_noise
        kept[0] = True
        return self._bsplines.mixed(self._span[self._covariates :] @ (directions * sds)[:, kept])

    def step(self, marker: Floats, covariance: Covariance, variances: Floats) -> Errors:
        """β goes to its best and L gains a step. ``variances`` are the σ_i²."""
        self._rows[:, -1], self._least_noise = marker, float(np.sqrt(variances.min()))
        sums, loading = self._batches.grams(covariance.whiten(self._rows)), self._span @ self.factor
        sums /= variances[:, None, None]
        reach = loading.T @ sums[:, :-1]
        unsure = np.linalg.inv(np.eye(len(self.factor)) + reach[:, :, :-1] @ loading)
        gain = unsure @ reach
        marginal = sums.sum(axis=0) - np.tensordot(reach, gain, ((0, 1), (0, 1)))
        information = marginal[:-1, :-1] + _MEAN_RIDGE * np.eye(len(self._beta))
        self._beta = self._smoothed(information, marginal[:-1, -1])

        less_mean = np.r_[-self._beta, 1]
        z, own = gain @ less_mean, self._rows[:, :-1] @ loading
        self._regress(sums[:, :-1], less_mean, z, unsure)
        return _errors(self._batches, own, self._rows @ less_mean, z, unsure)

    def _smoothed(self, information: Floats, score: Floats) -> Floats:
        """Return β, while the penalty's weight moves towards its best (Wood and Fasiolo 2017)."""
        for _ in range(_SMOOTHING_STEPS):
            covariance = np.linalg.inv(information + self._smoothing * self._penalty)
            beta = covariance @ score
            freedom = self._penalised - self._smoothing * np.sum(covariance * self._penalty)
            roughness = beta @ self._penalty @ beta + 1 / _MOST_SMOOTHING
            self._smoothing = float(max(freedom, _LEAST_FREEDOM) / roughness)
        return beta

    def _regress(self, sums: Floats, less_mean: Floats, z: Floats, unsure: Floats) -> None:
        """Regress the residuals on z, and then give z a unit variance again."""
        size, of_span = len(self.factor), self._span.T @ sums
        z_squared = unsure + z[:, :, None] * z[:, None]
        normal = np.tensordot(of_span[:, :, :-1] @ self._span, z_squared, (0, 0))
        normal = normal.swapaxes(1, 2).reshape(size**2, -1) + _RIDGE * np.eye(size**2)
        slopes = np.linalg.solve(normal, ((of_span @ less_mean).T @ z).ravel())
        self.factor = slopes.reshape(size, size) @ np.linalg.cholesky(z_squared.mean(axis=0))


def errors_given(
    batches: Batches, rows: Floats, deviation: Floats, covariance: Covariance, variances: Floats
) -> Errors:
    """With β and L known. ``rows`` are B T L, and ``deviation`` is y − Xβ."""
    sums = batches.grams(covariance.whiten(np.column_stack([rows, deviation])))
    sums /= variances[:, None, None]
    unsure = np.linalg.inv(sums[:, :-1, :-1] + np.eye(rows.shape[1]))
    return _errors(batches, rows, deviation, np.matvec(unsure, sums[:, :-1, -1]), unsure)


def _errors(batches: Batches, rows: Floats, deviation: Floats, z: Floats, unsure: Floats) -> Errors:
    both = batches.times(rows, np.dstack([unsure, z]))
    weighed, fitted = both[:, :-1], both[:, -1]
    return Errors(
        deviation - fitted,
        np.einsum("ij,ij->i", weighed, rows),
        np.r_[0, np.einsum("ij,ij->i", weighed[1:], rows[:-1])],
    )
