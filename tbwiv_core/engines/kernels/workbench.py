"""The memory in which one chain evaluates the density. It is reused for every block."""

from typing import NamedTuple

import numpy as np

from tbwiv_core.common.arrays import Floats
from tbwiv_core.engines.kernels.packed_data import PackedData
from tbwiv_core.engines.kernels.simd import aligned_zeros


class Workbench(NamedTuple):
    """Arrays of packs, but for the first eight, which all subjects share.

    ``baseline`` is (cause, coefficient, stratum). Whatever is a hazard's has the cause first.
    """

    theta: Floats
    gradient: Floats
    loading: Floats
    d_loading: Floats
    inverse_variance: Floats
    mean_knots: Floats
    baseline: Floats
    shared_baseline: Floats
    # Summed over blocks, lane by lane.
    d_theta: Floats
    d_loading_lanes: Floats
    d_mean_knots: Floats
    d_shared_baseline: Floats
    # In terms of the subject basis.
    residual: Floats
    d_residual: Floats
    zz_loading: Floats
    coefficients: Floats
    d_coefficients: Floats
    # In terms of the independent effects.
    gram: Floats
    moment: Floats
    precision: Floats
    factor: Floats
    inverse: Floats
    u: Floats
    v: Floats
    centre: Floats
    tilt: Floats
    d_effects: Floats
    d_precision: Floats
    # At the knots.
    knots: Floats
    d_knots: Floats
    # Each subject's baseline coefficients, for one cause at a time.
    own_baseline: Floats
    # At the nodes.
    offsets: Floats
    d_offsets: Floats
    features: Floats
    d_feature: Floats
    log_hazard: Floats
    d_log_hazard: Floats
    # With a residual SD for each subject: log σ_i(0) and the survival term's derivative in it,
    # and the residuals' cross-products.
    log_sd: Floats
    pull: Floats
    # Results, one row a block.
    effects: Floats
    log_likelihood: Floats


def workbench_for(packed: PackedData) -> Workbench:
    at, knots = packed.population.at, len(packed.survival.knot_gaps)
    blocks, basis, _ = packed.marker.zy.shape
    effects, shared = at.correlation - at.sd, len(packed.survival.shared.baseline)
    nodes = shared + packed.survival.own_weight.shape[1]
    causes, strata = packed.survival.event.shape[1], packed.survival.stratum.shape[1]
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
        "pull": [packed.marker.squares.shape[1]],
        "residual d_residual coefficients d_coefficients": [basis],
        "gram factor inverse d_precision": [effects, effects],
        "moment precision u v centre tilt d_effects": [effects],
        "log_sd": [2],
        "effects": [blocks, effects],
        "log_likelihood": [blocks],
    }
    return Workbench(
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
