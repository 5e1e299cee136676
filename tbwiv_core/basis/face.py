"""FACE: fast covariance estimation for sparse curves (Xiao, Li, Checkley and Crainiceanu, 2018).

The mean and the covariance are both P-splines. Below, b(t) is the vector of B-splines, ``rows``
holds b(t) for each visit, and ``summing`` is the matrix that sums visits' rows by subject.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from tbwiv_core.basis.splines import Basis, Domain, Moments, difference_penalty, uniform_bsplines
from tbwiv_core.common.arrays import Floats, Ints

BASIS_SIZE = 10
_VISITS_AT_ONCE = 100_000
_MEAN_PENALTIES = np.exp(np.linspace(-20, 20, 100))
_COVARIANCE_PENALTIES = np.exp(np.arange(-3.0, 11.0))


def face_bsplines(domain: Domain) -> Basis:
    """Return FACE's B-splines, which span the domain and 0.1% more at either end."""
    margin = 0.001 * (domain[1] - domain[0])
    return uniform_bsplines((domain[0] - margin, domain[1] + margin), BASIS_SIZE)


def fit_face(subject: Ints, time: Floats, marker: Floats, domain: Domain) -> Moments:
    """Estimate the curves' mean and covariance, and the noise's variance, by FACE.

    It smooths the readings, and then the products of their residuals. The arrays have one entry a
    visit, and subjects are numbered from 0.
    """
    bsplines = face_bsplines(domain)
    rows = bsplines(time)
    summing = summing_matrix(subject)
    mean = _smooth_mean(rows, marker, summing)
    covariance, noise_variance = _smooth_covariance(rows, marker - rows @ mean, summing)
    values, vectors = np.linalg.eigh(covariance)
    covariance = (vectors * values.clip(min=0)) @ vectors.T  # now positive semi-definite
    return Moments(bsplines.mixed(mean[:, None]), bsplines, covariance, noise_variance)


def summing_matrix(subject: Ints, subjects: int | None = None) -> sparse.csr_array:
    """Return the (subject, visit) matrix that sums visits' rows into subjects' rows."""
    visits = np.arange(len(subject))
    shape = None if subjects is None else (subjects, len(subject))
    return sparse.csr_array((np.ones(len(subject)), (subject, visits)), shape)


def cross_products(summing: sparse.csr_array, left: Floats, right: Floats) -> Floats:
    """Return each subject's left'right, as (subject, left's column, right's column).

    ``left`` and ``right`` have one row a visit, and ``summing`` sums such rows by subject.
    """
    return np.stack([summing @ (column[:, None] * right) for column in left.T], axis=1)


def _smooth_mean(rows: Floats, marker: Floats, summing: sparse.csr_array) -> Floats:
    """Return the mean's B-spline coefficients. Subjects count equally, whatever their visits."""
    grams = cross_products(summing, rows, rows)
    weights = 1 / summing.sum(axis=1)
    gram = np.tensordot(weights, grams, 1)
    if np.linalg.matrix_rank(gram, hermitian=True, rtol=1e-12) < BASIS_SIZE:
        gram = gram + 1e-6 * np.eye(BASIS_SIZE)
    return _penalised_fit(
        gram,
        summing @ (rows * marker[:, None]),
        lambda coefficients: grams @ coefficients,
        weights,
        difference_penalty(BASIS_SIZE),
        _MEAN_PENALTIES,
        unpenalised=2,
    )


def _smooth_covariance(
    rows: Floats, residual: Floats, summing: sparse.csr_array
) -> tuple[Floats, float]:
    """Return Θ and σ² in E r_j r_k = b(t_j)'Θ b(t_k) + σ²[j = k], where r is the residual.

    This is a regression X a = z, with a row for each subject's pairs of visits j ≤ k. Its
    coefficients a are Θ's upper triangle and then σ².

    No pair is listed. The Θ part of a row is symmetric in j and k, so a sum over j ≤ k is half the
    sum over all pairs, which factorises, plus half the sum over j = k.
    """
    duplication = _duplication_matrix(BASIS_SIZE)
    same_visit = _products_at_one_visit(rows)
    grams = cross_products(summing, rows, rows)
    subjects = len(grams)

    def moments_of(all_pairs: Floats, noiseless: Floats, observed: Floats) -> Floats:
        """Return X_i'z_i, as (subject, coefficient).

        ``all_pairs`` is Σ_jk z_jk b_j b_k' without the noise. ``noiseless`` and ``observed`` are
        each visit's z_jj, without the noise and with it.
        """
        diagonal = ((summing * (observed - noiseless / 2)) @ same_visit).toarray()
        theta_moments = all_pairs.reshape(subjects, -1) @ duplication / 2 + diagonal
        return np.column_stack([theta_moments, summing @ observed])

    def theta_of(coefficients: Floats) -> Floats:
        return (duplication @ coefficients[:-1]).reshape(BASIS_SIZE, BASIS_SIZE)

    def times_gram(coefficients: Floats) -> Floats:
        """Return X_i'X_i a, as (subject, coefficient)."""
        variance = same_visit @ coefficients[:-1]
        all_pairs = grams @ theta_of(coefficients) @ grams
        return moments_of(all_pairs, variance, variance + coefficients[-1])

    sums = summing @ (rows * residual[:, None])
    moments = moments_of(sums[:, :, None] * sums[:, None, :], residual**2, residual**2)
    gram = _gram_of_pairs(grams, same_visit, duplication)

    roughness = np.kron(np.eye(BASIS_SIZE), difference_penalty(BASIS_SIZE))
    penalty = np.zeros_like(gram)
    penalty[:-1, :-1] = duplication.T @ roughness @ duplication
    weights = np.ones(subjects)
    best = _penalised_fit(gram, moments, times_gram, weights, penalty, _COVARIANCE_PENALTIES)
    return theta_of(best), float(best[-1])


