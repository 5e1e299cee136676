"""The marker submodel's statistics for one block, in terms of its independent effects.

With a loading C the effects' design is ZC; without one it is Z. Here β stands for all of θ that X
multiplies, the mean's coefficients included. See docs/mathematics.md#whitened-effects.
"""

from tbwiv_core.common.arrays import Floats
from tbwiv_core.engines.kernels.jit import inline, kernel
from tbwiv_core.engines.kernels.packed_data import MarkerStatistics, PackedData
from tbwiv_core.engines.kernels.population import PopulationModel
from tbwiv_core.engines.kernels.simd import Pack, packs, splat
from tbwiv_core.engines.kernels.vectors import weighted_sum
from tbwiv_core.engines.kernels.work_arrays import WorkArrays


@kernel
def residual_sum_of_squares(
    marker: MarkerStatistics, theta: Floats, noise_precision: float, d_theta: Floats
) -> float:
    """Return ‖y − Xβ‖² over all visits, and add the gradient of −½ ``noise_precision`` times it."""
    result = marker.yy
    for j in range(len(marker.xy)):
        x_residual = marker.xy[j]
        for k in range(len(marker.xy)):
            x_residual -= marker.xx[j, k] * theta[k]
        result -= theta[j] * (marker.xy[j] + x_residual)
        d_theta[j] += noise_precision * x_residual
    return result


@inline
def subject_sum_of_squares(packed: PackedData, block: int, theta: Floats, work: WorkArrays) -> Pack:
    """Return each subject's ‖y_i − X_i β‖².

    It leaves the residuals' products with 1, y, t and the mean's basis in ``residual_products``.
    """
    at = packed.population.at
    squares = packs(packed.marker.squares)[block]
    products = packs(work.residual_products)
    shift = weighted_sum(packs(packed.survival.marker_covariates)[block], theta)
    trend = weighted_sum(packs(packed.survival.trend_covariates)[block], theta[at.trend :])
    for j in range(len(squares)):
        row = squares[j]
        products[j] = (
            row[1] - shift * row[0] - trend * row[2] - weighted_sum(row[3:], theta[at.mean :])
        )
    return (
        products[1]
        - shift * products[0]
        - trend * products[2]
        - weighted_sum(products[3:], theta[at.mean :])
    )


@inline
def subject_squares_adjoint(packed: PackedData, block: int, weight: Pack, work: WorkArrays) -> None:
    """Add the gradient of −½ ``weight`` · ‖y_i − X_i β‖², after ``subject_sum_of_squares``."""
    at = packed.population.at
    products = packs(work.residual_products)
    d_theta = packs(work.d_theta)
    for k in range(at.trend):
        d_theta[k] += weight * products[0] * packs(packed.survival.marker_covariates)[block, k]
    for k in range(at.mean - at.trend):
        d_theta[at.trend + k] += (
            weight * products[2] * packs(packed.survival.trend_covariates)[block, k]
        )
    for k in range(at.noise - at.mean):
        d_theta[at.mean + k] += weight * products[3 + k]


@kernel
def fill_statistics(
    marker: MarkerStatistics,
    block: int,
    theta: Floats,
    population: PopulationModel,
    work: WorkArrays,
) -> None:
    """Fill in ``gram`` = C'Z'ZC (its lower triangle) and ``moment`` = C'Z'(y − Xβ)."""
    zz = packs(marker.zz)
    xz = packs(marker.xz)
    zy = packs(marker.zy)
    residual = packs(work.residual)
    zz_loading = packs(work.zz_loading)
    gram = packs(work.gram)
    moment = packs(work.moment)
    loading = work.loading
    basis, effects = loading.shape

    for j in range(basis):
        residual[j] = zy[block, j]
    for k in range(marker.xz_rows[block]):
        for j in range(basis):
            residual[j] -= xz[block, k, j] * theta[k]

    if not population.has_loading:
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
def fill_coefficients(block: int, population: PopulationModel, work: WorkArrays) -> None:
    """Fill in ``work.coefficients`` = Cb, the block's coefficients on the subject basis."""
    effects = packs(work.effects)
    coefficients = packs(work.coefficients)
    for j in range(len(coefficients)):
        coefficients[j] = splat(0.0) if population.has_loading else effects[block, j]
    for e in range(effects.shape[1] if population.has_loading else 0):
        for j in range(e, population.loading_stop[e]):
            coefficients[j] += work.loading[j, e] * effects[block, e]


@inline
def coefficients_adjoint(block: int, population: PopulationModel, work: WorkArrays) -> None:
    """Carry ``work.d_coefficients`` back to the effects b and the loading C."""
    effects, d_effects = packs(work.effects), packs(work.d_effects)
    d_coefficients = packs(work.d_coefficients)
    d_loading = packs(work.d_loading_lanes)
    for e in range(len(d_effects)):
        value = splat(0.0) if population.has_loading else d_coefficients[e]
        for j in range(e, population.loading_stop[e] if population.has_loading else 0):
            value += work.loading[j, e] * d_coefficients[j]
            d_loading[j, e] += d_coefficients[j] * effects[block, e]
        d_effects[e] = value


@kernel
def statistics_adjoint(
    marker: MarkerStatistics,
    block: int,
    noise_precision: Pack,
    population: PopulationModel,
    work: WorkArrays,
) -> None:
    """Carry ∂r = ``solved_u`` + ``solved_v`` and ∂Λ back to β and C."""
    xz = packs(marker.xz)
    solved_u = packs(work.solved_u)
    solved_v = packs(work.solved_v)
    residual, d_residual = packs(work.residual), packs(work.d_residual)
    zz_loading = packs(work.zz_loading)
    d_loading = packs(work.d_loading_lanes)
    d_precision = packs(work.d_precision)
    d_theta = packs(work.d_theta)
    basis, effects = work.loading.shape

    for j in range(basis):
        d_residual[j] = (
            splat(0.0) if population.has_loading else noise_precision * (solved_u[j] + solved_v[j])
        )
    for e in range(effects if population.has_loading else 0):
        d_moment = noise_precision * (solved_u[e] + solved_v[e])
        for j in range(e, population.loading_stop[e]):
            d_residual[j] += work.loading[j, e] * d_moment
            value = residual[j] * d_moment
            for f in range(effects):
                value += 2 * noise_precision * zz_loading[j, f] * d_precision[f, e]
            d_loading[j, e] += value

    for k in range(marker.xz_rows[block]):
        value = d_theta[k]
        for j in range(basis):
            value -= xz[block, k, j] * d_residual[j]
        d_theta[k] = value
