"""One block's trajectories at the knots, and the stencils that read them: see ``stencils.py``.

``work.knots[j]`` holds m_j, c_j and I_j: μ, μ'' and the integral of μ''² so far. A stencil's entry
has four weights for one cell j:

    linear:  m_j, m_j+1, c_j, c_j+1          quadratic:  c_j², c_j c_j+1, c_j+1², I_j

After the knots come as many rows again, which hold the integral of μ so far in the place of m_j.
Only the first ``knots_used`` knots are filled, which are those that the block's follow-up needs.
See docs/mathematics.md#curvature-as-a-quadratic-form.
"""

from tbwiv_core.common.arrays import Floats
from tbwiv_core.engines.kernels.jit import inline
from tbwiv_core.engines.kernels.packed_hazard import Stencil
from tbwiv_core.engines.kernels.simd import Pack, Packs, packs, splat
from tbwiv_core.engines.kernels.work_arrays import WorkArrays

_M, _C, _I = range(3)


@inline
def fill_knots(basis: Floats, gaps: Floats, knots_used: int, work: WorkArrays) -> None:
    """Fill in m_j, c_j and I_j from ``work.coefficients``, and clear their adjoints."""
    knots = packs(work.knots)
    d_knots = packs(work.d_knots)
    coefficients = packs(work.coefficients)
    left = splat(0.0)
    integral = splat(0.0)
    for j in range(knots_used):
        level = splat(work.mean_knots[j, _M])
        right = splat(work.mean_knots[j, _C])
        for k in range(len(coefficients)):
            level += basis[j, _M, k] * coefficients[k]
            right += basis[j, _C, k] * coefficients[k]
        integral += gaps[j] / 3 * (left * (left + right) + right * right)
        knots[j, _M] = level
        knots[j, _C] = right
        knots[j, _I] = integral
        left = right
        d_knots[j, _M] = d_knots[j, _C] = d_knots[j, _I] = splat(0.0)


@inline
def knots_adjoint(basis: Floats, gaps: Floats, knots_used: int, work: WorkArrays) -> None:
    """Carry the knots' adjoints back to ``work.d_coefficients`` and ``work.d_mean_knots``."""
    knots = packs(work.knots)
    d_knots = packs(work.d_knots)
    d_mean = packs(work.d_mean_knots)
    d_integral = splat(0.0)
    from_later = splat(0.0)
    for j in range(knots_used - 1, -1, -1):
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
        d_this, d_after = splat(0.0), splat(0.0)
        for j in range(knots_used):
            d_level, d_curvature = d_knots[j, _M], d_knots[j, _C]
            d_this += basis[j, _M, k] * d_level + basis[j, _C, k] * d_curvature
            d_after += basis[j, _M, after] * d_level + basis[j, _C, after] * d_curvature
        d_coefficients[k], d_coefficients[after] = d_this, d_after


@inline
def add_trend(trend: Pack, times: Floats, knots_used: int, work: WorkArrays) -> None:
    """Add ``trend`` · t to μ: the covariates' effect on the slope, which every term then reads."""
    for j in range(knots_used):
        packs(work.knots)[j, _M] += trend * times[j]


@inline
def trend_adjoint(times: Floats, knots_used: int, work: WorkArrays) -> Pack:
    """Return the derivative in the slope that ``add_trend`` added."""
    d_trend = splat(0.0)
    for j in range(knots_used):
        d_trend += packs(work.d_knots)[j, _M] * times[j]
    return d_trend


@inline
def fill_areas(gaps: Floats, knots_used: int, work: WorkArrays) -> None:
    """Fill in the integral of μ up to each knot, and clear its adjoints."""
    knots = packs(work.knots)
    d_knots = packs(work.d_knots)
    area = splat(0.0)
    for j in range(knots_used):
        left = max(j - 1, 0)
        area += gaps[j] / 2 * (knots[left, _M] + knots[j, _M])
        area -= gaps[j] ** 3 / 24 * (knots[left, _C] + knots[j, _C])
        knots[len(gaps) + j, _M] = area
        d_knots[len(gaps) + j, _M] = d_knots[len(gaps) + j, _C] = splat(0.0)


@inline
def areas_adjoint(gaps: Floats, knots_used: int, work: WorkArrays) -> None:
    """Carry the adjoints of the integrals of μ back to m_j and c_j."""
    d_knots = packs(work.d_knots)
    d_area = splat(0.0)
    for j in range(knots_used - 1, 0, -1):
        d_area += d_knots[len(gaps) + j, _M]
        for end in (j - 1, j):
            d_knots[end, _M] += gaps[j] / 2 * d_area
            d_knots[end, _C] -= gaps[j] ** 3 / 24 * d_area


@inline
def linear_at(stencil: Stencil, row: int, shift: Pack, knots: Packs) -> Pack:
    """Return ``shift`` plus one row of a linear stencil, such as μ or μ' at a node."""
    result = shift
    w = stencil.weight
    for entry in range(stencil.start[row], stencil.start[row + 1]):
        j = stencil.cell[entry]
        result += w[entry, 0] * knots[j, _M] + w[entry, 1] * knots[j + 1, _M]
        result += w[entry, 2] * knots[j, _C] + w[entry, 3] * knots[j + 1, _C]
    return result


@inline
def linear_adjoint(stencil: Stencil, row: int, d_value: Pack, d_knots: Packs) -> None:
    """Carry the adjoint of ``linear_at``'s result back to the knots."""
    w = stencil.weight
    for entry in range(stencil.start[row], stencil.start[row + 1]):
        j = stencil.cell[entry]
        d_knots[j, _M] += w[entry, 0] * d_value
        d_knots[j + 1, _M] += w[entry, 1] * d_value
        d_knots[j, _C] += w[entry, 2] * d_value
        d_knots[j + 1, _C] += w[entry, 3] * d_value


@inline
def quadratic_at(stencil: Stencil, row: int, knots: Packs) -> Pack:
    """Return one row of a quadratic stencil, which is WIV² at a node."""
    result = splat(0.0)
    w = stencil.weight
    for entry in range(stencil.start[row], stencil.start[row + 1]):
        j = stencil.cell[entry]
        left, right = knots[j, _C], knots[j + 1, _C]
        result += left * (w[entry, 0] * left + w[entry, 1] * right)
        result += w[entry, 2] * right * right + w[entry, 3] * knots[j, _I]
    return result


@inline
def quadratic_adjoint(
    stencil: Stencil, row: int, d_value: Pack, knots: Packs, d_knots: Packs
) -> None:
    """Carry the adjoint of ``quadratic_at``'s result back to the knots."""
    w = stencil.weight
    for entry in range(stencil.start[row], stencil.start[row + 1]):
        j = stencil.cell[entry]
        left, right = knots[j, _C], knots[j + 1, _C]
        d_knots[j, _C] += d_value * (2 * w[entry, 0] * left + w[entry, 1] * right)
        d_knots[j + 1, _C] += d_value * (w[entry, 1] * left + 2 * w[entry, 2] * right)
        d_knots[j, _I] += d_value * w[entry, 3]
