"""The adjoint of the whitening for many points z that share one factor, each with its weight.

With W the sum of the weights, and v̄ and M the weighted sums of v and zv', ``whitening.py``'s become

    ∂r = L⁻ᵀ(Wu + v̄)      ∂Λ = −L⁻ᵀ S L⁻¹,  S = sym(½WI + ½Wuu' + uv̄' + Φ(M))

See docs/mathematics.md#each-subjects-integral.
"""

from tbwiv_core.engines.kernels.jit import inline, kernel
from tbwiv_core.engines.kernels.simd import Pack, packs, splat
from tbwiv_core.engines.kernels.whitening import upper_times
from tbwiv_core.engines.kernels.work_arrays import WorkArrays
from tbwiv_core.engines.laplace.kernels.arrays import Scratch


@inline
def add_point(work: WorkArrays, scratch: Scratch) -> None:
    """Add the current point's v and zv' to the sums. ``work.d_effects`` already has its weight."""
    inverse = packs(work.inverse)
    d_effects = packs(work.d_effects)
    z = packs(scratch.z)
    sum_zv = packs(scratch.sum_zv)
    for j in range(len(z)):
        v = splat(0.0)
        for k in range(j + 1):
            v += inverse[j, k] * d_effects[k]
        packs(scratch.sum_v)[j] += v
        for m in range(j, len(z)):
            sum_zv[m, j] += z[m] * v


@kernel
def mixture_adjoint(
    total_weight: Pack, full_matrix: bool, work: WorkArrays, scratch: Scratch
) -> Pack:
    """Fill in ∂r and ∂Λ as ``whiten_adjoint`` does, and return the derivative in log σ.

    ``total_weight`` is W. The sum M is overwritten.
    """
    inverse = packs(work.inverse)
    u = packs(work.u)
    inner = packs(scratch.sum_zv)
    solved_u = packs(work.solved_u)
    solved_v = packs(work.solved_v)
    d_precision = packs(work.d_precision)
    upper_times(inverse, u, solved_u)
    upper_times(inverse, packs(scratch.sum_v), solved_v)

    d_log_noise = splat(0.0)
    for m in range(len(u)):  # M becomes (½WI + Φ(M)) L⁻¹
        d_log_noise += total_weight * (1.0 - u[m] * u[m]) + inner[m, m]
        inner[m, m] = 0.5 * (inner[m, m] + total_weight)
        for k in range(m + 1):
            value = splat(0.0)
            for n in range(k, m + 1):
                value += inner[m, n] * inverse[n, k]
            inner[m, k] = value

    for j in range(len(u)):
        for k in range(0 if full_matrix else j, j + 1):
            both = (
                solved_u[j] * (total_weight * solved_u[k] + solved_v[k]) + solved_u[k] * solved_v[j]
            )
            for m in range(j, len(u)):
                both += inverse[m, j] * inner[m, k] + inverse[m, k] * inner[m, j]
            d_precision[j, k] = d_precision[k, j] = -0.5 * both
        d_log_noise += 2 * packs(work.precision)[j] * d_precision[j, j]
    for j in range(len(u)):
        solved_u[j] *= total_weight
    return d_log_noise