def _gram_of_pairs(grams: Floats, same_visit: sparse.csr_array, duplication: Floats) -> Floats:
    """Return X'X for the regression of ``_smooth_covariance``, with a small ridge.

    ``grams`` holds each subject's Σ_j b_j b_j'.
    """
    flat = grams.reshape(len(grams), -1)
    products = (flat.T @ flat).reshape((BASIS_SIZE,) * 4)
    kronecker = products.swapaxes(1, 2).reshape(len(duplication), -1)
    noise_column = sparse.csr_array(np.ones((same_visit.shape[0], 1)))
    with_noise = sparse.hstack([same_visit, noise_column], "csr")
    gram = (with_noise.T @ with_noise).toarray()
    gram[:-1, :-1] += (duplication.T @ kronecker @ duplication - gram[:-1, :-1]) / 2
    gram += 1e-6 * np.linalg.eigvalsh(gram)[-1] * np.eye(len(gram))
    return gram


def _products_at_one_visit(rows: Floats) -> sparse.csr_array:
    """Return the rows that give b(t)'Θ b(t) from Θ's upper triangle.

    Only four B-splines reach any one time, so ten entries of a row are not 0.
    """
    first, second = np.triu_indices(BASIS_SIZE)
    twice = np.where(first == second, 1, 2)
    parts = np.array_split(rows, 1 + len(rows) // _VISITS_AT_ONCE)
    blocks = [sparse.csr_array(part[:, first] * part[:, second] * twice) for part in parts]
    return sparse.vstack(blocks, "csr")


def _penalised_fit(
    gram: Floats,
    moments: Floats,
    times_gram: Callable[[Floats], Floats],
    weights: Floats,
    penalty: Floats,
    candidates: Floats,
    *,
    unpenalised: int = 0,
) -> Floats:
    """Return the coefficients a that minimise Σ ω_i‖z_i − X_i a‖² + λ a'Qa.

    λ is the candidate of least leave-one-subject-out error. That error is the first-order one, less
    the constant Σ‖z_i‖².

    Args:
        gram: Σ ω_i X_i'X_i.
        moments: X_i'z_i, one row a subject.
        times_gram: The function from a to X_i'X_i a, one row a subject.
        weights: ω.
        penalty: Q.
        candidates: The values of λ to try.
        unpenalised: How many of Q's eigenvalues are 0, but for rounding.
    """
    values, vectors = np.linalg.eigh(gram)
    inverse_root = (vectors / np.sqrt(values)) @ vectors.T
    roughness, rotation = np.linalg.eigh(inverse_root @ penalty @ inverse_root)
    roughness[:unpenalised] = 0
    transform = inverse_root @ rotation
    unshrunk = weights @ moments @ transform

    def solve(smoothing: float) -> tuple[float, Floats]:
        """Return the leave-one-subject-out error at this λ, and the coefficients."""
        shrinkage = 1 / (1 + smoothing * roughness)
        coefficients = transform @ (shrinkage * unshrunk)
        fitted = times_gram(coefficients)
        misfit = (fitted - 2 * moments).sum(axis=0) @ coefficients
        optimism = weights @ ((moments - fitted) @ transform) ** 2 @ shrinkage
        return misfit + 2 * optimism, coefficients

    _, best = min(map(solve, candidates), key=lambda solution: solution[0])
    return best


def _duplication_matrix(size: int) -> Floats:
    """Return the matrix that turns a symmetric matrix's upper triangle into all its entries."""
    first, second = np.triu_indices(size)
    matrix = np.zeros((size, size, len(first)))
    matrix[first, second, np.arange(len(first))] = 1
    matrix[second, first, np.arange(len(first))] = 1
    return matrix.reshape(size * size, -1)
