"""A linear mixed model, fitted by maximum likelihood from its sufficient statistics.

    y_i = X_i β + Z_i L z_i + ε_i,    Z_i = X_i T,    z_i ~ N(0, I),    ε_i ~ N(0, σ²I)

In the code, ``span`` is the given matrix T, and ``factor`` is L, the root of the random effects'
covariance. The marker y is standardised.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tbwiv_core.basis.face import cross_products, summing_matrix
from tbwiv_core.common.arrays import Floats, Ints

_LEAST_GAIN = 0.005  # in log-likelihood, for another step to be worth taking
_MOST_STEPS = 500
_HOPELESS_STEPS = 50  # a target is given up once it is this many of the last gain away
_LEAST_NOISE = 1e-6  # of the marker's variance


class SufficientStatistics(NamedTuple):
    """All that the likelihood needs of the data.

    Subjects with the same visit times form a group, and the first axis of each array is the group.
    """

    subjects: Floats  # how many the group has
    gram: Floats  # X'X, of one of them
    moment: Floats  # Σ X'y
    second_moment: Floats  # Σ X'y y'X
    squares: float  # y'y, of everyone
    visits: int

    @classmethod
    def of(cls, subject: Ints, rows: Floats, marker: Floats) -> "SufficientStatistics":
        """Sum the data, which have one entry or row a visit. ``rows`` is X."""
        summing = summing_matrix(subject)
        grams = cross_products(summing, rows, rows)
        moments = summing @ (rows * marker[:, None])
        as_bytes = grams.reshape(len(grams), -1).view(f"V{grams[0].nbytes}").ravel()
        _, examples, group = np.unique(as_bytes, return_index=True, return_inverse=True)
        pooling = summing_matrix(group)
        return cls(
            subjects=pooling.sum(axis=1),
            gram=grams[examples],
            moment=pooling @ moments,
            second_moment=cross_products(pooling, moments, moments),
            squares=float(marker @ marker),
            visits=len(marker),
        )


class _Projected(NamedTuple):
    """The sufficient statistics on the subjects' splines Z. The steps of EM need little more."""

    full: SufficientStatistics  # those on X
    total_gram: Floats  # X'X, of everyone
    cross: Floats  # Z'X
    gram: Floats  # Z'Z
    moment: Floats  # Σ Z'y
    second_moment: Floats  # Σ Z'y y'Z

    @classmethod
    def of(cls, sums: SufficientStatistics, span: Floats) -> "_Projected":
        cross = span.T @ sums.gram
        return cls(
            full=sums,
            total_gram=np.tensordot(sums.subjects, sums.gram, 1),
            cross=cross,
            gram=cross @ span,
            moment=sums.moment @ span,
            second_moment=span.T @ sums.second_moment @ span,
        )

    def residual_sums(self, beta: Floats) -> tuple[Floats, float]:
        """Return each group's Σ Z'r r'Z, and everyone's r'r, for the residuals r = y − Xβ."""
        full = self.full
        fitted = _stacked_product(self.cross, beta[:, None])[:, :, 0]
        midway = self.moment - full.subjects[:, None] * fitted / 2
        correction = midway[:, :, None] * fitted[:, None, :]
        squares = full.squares - (2 * full.moment.sum(axis=0) - self.total_gram @ beta) @ beta
        return self.second_moment - correction - correction.mT, squares


