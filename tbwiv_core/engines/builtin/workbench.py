"""The memory in which one chain evaluates the density. It is reused for every block."""

from typing import NamedTuple

import numpy as np

from tbwiv_core.arrays import Floats
from tbwiv_core.engines.builtin.problem import Problem
from tbwiv_core.engines.builtin.simd import aligned_zeros


class Workbench(NamedTuple):
    """Arrays of packs, but for the first six, which all subjects share."""

    theta: Floats
    gradient: Floats
    loading: Floats
    d_loading: Floats
    mean_values: Floats
    baseline: Floats
    # Summed over blocks, lane by lane.
    d_theta: Floats
    d_loading_lanes: Floats
    d_mean_values: Floats
    # In terms of the subject basis.
    residual: Floats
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
    values: Floats
    d_values: Floats
    products: Floats
    d_products: Floats
    # In the location-scale model: log σ_i(0), and the survival term's derivative in it.
    log_sd: Floats
    # Results, one row a block.
    effects: Floats
    log_likelihood: Floats


def workbench_for(problem: Problem) -> Workbench:
    at, knots = problem.population.at, len(problem.survival.knot_gaps) + 1
    blocks, basis, _ = problem.marker.zy.shape
    effects = at.correlation - at.sd
    shapes = {
        "d_theta": [at.size],
        "d_loading_lanes zz_loading": [basis, effects],
        "d_mean_values values d_values": [2 * knots],
        "products d_products": [3 * knots],
        "residual coefficients d_coefficients": [basis],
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
        mean_values=np.zeros(2 * knots),
        baseline=np.zeros(at.size - at.baseline),
        **{
            name: aligned_zeros(*shape) for names, shape in shapes.items() for name in names.split()
        },
    )
