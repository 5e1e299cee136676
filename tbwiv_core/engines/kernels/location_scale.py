"""The location-scale model's marker statistics, summed afresh because each visit has its own σ.

The first effect, that of log σ_i, is left as z₀: it has no row in ``gram`` or ``moment``. Given it,
the line's effects have the mean C[:, 0] z₀ and the loading C[:, 1:], and are whitened as usual.
"""

from tbwiv_core.common.arrays import Floats
from tbwiv_core.engines.kernels.jit import inline, kernel
from tbwiv_core.engines.kernels.packed_data import PackedData, Visits
from tbwiv_core.engines.kernels.population import Layout
from tbwiv_core.engines.kernels.simd import Pack, exp, packs, splat
from tbwiv_core.engines.kernels.vectors import weighted_sum
from tbwiv_core.engines.kernels.workbench import Workbench


@kernel
def fill_statistics(
    packed: PackedData, block: int, theta: Floats, z0: Pack, work: Workbench
) -> Pack:
    """Returns the sum over visits of −log σ − ½(residual/σ)². Leaves log σ_i(0) in ``log_sd``."""
    visits, at, c = packed.visits, packed.population.at, work.loading
    intercept, slope = _line(packed, block, theta, z0, work)
    packs(work.log_sd)[0] = (
        theta[at.noise] + c[0, 0] * z0 + _covariates(packed, block, theta, at.noise + 2)
    )

    gram, moment, result = packs(work.gram), packs(work.moment), splat(0.0)
    for e in range(3):
        moment[e] = splat(0.0)
        for f in range(3):
            gram[e, f] = splat(0.0)
    for visit in range(visits.start[block], visits.start[block + 1]):
        time, residual, log_sd, weight = _visit(visits, visit, intercept, slope, at, theta, work)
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
    packed: PackedData, block: int, theta: Floats, z0: Pack, share: Pack, work: Workbench
) -> Pack:
    """Returns the derivative in z₀. ``log_sd[1]`` holds the survival term's in log σ_i(0).

    ``share`` is the adjoint of what ``fill_statistics`` returned.
    """
    visits, at, c = packed.visits, packed.population.at, work.loading
    intercept, slope = _line(packed, block, theta, z0, work)
    d_theta, d_c, d_gram = packs(work.d_theta), packs(work.d_loading_lanes), packs(work.d_precision)
    centre, tilt = packs(work.centre), packs(work.tilt)
    d_moment = centre[1] + tilt[1], centre[2] + tilt[2]

    d_intercept, d_slope, d_log_sd = splat(0.0), splat(0.0), packs(work.log_sd)[1]
    for visit in range(visits.start[block], visits.start[block + 1]):
        time, residual, _, weight = _visit(visits, visit, intercept, slope, at, theta, work)
        first, second = c[1, 1] + c[2, 1] * time, c[2, 2] * time
        pull = (
            d_gram[1, 1] * first + d_gram[1, 2] * second,
            d_gram[2, 1] * first + d_gram[2, 2] * second,
        )
        along = d_moment[0] * first + d_moment[1] * second
        d_weight = pull[0] * first + pull[1] * second + residual * (along - 0.5 * share * residual)
        d_visit_sd = -2 * weight * d_weight - share * packs(visits.present)[visit]
        d_fitted = weight * (share * residual - along)
        d_first = weight * (2 * pull[0] + residual * d_moment[0])
        d_c[1, 1] += d_first
        d_c[2, 1] += d_first * time
        d_c[2, 2] += weight * (2 * pull[1] + residual * d_moment[1]) * time
        d_theta[at.noise + 1] += d_visit_sd * time
        d_log_sd, d_intercept, d_slope = (
            d_log_sd + d_visit_sd,
            d_intercept + d_fitted,
            d_slope + d_fitted * time,
        )

    d_theta[at.mean] += d_intercept
    d_theta[at.mean + 1] += d_slope
    d_theta[at.noise] += d_log_sd
    terms = packs(packed.survival.marker_covariates)
    for k in range(at.mean - at.trend):
        d_theta[at.trend + k] += d_slope * packs(packed.survival.trend_covariates)[block, k]
    for k in range(at.trend):
        d_theta[k] += d_intercept * terms[block, k]
        d_theta[at.noise + 2 + k] += d_log_sd * terms[block, k]
    d_c[0, 0] += d_log_sd * z0
    d_c[1, 0] += d_intercept * z0
    d_c[2, 0] += d_slope * z0
    return c[0, 0] * d_log_sd + c[1, 0] * d_intercept + c[2, 0] * d_slope


@inline
def _line(
    packed: PackedData, block: int, theta: Floats, z0: Pack, work: Workbench
) -> tuple[Pack, Pack]:
    """The expected intercept and slope, given z₀."""
    at = packed.population.at
    intercept = theta[at.mean] + work.loading[1, 0] * z0 + _covariates(packed, block, theta, 0)
    tilt = weighted_sum(packs(packed.survival.trend_covariates)[block], theta[at.trend :])
    return intercept, theta[at.mean + 1] + work.loading[2, 0] * z0 + tilt


@inline
def _covariates(packed: PackedData, block: int, theta: Floats, first: int) -> Pack:
    return weighted_sum(packs(packed.survival.marker_covariates)[block], theta[first:])


@inline
def _visit(
    visits: Visits,
    visit: int,
    intercept: Pack,
    slope: Pack,
    at: Layout,
    theta: Floats,
    work: Workbench,
) -> tuple[Pack, Pack, Pack, Pack]:
    """Its time, residual, log σ and 1/σ². The last two are 0 for a lane with no such visit."""
    time, present = packs(visits.time)[visit], packs(visits.present)[visit]
    log_sd = present * (packs(work.log_sd)[0] + theta[at.noise + 1] * time)
    residual = packs(visits.marker)[visit] - intercept - slope * time
    return time, residual, log_sd, present * exp(-2 * log_sd)