@dataclass(frozen=True, eq=False)
class Marginal:
    """The marginal log-likelihood of β, with z integrated out, at one L and σ².

    It is constant + β'score − β'information β / 2. Given the data, z_i has its group's
    ``variance``, and its mean is that group's ``gain`` times Z_i'(y_i − X_i β).
    """

    constant: float
    score: Floats
    information: Floats
    variance: Floats
    gain: Floats

    @classmethod
    def of(cls, sums: _Projected, factor: Floats, noise_variance: float) -> "Marginal":
        """Integrate z out, by the Woodbury identity."""
        full = sums.full
        scaled_gram = _stacked_product(sums.gram, factor / noise_variance)
        precision = np.eye(len(factor)) + factor.T @ scaled_gram
        variance = np.linalg.inv(precision)
        gain = _stacked_product(variance, factor.T / noise_variance)
        shrinkage = factor @ gain

        misfit = full.squares - np.vdot(sums.second_moment, shrinkage)
        log_determinant = full.subjects @ np.linalg.slogdet(precision)[1]
        normaliser = full.visits * np.log(2 * np.pi * noise_variance)
        shrunk = (shrinkage @ sums.cross).reshape(-1, len(sums.total_gram))
        cross = (full.subjects[:, None, None] * sums.cross).reshape(shrunk.shape)
        return cls(
            constant=-(normaliser + log_determinant + misfit / noise_variance) / 2,
            score=(full.moment.sum(axis=0) - sums.moment.ravel() @ shrunk) / noise_variance,
            information=(sums.total_gram - cross.T @ shrunk) / noise_variance,
            variance=variance,
            gain=gain,
        )

    def best_mean(self, directions: Floats) -> tuple[Floats, float]:
        """Return the generalised least-squares c in β = directions c, and its log-likelihood."""
        score = self.score @ directions
        coefficients = np.linalg.lstsq(directions.T @ self.information @ directions, score)[0]
        return coefficients, float(self.constant + score @ coefficients / 2)


def maximise(
    statistics: SufficientStatistics, span: Floats, ridge: float = 0.0, to_beat: float = -np.inf
) -> tuple[Floats, float, Marginal]:
    """Return the L and σ² of greatest likelihood, and the marginal likelihood of β at them.

    The method is parameter-expanded EM, and ``ridge`` is a prior precision for L. Its gains shrink
    from step to step, so it gives up on a log-likelihood ``to_beat`` that is many of them away.
    """
    sums = _Projected.of(statistics, span)
    factor: Floats = np.eye(span.shape[1])
    noise_variance = 0.5
    previous = -np.inf
    for step in range(_MOST_STEPS + 1):
        marginal = Marginal.of(sums, factor, noise_variance)
        beta, log_likelihood = marginal.best_mean(np.eye(len(span)))
        worthwhile = max(_LEAST_GAIN, (to_beat - log_likelihood) / _HOPELESS_STEPS)
        if log_likelihood - previous < worthwhile or step == _MOST_STEPS:
            break
        previous = log_likelihood
        factor, noise_variance = _em_step(sums, marginal, beta, ridge * noise_variance)
    return factor, noise_variance, marginal


def _em_step(
    sums: _Projected, marginal: Marginal, beta: Floats, penalty: float
) -> tuple[Floats, float]:
    """Return the next L and σ²: regress the residuals on z, and give z a unit variance again.

    ``penalty`` is the ridge of that regression.
    """
    size = sums.gram.shape[-1]
    subjects = sums.full.subjects
    second_moment, squares = sums.residual_sums(beta)
    with_z = second_moment @ marginal.gain.mT
    z_squared = subjects[:, None, None] * marginal.variance + marginal.gain @ with_z

    normal = np.tensordot(sums.gram, z_squared, (0, 0)).swapaxes(1, 2).reshape(size**2, -1)
    moments = with_z.sum(axis=0).ravel()
    slopes = np.linalg.solve(normal + penalty * np.eye(size**2), moments)
    explained = slopes @ (moments + penalty * slopes)
    noise_variance = max((squares - explained) / sums.full.visits, _LEAST_NOISE)
    z_root = np.linalg.cholesky(z_squared.sum(axis=0) / subjects.sum())
    return slopes.reshape(size, size) @ z_root, noise_variance


def _stacked_product(stack: Floats, matrix: Floats) -> Floats:
    """Return ``stack @ matrix`` by one product, where NumPy would take one for each group."""
    return (stack.reshape(-1, len(matrix)) @ matrix).reshape(*stack.shape[:2], -1)
