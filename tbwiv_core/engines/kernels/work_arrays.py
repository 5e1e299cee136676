"""The arrays in which one thread evaluates a density. They are reused for every block.

The symbols are those of docs/mathematics.md#whitened-effects.
"""

from typing import NamedTuple

import numpy as np

from tbwiv_core.common.arrays import Floats
from tbwiv_core.engines.kernels.packed_data import PackedData
from tbwiv_core.engines.kernels.simd import aligned_zeros


class WorkArrays(NamedTuple):
    """Every intermediate value of the kernels, with the adjoint of ``x`` in ``d_x``.

    All are arrays of packs, but for the first group. Whatever is a hazard's has the cause first.
    """

    # Plain numbers, which all subjects share.
    theta: Floats
    gradient: Floats
    loading: Floats  # C, as (basis function, effect)
    d_loading: Floats
    inverse_variance: Floats  # of each effect, before any s_i
    mean_knots: Floats  # (knot, value or second derivative)
    baseline: Floats  # (cause, coefficient, stratum)
    shared_baseline: Floats  # the first stratum's log h₀ at the shared nodes
    # Summed over blocks, lane by lane.
    d_theta: Floats
    d_loading_lanes: Floats
    d_mean_knots: Floats
    d_shared_baseline: Floats
    # In terms of the subject basis.
    residual: Floats  # Z'(y − Xβ)
    d_residual: Floats
    zz_loading: Floats  # Z'ZC
    coefficients: Floats  # Cb
    d_coefficients: Floats
    # In terms of the independent effects.
    gram: Floats  # C'Z'ZC
    moment: Floats  # C'Z'(y − Xβ)
    precision: Floats  # the diagonal of Ω
    factor: Floats  # L, below its diagonal
    inverse: Floats  # L⁻¹
    u: Floats
    v: Floats
    solved_u: Floats  # L⁻ᵀu
    solved_v: Floats  # L⁻ᵀv
    d_effects: Floats
    d_precision: Floats  # ∂Λ, whose diagonal is also ∂Ω
    # At the knots, as ``knots.py`` describes.
    knots: Floats
    d_knots: Floats
    # Each subject's baseline coefficients, or their adjoints, for one cause at a time.
    own_baseline: Floats
    # At the hazard's nodes, in the order that ``offsets.py`` describes.
    offsets: Floats
    d_offsets: Floats
    features: Floats  # (term, node)
    d_feature: Floats  # for one term at a time
    log_hazard: Floats
    d_log_hazard: Floats
    # Where subjects' residuals are kept apart.
    log_sd: Floats  # log σ_i(0), then the survival term's derivative in it
    residual_products: Floats  # of y − Xβ with 1, y, t and the mean's basis
    # Results, one row a block.
    effects: Floats
    log_likelihood: Floats


def work_arrays_for(packed: PackedData) -> WorkArrays:
    """Return new work arrays of the sizes that these data need."""
    at = packed.population.at
    knots = len(packed.survival.knot_gaps)
    blocks, basis, _ = packed.marker.zy.shape
    effects = at.correlation - at.sd
    shared = len(packed.survival.shared.baseline)
    nodes = shared + packed.survival.own_weight.shape[1]
    causes = packed.survival.event.shape[1]
    strata = packed.survival.stratum.shape[1]
    coefficients = packed.survival.shared.baseline.shape[1]
    shapes = {
        "d_theta": [at.size],
        "d_loading_lanes zz_loading": [basis, effects],
        "d_mean_knots": [knots, 2],
        "knots d_knots": [2 * knots, 3],
        "d_shared_baseline": [causes, shared],
        "own_baseline": [coefficients],
        "features": [len(packed.survival.terms.feature), nodes],
        "d_feature": [nodes],
        "offsets d_offsets log_hazard d_log_hazard": [causes, nodes],
        "residual_products": [packed.marker.squares.shape[1]],
        "residual d_residual coefficients d_coefficients": [basis],
        "gram factor inverse d_precision": [effects, effects],
        "moment precision u v solved_u solved_v d_effects": [effects],
        "log_sd": [2],
        "effects": [blocks, effects],
        "log_likelihood": [blocks],
    }
    return WorkArrays(
        theta=np.zeros(at.size),
        gradient=np.zeros(at.size),
        loading=np.zeros((basis, effects)),
        d_loading=np.zeros((basis, effects)),
        inverse_variance=np.ones(effects),
        mean_knots=np.zeros((knots, 2)),
        shared_baseline=np.zeros((causes, shared)),
        baseline=np.zeros((causes, coefficients, strata)),
        **{
            name: aligned_zeros(*shape) for names, shape in shapes.items() for name in names.split()
        },
    )
