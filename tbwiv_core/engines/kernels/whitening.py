"""A subject's effects, written through their posterior given the marker alone.

With Ω the effects' diagonal prior precision, and ``gram`` and ``moment`` from ``marker.py``:

    Λ = gram/σ² + Ω = LL'      r = moment/σ²      u = L⁻¹r      b = L⁻ᵀ(u + z)

This is an exact change of variables from b to z. It adds ½log|Ω| − log|L| + ½u'u − ½z'z to
log N(y | Xβ, σ²I), so NUTS sees a standard normal tilted by one survival term, however many visits
the subject has. With g = ∂survival/∂b and v = L⁻¹g, the adjoints are

    ∂z = v − z      ∂r = L⁻ᵀ(u + v)      ∂Λ = −L⁻ᵀ S L⁻¹,  S = sym(½I + ½uu' + uv' + Φ(zv'))

where Φ keeps the lower triangle and halves the diagonal.

See docs/mathematics.md#whitened-effects and #gradients.
"""

from tbwiv_core.engines.kernels.jit import inline, kernel
from tbwiv_core.engines.kernels.simd import Pack, Packs, log, packs, splat, sqrt
from tbwiv_core.engines.kernels.work_arrays import WorkArrays


@kernel
def factorise(noise_precision: Pack, work: WorkArrays) -> Pack:
    """Fill in L⁻¹ and u, and return ½log|Ω| − log|L| + ½u'u. ``noise_precision`` is 1/σ²."""
    result = -0.5 * log(_cholesky(noise_precision, work))
    u = packs(work.u)
    lower_times(packs(work.inverse), packs(work.moment), noise_precision, u)
    for j in range(len(u)):
        result += 0.5 * u[j] * u[j]
    return result


@inline
def fill_effects(z: Packs, block: int, work: WorkArrays) -> Pack:
    """Fill in b, and return −½z'z."""
    inverse = packs(work.inverse)
    u = packs(work.u)
    result = splat(0.0)
    for j in range(len(u)):
        result -= 0.5 * z[j] * z[j]
        value = splat(0.0)
        for k in range(j, len(u)):
            value += inverse[k, j] * (u[k] + z[k])
        packs(work.effects)[block, j] = value
    return result


@kernel
def whiten_adjoint(z: Packs, d_z: Packs, block: int, full_matrix: bool, work: WorkArrays) -> Pack:
    """Fill in ∂z, ∂Λ and the two parts of ∂r, and return the derivative in log σ.

    The parts are ``solved_u`` and ``solved_v``. Unless ``full_matrix``, only ∂Λ's diagonal is
    filled.
    """
    inverse = packs(work.inverse)
    u = packs(work.u)
    v = packs(work.v)
    precision, d_precision = packs(work.precision), packs(work.d_precision)
    lower_times(inverse, packs(work.d_effects), splat(1.0), v)
    upper_times(inverse, u, packs(work.solved_u))
    upper_times(inverse, v, packs(work.solved_v))

    # −2[tr(∂Λ gram)/σ² + r'∂r], where gram/σ² = Λ − Ω, tr(∂Λ Λ) = −tr S and r'∂r = u'(u + v).
    d_log_noise = splat(0.0)
    for j in range(len(u)):
        d_z[block, j] = v[j] - z[block, j]
        d_precision[j, j] = 0.0 - _sandwich(z, block, j, j, work)
        for k in range(j if full_matrix else 0):
            both = _sandwich(z, block, j, k, work) + _sandwich(z, block, k, j, work)
            d_precision[j, k] = d_precision[k, j] = -0.5 * both
        d_log_noise += 1.0 - u[j] * u[j] + z[block, j] * v[j] + 2 * precision[j] * d_precision[j, j]
    return d_log_noise


@inline
def _cholesky(noise_precision: Pack, work: WorkArrays) -> Pack:
    """Fill in L and L⁻¹ row by row, and return |Λ|/|Ω|."""
    gram = packs(work.gram)
    precision = packs(work.precision)
    factor, inverse = packs(work.factor), packs(work.inverse)
    determinant = splat(1.0)
    for j in range(len(precision)):
        pivot = noise_precision * gram[j, j] + precision[j]
        for k in range(j):
            value = noise_precision * gram[j, k]
            for m in range(k):
                value -= factor[j, m] * factor[k, m]
            factor[j, k] = value = value * inverse[k, k]
            pivot -= value * value
        determinant *= pivot / precision[j]
        inverse[j, j] = 1.0 / sqrt(pivot)
        for k in range(j):
            value = splat(0.0)
            for m in range(k, j):
                value -= factor[j, m] * inverse[m, k]
            inverse[j, k] = value * inverse[j, j]
    return determinant


@inline
def _sandwich(z: Packs, block: int, j: int, k: int, work: WorkArrays) -> Pack:
    """Return entry (j, k) of L⁻ᵀ(½I + ½uu' + uv' + Φ(zv'))L⁻¹, by a running sum."""
    inverse = packs(work.inverse)
    v = packs(work.v)
    solved_u, solved_v = packs(work.solved_u), packs(work.solved_v)
    result = solved_u[j] * (0.5 * solved_u[k] + solved_v[k])
    running = splat(0.0)
    for m in range(k, len(v)):
        step = v[m] * inverse[m, k]
        result += inverse[m, j] * (0.5 * inverse[m, k] + z[block, m] * (running + 0.5 * step))
        running += step
    return result


@inline
def lower_times(lower: Packs, vector: Packs, scale: Pack, result: Packs) -> None:
    """Write ``scale`` · ``lower`` @ ``vector`` to ``result``, for a lower triangular matrix."""
    for j in range(len(vector)):
        value = splat(0.0)
        for k in range(j + 1):
            value += lower[j, k] * vector[k]
        result[j] = scale * value


@inline
def upper_times(lower: Packs, vector: Packs, result: Packs) -> None:
    """Write ``lower``.T @ ``vector`` to ``result``, for a lower triangular matrix."""
    for j in range(len(vector)):
        value = splat(0.0)
        for k in range(j, len(vector)):
            value += lower[k, j] * vector[k]
        result[j] = value
