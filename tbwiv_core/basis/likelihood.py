"""A linear mixed model by maximum likelihood, from its sufficient statistics.

y_i = X_i β + X_i T L z_i + ε_i,    z_i ~ N(0, I),    ε_i ~ N(0, σ²I)
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tbwiv_core.basis.face import by_subject, cross_products
from tbwiv_core.common.arrays import Floats, Ints

_LEAST_GAIN = 0.005  # in log-likelihood, for another step to be worth taking
_MOST_STEPS, _HOPELESS = 500, 50
_LEAST_NOISE = 1e-6  # of the marker's variance


class Sums(NamedTuple):
    """Sufficient statistics. Subjects with the same visit times share a row of each array."""

    subjects: Floats  # how many
    gram: Floats  # X'X, of one of them
    first: Floats  # Σ X'y
    second: Floats  # Σ X'y y'X
    squares: float  # y'y, of everyone
    visits: int

    @classmethod
    def of(cls, subject: Ints, rows: Floats, marker: Floats) -> "Sums":
        total = by_subject(subject)
        grams = cross_products(total, rows, rows)
        as_bytes = grams.reshape(len(grams), -1).view(f"V{grams[0].nbytes}").ravel()
        _, examples, group = np.unique(as_bytes, return_index=True, return_inverse=True)
        moments, pooled = total @ (rows * marker[:, None]), by_subject(group)
        second, squares = cross_products(pooled, moments, moments), float(marker @ marker)
        return cls(
            pooled.sum(axis=1), grams[examples], pooled @ moments, second, squares, len(marker)
        )


class _Projected(NamedTuple):
    """The same for the subjects' splines, Z = XT. The steps of EM need little more."""

    whole: Sums
    total_gram: Floats  # X'X, of everyone
    cross: Floats  # Z'X
    gram: Floats  # Z'Z
    first: Floats  # Σ Z'y
    second: Floats  # Σ Z'y y'Z

    @classmethod
    def of(cls, sums: Sums, span: Floats) -> "_Projected":
        total_gram, cross = np.tensordot(sums.subjects, sums.gram, 1), span.T @ sums.gram
        second = span.T @ sums.second @ span
        return cls(sums, total_gram, cross, cross @ span, sums.first @ span, second)

    def of_residuals(self, beta: Floats) -> tuple[Floats, float]:
        """``second`` and ``squares`` for y − Xβ."""
        whole, fitted = self.whole, _times(self.cross, beta[:, None])[:, :, 0]
        midway = self.first - whole.subjects[:, None] * fitted / 2
        mixed = midway[:, :, None] * fitted[:, None, :]
        squares = whole.squares - (2 * whole.first.sum(axis=0) - self.total_gram @ beta) @ beta
        return self.second - mixed - mixed.mT, squares


@dataclass(frozen=True, eq=False)
class Marginal:
    """With z integrated out, the log-likelihood is constant + β'score − β'information β / 2.

    Given the data, z_i has this ``variance``, and the mean ``gain`` Z_i'(y_i − X_i β).
    """

    constant: float
    score: Floats
    information: Floats
    variance: Floats
    gain: Floats

    @classmethod
    def of(cls, sums: _Projected, factor: Floats, noise: float) -> "Marginal":
        whole = sums.whole
        precision = np.eye(len(factor)) + factor.T @ _times(sums.gram, factor / noise)
        variance = np.linalg.inv(precision)
        gain = _times(variance, factor.T / noise)
        shrinkage = factor @ gain
        misfit = whole.squares - np.vdot(sums.second, shrinkage)
        spread = whole.subjects @ np.linalg.slogdet(precision)[1]
        shrunk = (shrinkage @ sums.cross).reshape(-1, len(sums.total_gram))
        cross = (whole.subjects[:, None, None] * sums.cross).reshape(shrunk.shape)
        return cls(
            -(whole.visits * np.log(2 * np.pi * noise) + spread + misfit / noise) / 2,
            (whole.first.sum(axis=0) - sums.first.ravel() @ shrunk) / noise,
            (sums.total_gram - cross.T @ shrunk) / noise,
            variance,
            gain,
        )

    def best_mean(self, span: Floats) -> tuple[Floats, float]:
        """Generalised least squares for β = span c. Returns c, and the log-likelihood."""
        score = self.score @ span
        coefficients = np.linalg.lstsq(span.T @ self.information @ span, score)[0]
        return coefficients, float(self.constant + score @ coefficients / 2)


def maximise(
    whole: Sums, span: Floats, ridge: float = 0.0, to_beat: float = -np.inf
) -> tuple[Floats, float, Marginal]:
    """L and σ², by parameter-expanded EM. ``span`` is T.

    Its gains shrink, so it gives up on a log-likelihood ``to_beat`` that is many of them away.
    """
    size, sums = span.shape[1], _Projected.of(whole, span)
    factor, noise, previous = np.eye(size), 0.5, -np.inf
    for step in range(_MOST_STEPS + 1):
        marginal = Marginal.of(sums, factor, noise)
        beta, log_likelihood = marginal.best_mean(np.eye(len(span)))
        worthwhile = max(_LEAST_GAIN, (to_beat - log_likelihood) / _HOPELESS)
        if log_likelihood - previous < worthwhile or step == _MOST_STEPS:
            break
        previous, (second, squares) = log_likelihood, sums.of_residuals(beta)

        # Regress the residuals on z, and then give z a unit variance again.
        with_z = second @ marginal.gain.mT
        z_squared = whole.subjects[:, None, None] * marginal.variance + marginal.gain @ with_z
        normal = np.tensordot(sums.gram, z_squared, (0, 0)).swapaxes(1, 2).reshape(size**2, -1)
        moments = with_z.sum(axis=0).ravel()
        slopes = np.linalg.solve(normal + ridge * noise * np.eye(size**2), moments)
        explained = slopes @ (moments + ridge * noise * slopes)
        noise = max((squares - explained) / whole.visits, _LEAST_NOISE)
        spread = np.linalg.cholesky(z_squared.sum(axis=0) / whole.subjects.sum())
        factor = slopes.reshape(size, size) @ spread
    return factor, noise, marginal


def _times(stack: Floats, matrix: Floats) -> Floats:
    """``stack @ matrix`` as one product, where NumPy would take one for each subject."""
    return (stack.reshape(-1, len(matrix)) @ matrix).reshape(*stack.shape[:2], -1)
