"""The marker submodel's statistics for one block, in terms of its independent effects.

With a loading C the effects' design is ZC; without one it is Z.
"""

from tbwiv_core.arrays import Floats
from tbwiv_core.engines.builtin.jit import kernel
from tbwiv_core.engines.builtin.problem import Marker
from tbwiv_core.engines.builtin.simd import packs, splat
from tbwiv_core.engines.builtin.workbench import Workbench


@kernel
def residual_sum_of_squares(marker: Marker, theta: Floats, weight: float, d_theta: Floats) -> float:
    """‖y − Xβ‖² over all visits. Adds the gradient of −½ ``weight`` times that."""
    result = marker.yy
    for j in range(len(marker.xy)):
        pull = marker.xy[j]
        for k in range(len(marker.xy)):
            pull -= marker.xx[j, k] * theta[k]
        result -= theta[j] * (marker.xy[j] + pull)
        d_theta[j] += weight * pull
    return result


@kernel
def fill_statistics(
    marker: Marker, block: int, theta: Floats, loaded: bool, work: Workbench
) -> None:
    """``gram`` = C'Z'ZC and ``moment`` = C'Z'(y − Xβ)."""
    zz, zx, zy = packs(marker.zz), packs(marker.zx), packs(marker.zy)
    residual, zz_loading = packs(work.residual), packs(work.zz_loading)
    gram, moment, loading = packs(work.gram), packs(work.moment), work.loading
    basis, effects = loading.shape

    for j in range(basis):
        value = zy[block, j]
        for k in range(zx.shape[2]):
            value -= zx[block, j, k] * theta[k]
        residual[j] = value

    if not loaded:
        for j in range(basis):
            moment[j] = residual[j]
            for k in range(j + 1):
                gram[j, k] = zz[block, j, k]
        return

    for e in range(effects):
        value = splat(0.0)
        for j in range(basis):
            value += loading[j, e] * residual[j]
            product = splat(0.0)
            for k in range(basis):
                if loading[k, e] != 0:
                    product += zz[block, j, k] * loading[k, e]
            zz_loading[j, e] = product
        moment[e] = value
        for f in range(e + 1):
            value = splat(0.0)
            for j in range(basis):
                value += loading[j, e] * zz_loading[j, f]
            gram[e, f] = value


@kernel
def fill_coefficients(block: int, loaded: bool, work: Workbench) -> None:
    """``coefficients`` = C b."""
    effects, coefficients = packs(work.effects), packs(work.coefficients)
    for j in range(len(coefficients)):
        if loaded:
            coefficients[j] = splat(0.0)
            for e in range(effects.shape[1]):
                coefficients[j] += work.loading[j, e] * effects[block, e]
        else:
            coefficients[j] = effects[block, j]


@kernel
def coefficients_adjoint(block: int, loaded: bool, work: Workbench) -> None:
    effects, d_effects = packs(work.effects), packs(work.d_effects)
    d_coefficients, d_loading = packs(work.d_coefficients), packs(work.d_loading_lanes)
    for e in range(len(d_effects)):
        if loaded:
            d_effects[e] = splat(0.0)
            for j in range(len(d_coefficients)):
                d_effects[e] += work.loading[j, e] * d_coefficients[j]
                d_loading[j, e] += d_coefficients[j] * effects[block, e]
        else:
            d_effects[e] = d_coefficients[e]


@kernel
def statistics_adjoint(
    marker: Marker, block: int, weight: float, loaded: bool, work: Workbench
) -> None:
    """Carry ∂r = ``centre`` + ``tilt`` and ∂Λ back to β and C. ``weight`` is 1/σ²."""
    zx, centre, tilt = packs(marker.zx), packs(work.centre), packs(work.tilt)
    residual, zz_loading = packs(work.residual), packs(work.zz_loading)
    d_precision, d_loading = packs(work.d_precision), packs(work.d_loading_lanes)
    d_theta = packs(work.d_theta)
    basis, effects = work.loading.shape

    for j in range(basis):
        if loaded:
            d_residual = splat(0.0)
            for e in range(effects):
                d_moment = weight * (centre[e] + tilt[e])
                d_residual += work.loading[j, e] * d_moment
                value = residual[j] * d_moment
                for f in range(effects):
                    value += 2 * weight * zz_loading[j, f] * d_precision[f, e]
                d_loading[j, e] += value
        else:
            d_residual = weight * (centre[j] + tilt[j])
        for k in range(zx.shape[2]):
            d_theta[k] -= zx[block, j, k] * d_residual
