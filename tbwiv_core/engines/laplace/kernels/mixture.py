"""The adjoint of the whitening for many points z that share one factor, each with its weight.

With W the sum of the weights, and v̄ and M the weighted sums of v and zv', ``whitening.py``'s become

    ∂r = L⁻ᵀ(Wu + v̄)      ∂Λ = −L⁻ᵀ S L⁻¹,  S = sym(½WI + ½Wuu' + uv̄' + Φ(M))
"""

from tbwiv_core.engines.kernels.jit import inline, kernel
from tbwiv_core.engines.kernels.simd import Pack, packs, splat
from tbwiv_core.engines.kernels.whitening import upper_times
from tbwiv_core.engines.kernels.workbench import Workbench
from tbwiv_core.engines.laplace.kernels.arrays import Scratch


@inline
def add_point(work: Workbench, scratch: Scratch) -> None:
    """``d_effects`` has been weighted already."""
    inverse, d_effects = packs(work.inverse), packs(work.d_effects)
    z, sum_zv = packs(scratch.z), packs(scratch.sum_zv)
    for j in range(len(z)):
        v = splat(0.0)
        for k in range(j + 1):
            v += inverse[j, k] * d_effects[k]
        packs(scratch.sum_v)[j] += v
        for m in range(j, len(z)):
            sum_zv[m, j] += z[m] * v


@kernel
def mixture_adjoint(share: Pack, whole: bool, work: Workbench, scratch: Scratch) -> Pack:
    """Fill in ∂r and ∂Λ as ``whiten_adjoint`` does, and return the derivative in log σ."""
    inverse, u, inner = packs(work.inverse), packs(work.u), packs(scratch.sum_zv)
    centre, tilt, d_precision = packs(work.centre), packs(work.tilt), packs(work.d_precision)
    upper_times(inverse, u, centre)
    upper_times(inverse, packs(scratch.sum_v), tilt)

    d_log_noise = splat(0.0)
    for m in range(len(u)):  # M becomes (½WI + Φ(M)) L⁻¹
        d_log_noise += share * (1.0 - u[m] * u[m]) + inner[m, m]
        inner[m, m] = 0.5 * (inner[m, m] + share)
        for k in range(m + 1):
            value = splat(0.0)
            for n in range(k, m + 1):
                value += inner[m, n] * inverse[n, k]
            inner[m, k] = value

    for j in range(len(u)):
        for k in range(0 if whole else j, j + 1):
            both = centre[j] * (share * centre[k] + tilt[k]) + centre[k] * tilt[j]
            for m in range(j, len(u)):
                both += inverse[m, j] * inner[m, k] + inverse[m, k] * inner[m, j]
            d_precision[j, k] = d_precision[k, j] = -0.5 * both
        d_log_noise += 2 * packs(work.precision)[j] * d_precision[j, j]
    for j in range(len(u)):
        centre[j] *= share
    return d_log_noise
