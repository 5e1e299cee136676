"""One block's trajectories at the knots, and the stencils that read them: see ``stencils.py``.

``work.knots[j]`` holds m_j, c_j and I_j: μ, μ'' and the integral of μ''² so far. A stencil's entry
has four weights for one cell j:

    linear:  m_j, m_j+1, c_j, c_j+1          quadratic:  c_j², c_j c_j+1, c_j+1², I_j

After the knots come as many rows again, which hold the integral of μ so far in the place of m_j.
Only the first ``reach`` knots are filled, which are those that the block's follow-up needs.
"""

from tbwiv_core.common.arrays import Floats
from tbwiv_core.engines.kernels.jit import inline
from tbwiv_core.engines.kernels.packed_hazard import Stencil
from tbwiv_core.engines.kernels.simd import Pack, Packs, packs, splat
from tbwiv_core.engines.kernels.workbench import Workbench

_M, _C, _I = range(3)


@inline
def fill_knots(basis: Floats, gaps: Floats, reach: int, work: Workbench) -> None:
    """From ``coefficients``. It also clears the adjoints."""
    knots, d_knots, coefficients = packs(work.knots), packs(work.d_knots), packs(work.coefficients)
    left, integral = splat(0.0), splat(0.0)
    for j in range(reach):
        level, right = splat(work.mean_knots[j, _M]), splat(work.mean_knots[j, _C])
        for k in range(len(coefficients)):
            level += basis[j, _M, k] * coefficients[k]
            right += basis[j, _C, k] * coefficients[k]
        integral += gaps[j] / 3 * (left * (left + right) + right * right)
        knots[j, _M], knots[j, _C], knots[j, _I], left = level, right, integral, right
        d_knots[j, _M] = d_knots[j, _C] = d_knots[j, _I] = splat(0.0)


@inline
def knots_adjoint(basis: Floats, gaps: Floats, reach: int, work: Workbench) -> None:
    """Fill in ``d_coefficients``, and add to the mean's adjoints."""
    knots, d_knots, d_mean = packs(work.knots), packs(work.d_knots), packs(work.d_mean_knots)
    d_integral, from_later = splat(0.0), splat(0.0)
    for j in range(reach - 1, -1, -1):
        left, right = knots[max(j - 1, 0), _C], knots[j, _C]
        d_integral += d_knots[j, _I]
        d_piece = gaps[j] / 3 * d_integral
        d_knots[j, _C] += from_later + d_piece * (left + 2 * right)
        from_later = d_piece * (2 * left + right)
        d_mean[j, _M] += d_knots[j, _M]
        d_mean[j, _C] += d_knots[j, _C]

    d_coefficients = packs(work.d_coefficients)
    for k in range(0, len(d_coefficients), 2):  # two at a time, to share the loads
        after = min(k + 1, len(d_coefficients) - 1)
        this, that = splat(0.0), splat(0.0)
        for j in range(reach):
            d_level, d_bend = d_knots[j, _M], d_knots[j, _C]
            this += basis[j, _M, k] * d_level + basis[j, _C, k] * d_bend
            that += basis[j, _M, after] * d_level + basis[j, _C, after] * d_bend
        d_coefficients[k], d_coefficients[after] = this, that


@inline
def add_trend(tilt: Pack, times: Floats, reach: int, work: Workbench) -> None:
    """The covariates' effect on the slope joins μ, so that every term reads it."""
    for j in range(reach):
        packs(work.knots)[j, _M] += tilt * times[j]


@inline
def trend_adjoint(times: Floats, reach: int, work: Workbench) -> Pack:
    d_tilt = splat(0.0)
    for j in range(reach):
        d_tilt += packs(work.d_knots)[j, _M] * times[j]
    return d_tilt


@inline
def fill_areas(gaps: Floats, reach: int, work: Workbench) -> None:
    """It also clears the adjoints."""
    knots, d_knots, area = packs(work.knots), packs(work.d_knots), splat(0.0)
    for j in range(reach):
        left = max(j - 1, 0)
        area += gaps[j] / 2 * (knots[left, _M] + knots[j, _M])
        area -= gaps[j] ** 3 / 24 * (knots[left, _C] + knots[j, _C])
        knots[len(gaps) + j, _M] = area
        d_knots[len(gaps) + j, _M] = d_knots[len(gaps) + j, _C] = splat(0.0)


@inline
def areas_adjoint(gaps: Floats, reach: int, work: Workbench) -> None:
    d_knots, d_area = packs(work.d_knots), splat(0.0)
    for j in range(reach - 1, 0, -1):
        d_area += d_knots[len(gaps) + j, _M]
        for end in (j - 1, j):
            d_knots[end, _M] += gaps[j] / 2 * d_area
            d_knots[end, _C] -= gaps[j] ** 3 / 24 * d_area


@inline
def linear_at(stencil: Stencil, row: int, shift: Pack, knots: Packs) -> Pack:
    result, w = shift, stencil.weight
    for entry in range(stencil.start[row], stencil.start[row + 1]):
        j = stencil.cell[entry]
        result += w[entry, 0] * knots[j, _M] + w[entry, 1] * knots[j + 1, _M]
        result += w[entry, 2] * knots[j, _C] + w[entry, 3] * knots[j + 1, _C]
    return result


@inline
def linear_adjoint(stencil: Stencil, row: int, amount: Pack, d_knots: Packs) -> None:
    w = stencil.weight
    for entry in range(stencil.start[row], stencil.start[row + 1]):
        j = stencil.cell[entry]
        d_knots[j, _M] += w[entry, 0] * amount
        d_knots[j + 1, _M] += w[entry, 1] * amount
        d_knots[j, _C] += w[entry, 2] * amount
        d_knots[j + 1, _C] += w[entry, 3] * amount


@inline
def quadratic_at(stencil: Stencil, row: int, knots: Packs) -> Pack:
    result, w = splat(0.0), stencil.weight
    for entry in range(stencil.start[row], stencil.start[row + 1]):
        j = stencil.cell[entry]
        left, right = knots[j, _C], knots[j + 1, _C]
        result += left * (w[entry, 0] * left + w[entry, 1] * right)
        result += w[entry, 2] * right * right + w[entry, 3] * knots[j, _I]
    return result


@inline
def quadratic_adjoint(
    stencil: Stencil, row: int, amount: Pack, knots: Packs, d_knots: Packs
) -> None:
    w = stencil.weight
    for entry in range(stencil.start[row], stencil.start[row + 1]):
        j = stencil.cell[entry]
        left, right = knots[j, _C], knots[j + 1, _C]
        d_knots[j, _C] += amount * (2 * w[entry, 0] * left + w[entry, 1] * right)
        d_knots[j + 1, _C] += amount * (w[entry, 1] * left + 2 * w[entry, 2] * right)
        d_knots[j, _I] += amount * w[entry, 3]
