"""The marker submodel's statistics for one block, in terms of its independent effects.

With a loading C the effects' design is ZC; without one it is Z.
"""

from tbwiv_core.common.arrays import Floats
from tbwiv_core.engines.kernels.jit import inline, kernel
from tbwiv_core.engines.kernels.packed_data import Marker, PackedData
from tbwiv_core.engines.kernels.population import Population
from tbwiv_core.engines.kernels.simd import Pack, packs, splat
from tbwiv_core.engines.kernels.vectors import weighted_sum
from tbwiv_core.engines.kernels.workbench import Workbench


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


@inline
def own_sum_of_squares(packed: PackedData, block: int, theta: Floats, work: Workbench) -> Pack:
    """‖y_i − X_i β‖². It leaves the residuals' products with 1, y, t and the basis in ``pull``."""
    at, squares, pull = packed.population.at, packs(packed.marker.squares)[block], packs(work.pull)
    shift = weighted_sum(packs(packed.survival.marker_covariates)[block], theta)
    tilt = weighted_sum(packs(packed.survival.trend_covariates)[block], theta[at.trend :])
    for j in range(len(squares)):
        own = squares[j]
        pull[j] = own[1] - shift * own[0] - tilt * own[2] - weighted_sum(own[3:], theta[at.mean :])
    return pull[1] - shift * pull[0] - tilt * pull[2] - weighted_sum(pull[3:], theta[at.mean :])


@inline
def own_squares_adjoint(packed: PackedData, block: int, weight: Pack, work: Workbench) -> None:
    """Add the gradient of −½ ``weight`` times that sum."""
    at, pull, d_theta = packed.population.at, packs(work.pull), packs(work.d_theta)
    for k in range(at.trend):
        d_theta[k] += weight * pull[0] * packs(packed.survival.marker_covariates)[block, k]
    for k in range(at.mean - at.trend):
        d_theta[at.trend + k] += (
            weight * pull[2] * packs(packed.survival.trend_covariates)[block, k]
        )
    for k in range(at.noise - at.mean):
        d_theta[at.mean + k] += weight * pull[3 + k]


@kernel
def fill_statistics(
    marker: Marker, block: int, theta: Floats, population: Population, work: Workbench
) -> None:
    """``gram`` = C'Z'ZC and ``moment`` = C'Z'(y − Xβ)."""
    zz, xz, zy = packs(marker.zz), packs(marker.xz), packs(marker.zy)
    residual, zz_loading = packs(work.residual), packs(work.zz_loading)
    gram, moment, loading = packs(work.gram), packs(work.moment), work.loading
    basis, effects = loading.shape

    for j in range(basis):
        residual[j] = zy[block, j]
    for k in range(marker.reach[block]):
        for j in range(basis):
            residual[j] -= xz[block, k, j] * theta[k]

    if not population.loaded:
        for j in range(basis):
            moment[j] = residual[j]
            for k in range(j + 1):
                gram[j, k] = zz[block, j, k]
        return

    for e in range(effects):
        rows = range(e, population.loading_stop[e])
        for j in range(basis):
            value = splat(0.0)
            for k in rows:
                value += zz[block, j, k] * loading[k, e]
            zz_loading[j, e] = value
        value = splat(0.0)
        for j in rows:
            value += loading[j, e] * residual[j]
        moment[e] = value
        for f in range(e + 1):
            value = splat(0.0)
            for j in rows:
                value += loading[j, e] * zz_loading[j, f]
            gram[e, f] = value


@inline
def fill_coefficients(block: int, population: Population, work: Workbench) -> None:
    """``coefficients`` = C b."""
    effects, coefficients = packs(work.effects), packs(work.coefficients)
    for j in range(len(coefficients)):
        coefficients[j] = splat(0.0) if population.loaded else effects[block, j]
    for e in range(effects.shape[1] if population.loaded else 0):
        for j in range(e, population.loading_stop[e]):
            coefficients[j] += work.loading[j, e] * effects[block, e]


@inline
def coefficients_adjoint(block: int, population: Population, work: Workbench) -> None:
    effects, d_effects = packs(work.effects), packs(work.d_effects)
    d_coefficients, d_loading = packs(work.d_coefficients), packs(work.d_loading_lanes)
    for e in range(len(d_effects)):
        value = splat(0.0) if population.loaded else d_coefficients[e]
        for j in range(e, population.loading_stop[e] if population.loaded else 0):
            value += work.loading[j, e] * d_coefficients[j]
            d_loading[j, e] += d_coefficients[j] * effects[block, e]
        d_effects[e] = value


@kernel
def statistics_adjoint(
    marker: Marker, block: int, weight: Pack, population: Population, work: Workbench
) -> None:
    """Carry ∂r = ``centre`` + ``tilt`` and ∂Λ back to β and C. ``weight`` is 1/σ²."""
    xz, centre, tilt = packs(marker.xz), packs(work.centre), packs(work.tilt)
    residual, d_residual = packs(work.residual), packs(work.d_residual)
    zz_loading, d_loading = packs(work.zz_loading), packs(work.d_loading_lanes)
    d_precision, d_theta = packs(work.d_precision), packs(work.d_theta)
    basis, effects = work.loading.shape

    for j in range(basis):
        d_residual[j] = splat(0.0) if population.loaded else weight * (centre[j] + tilt[j])
    for e in range(effects if population.loaded else 0):
        d_moment = weight * (centre[e] + tilt[e])
        for j in range(e, population.loading_stop[e]):
            d_residual[j] += work.loading[j, e] * d_moment
            value = residual[j] * d_moment
            for f in range(effects):
                value += 2 * weight * zz_loading[j, f] * d_precision[f, e]
            d_loading[j, e] += value

    for k in range(marker.reach[block]):
        value = d_theta[k]
        for j in range(basis):
            value -= xz[block, k, j] * d_residual[j]
        d_theta[k] = value
