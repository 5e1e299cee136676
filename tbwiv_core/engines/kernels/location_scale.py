"""The location-scale model's marker statistics, summed afresh because each visit has its own σ.

The first effect, that of log σ_i, is left as z₀: it has no row in ``gram`` or ``moment``. Given it,
the line's effects have the mean C[:, 0] z₀ and the loading C[:, 1:], and are whitened as usual. In
the code, ``c`` is C, and ``first`` and ``second`` are a visit's entries of ZC for those two
effects. See docs/mathematics.md#whitened-effects.
"""

from tbwiv_core.common.arrays import Floats
from tbwiv_core.engines.kernels.jit import inline, kernel
from tbwiv_core.engines.kernels.packed_data import PackedData, PackedVisits
from tbwiv_core.engines.kernels.population import Layout
from tbwiv_core.engines.kernels.simd import Pack, exp, packs, splat
from tbwiv_core.engines.kernels.vectors import weighted_sum
from tbwiv_core.engines.kernels.work_arrays import WorkArrays


@kernel
def fill_statistics(
    packed: PackedData, block: int, theta: Floats, z0: Pack, work: WorkArrays
) -> Pack:
    """Fill in ``gram`` and ``moment``, and return the sum over visits of −log σ − ½(residual/σ)².

    Both already have each visit's weight 1/σ². log σ_i(0) is left in ``work.log_sd``.
    """
    visits = packed.visits
    at = packed.population.at
    c = work.loading
    intercept, slope = _expected_line(packed, block, theta, z0, work)
    packs(work.log_sd)[0] = (
        theta[at.noise] + c[0, 0] * z0 + _covariate_effect(packed, block, theta, at.noise + 2)
    )

    gram = packs(work.gram)
    moment = packs(work.moment)
    result = splat(0.0)
    for e in range(3):
        moment[e] = splat(0.0)
        for f in range(3):
            gram[e, f] = splat(0.0)
    for visit in range(visits.start[block], visits.start[block + 1]):
        time, residual, log_sd, weight = _visit_values(
            visits, visit, intercept, slope, at, theta, work
        )
        first, second = c[1, 1] + c[2, 1] * time, c[2, 2] * time
        gram[1, 1] += weight * first * first
        gram[2, 1] += weight * first * second
        gram[2, 2] += weight * second * second
        moment[1] += weight * first * residual
        moment[2] += weight * second * residual
        result -= log_sd + 0.5 * weight * residual * residual
    return result


@kernel
def statistics_adjoint(
    packed: PackedData, block: int, theta: Floats, z0: Pack, total_weight: Pack, work: WorkArrays
) -> Pack:
    """Carry ∂r and ∂Λ back to θ and C, and return the derivative in z₀.

    ``total_weight`` is the adjoint of what ``fill_statistics`` returned. ``work.log_sd[1]`` holds
    the survival term's derivative in log σ_i(0).
    """
    visits = packed.visits
    at = packed.population.at
    c = work.loading
    intercept, slope = _expected_line(packed, block, theta, z0, work)
    d_theta = packs(work.d_theta)
    d_c = packs(work.d_loading_lanes)
    d_gram = packs(work.d_precision)
    solved_u, solved_v = packs(work.solved_u), packs(work.solved_v)
    d_moment = solved_u[1] + solved_v[1], solved_u[2] + solved_v[2]

    d_intercept = splat(0.0)
    d_slope = splat(0.0)
    d_log_sd = packs(work.log_sd)[1]
    for visit in range(visits.start[block], visits.start[block + 1]):
        time, residual, _, weight = _visit_values(visits, visit, intercept, slope, at, theta, work)
        first, second = c[1, 1] + c[2, 1] * time, c[2, 2] * time
        d_gram_row = (
            d_gram[1, 1] * first + d_gram[1, 2] * second,
            d_gram[2, 1] * first + d_gram[2, 2] * second,
        )
        d_moment_row = d_moment[0] * first + d_moment[1] * second
        d_weight = (
            d_gram_row[0] * first
            + d_gram_row[1] * second
            + residual * (d_moment_row - 0.5 * total_weight * residual)
        )
        d_visit_sd = -2 * weight * d_weight - total_weight * packs(visits.present)[visit]
        d_fitted = weight * (total_weight * residual - d_moment_row)
        d_first = weight * (2 * d_gram_row[0] + residual * d_moment[0])
        d_c[1, 1] += d_first
        d_c[2, 1] += d_first * time
        d_c[2, 2] += weight * (2 * d_gram_row[1] + residual * d_moment[1]) * time
        d_theta[at.noise + 1] += d_visit_sd * time
        d_log_sd = d_log_sd + d_visit_sd
        d_intercept = d_intercept + d_fitted
        d_slope = d_slope + d_fitted * time

    d_theta[at.mean] += d_intercept
    d_theta[at.mean + 1] += d_slope
    d_theta[at.noise] += d_log_sd
    covariates = packs(packed.survival.marker_covariates)
    for k in range(at.mean - at.trend):
        d_theta[at.trend + k] += d_slope * packs(packed.survival.trend_covariates)[block, k]
    for k in range(at.trend):
        d_theta[k] += d_intercept * covariates[block, k]
        d_theta[at.noise + 2 + k] += d_log_sd * covariates[block, k]
    d_c[0, 0] += d_log_sd * z0
    d_c[1, 0] += d_intercept * z0
    d_c[2, 0] += d_slope * z0
    return c[0, 0] * d_log_sd + c[1, 0] * d_intercept + c[2, 0] * d_slope


@inline
def _expected_line(
    packed: PackedData, block: int, theta: Floats, z0: Pack, work: WorkArrays
) -> tuple[Pack, Pack]:
    """Return the expected intercept and slope of the marker, given z₀."""
    at = packed.population.at
    intercept = (
        theta[at.mean] + work.loading[1, 0] * z0 + _covariate_effect(packed, block, theta, 0)
    )
    trend = weighted_sum(packs(packed.survival.trend_covariates)[block], theta[at.trend :])
    return intercept, theta[at.mean + 1] + work.loading[2, 0] * z0 + trend


@inline
def _covariate_effect(packed: PackedData, block: int, theta: Floats, first: int) -> Pack:
    """Return the marker's covariates times the coefficients that start at ``theta[first]``."""
    return weighted_sum(packs(packed.survival.marker_covariates)[block], theta[first:])


@inline
def _visit_values(
    visits: PackedVisits,
    visit: int,
    intercept: Pack,
    slope: Pack,
    at: Layout,
    theta: Floats,
    work: WorkArrays,
) -> tuple[Pack, Pack, Pack, Pack]:
    """Return a visit's time, residual, log σ and 1/σ². The last two are 0 in an empty lane."""
    time = packs(visits.time)[visit]
    present = packs(visits.present)[visit]
    log_sd = present * (packs(work.log_sd)[0] + theta[at.noise + 1] * time)
    residual = packs(visits.marker)[visit] - intercept - slope * time
    return time, residual, log_sd, present * exp(-2 * log_sd)
