"""FACE: the mean and covariance of sparse curves (Xiao, Li, Checkley and Crainiceanu, 2018)."""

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
    margin = 0.001 * (domain[1] - domain[0])
    return uniform_bsplines((domain[0] - margin, domain[1] + margin), BASIS_SIZE)


def fit_face(subject: Ints, time: Floats, marker: Floats, domain: Domain) -> Moments:
    """Smooth the mean, and then the products of the residuals. Subjects are numbered from 0."""
    bsplines = face_bsplines(domain)
    rows = bsplines(time)
    total = by_subject(subject)
    mean = _smooth_mean(rows, marker, total)
    covariance, noise = _smooth_covariance(rows, marker - rows @ mean, total)
    values, vectors = np.linalg.eigh(covariance)
    covariance = (vectors * values.clip(min=0)) @ vectors.T
    return Moments(bsplines.mixed(mean[:, None]), bsplines, covariance, noise)


def by_subject(subject: Ints, subjects: int | None = None) -> sparse.csr_array:
    """The matrix that sums visits' rows into subjects' rows."""
    visits = np.arange(len(subject))
    shape = None if subjects is None else (subjects, len(subject))
    return sparse.csr_array((np.ones(len(subject)), (subject, visits)), shape)


def cross_products(total: sparse.csr_array, left: Floats, right: Floats) -> Floats:
    """Each subject's left'right, from one row a visit."""
    return np.stack([total @ (column[:, None] * right) for column in left.T], axis=1)


def _smooth_mean(rows: Floats, marker: Floats, total: sparse.csr_array) -> Floats:
    grams = cross_products(total, rows, rows)
    weights = 1 / total.sum(axis=1)
    gram = np.tensordot(weights, grams, 1)
    singular = np.linalg.matrix_rank(gram, hermitian=True, rtol=1e-12) < BASIS_SIZE
    return _smooth(
        gram + singular * 1e-6 * np.eye(BASIS_SIZE),
        total @ (rows * marker[:, None]),
        lambda coefficients: grams @ coefficients,
        weights,
        difference_penalty(BASIS_SIZE),
        _MEAN_PENALTIES,
        unpenalised=2,
    )


def _smooth_covariance(
    rows: Floats, residual: Floats, total: sparse.csr_array
) -> tuple[Floats, float]:
    """Fit E r_j r_k = b(t_j)'Θ b(t_k) + σ²[j = k] to each subject's pairs of visits j ≤ k.

    No pair is listed. The Θ part of a row is symmetric in j and k, so a sum over j ≤ k is half the
    sum over all pairs, which factorises, plus half the sum over j = k.
    """
    unfold = _duplication(BASIS_SIZE)
    same_visit = _products_at_one_visit(rows)
    grams = cross_products(total, rows, rows)
    subjects = len(grams)

    def transposed(all_pairs: Floats, noiseless: Floats, observed: Floats) -> Floats:
        """X_i'z_i, from Σ_jk z_jk b_j b_k' without the noise, and z_jj without and with it."""
        diagonal = ((total * (observed - noiseless / 2)) @ same_visit).toarray()
        return np.column_stack(
            [all_pairs.reshape(subjects, -1) @ unfold / 2 + diagonal, total @ observed]
        )

    def times_gram(coefficients: Floats) -> Floats:
        theta = (unfold @ coefficients[:-1]).reshape(BASIS_SIZE, BASIS_SIZE)
        variance = same_visit @ coefficients[:-1]
        return transposed(grams @ theta @ grams, variance, variance + coefficients[-1])

    sums = total @ (rows * residual[:, None])
    moments = transposed(sums[:, :, None] * sums[:, None, :], residual**2, residual**2)

    flat = grams.reshape(subjects, -1)
    kronecker = (flat.T @ flat).reshape((BASIS_SIZE,) * 4).swapaxes(1, 2).reshape(len(unfold), -1)
    with_noise = sparse.hstack([same_visit, sparse.csr_array(np.ones((len(rows), 1)))], "csr")
    gram = (with_noise.T @ with_noise).toarray()
    gram[:-1, :-1] += (unfold.T @ kronecker @ unfold - gram[:-1, :-1]) / 2
    gram += 1e-6 * np.linalg.eigvalsh(gram)[-1] * np.eye(len(gram))

    penalty = np.zeros_like(gram)
    penalty[:-1, :-1] = (
        unfold.T @ np.kron(np.eye(BASIS_SIZE), difference_penalty(BASIS_SIZE)) @ unfold
    )
    best = _smooth(gram, moments, times_gram, np.ones(subjects), penalty, _COVARIANCE_PENALTIES)
    return (unfold @ best[:-1]).reshape(BASIS_SIZE, BASIS_SIZE), float(best[-1])


def _products_at_one_visit(rows: Floats) -> sparse.csr_array:
    """Return the rows that give b(t)'Θ b(t) from Θ's upper triangle.

    Only four B-splines reach any one time, so ten entries of a row are not 0.
    """
    first, second = np.triu_indices(BASIS_SIZE)
    twice = np.where(first == second, 1, 2)
    parts = np.array_split(rows, 1 + len(rows) // _VISITS_AT_ONCE)
    blocks = [sparse.csr_array(part[:, first] * part[:, second] * twice) for part in parts]
    return sparse.vstack(blocks, "csr")


def _smooth(
    gram: Floats,
    moments: Floats,
    times_gram: Callable[[Floats], Floats],
    weights: Floats,
    penalty: Floats,
    candidates: Floats,
    *,
    unpenalised: int = 0,
) -> Floats:
    """Minimise Σ ω_i‖z_i − X_i a‖² + λ a'Qa, at the λ of least leave-one-subject-out error.

    ``gram`` is Σ ω_i X_i'X_i. ``moments`` holds X_i'z_i and ``times_gram(a)`` gives X_i'X_i a, one
    row a subject. The error is the first-order one, less the constant Σ‖z_i‖².
    """
    values, vectors = np.linalg.eigh(gram)
    inverse_root = (vectors / np.sqrt(values)) @ vectors.T
    stiffness, rotation = np.linalg.eigh(inverse_root @ penalty @ inverse_root)
    stiffness[:unpenalised] = 0
    transform = inverse_root @ rotation
    unshrunk = weights @ moments @ transform

    def solve(smoothing: float) -> tuple[float, Floats]:
        shrinkage = 1 / (1 + smoothing * stiffness)
        coefficients = transform @ (shrinkage * unshrunk)
        fitted = times_gram(coefficients)
        misfit = (fitted - 2 * moments).sum(axis=0) @ coefficients
        optimism = weights @ ((moments - fitted) @ transform) ** 2 @ shrinkage
        return misfit + 2 * optimism, coefficients

    return min(map(solve, candidates), key=lambda solution: solution[0])[1]


def _duplication(size: int) -> Floats:
    """The matrix that turns the upper triangle of a symmetric matrix into all its entries."""
    first, second = np.triu_indices(size)
    matrix = np.zeros((size, size, len(first)))
    matrix[first, second, np.arange(len(first))] = 1
    matrix[second, first, np.arange(len(first))] = 1
    return matrix.reshape(size * size, -1)
