"""What the marginal likelihood reads and writes, beyond the kernels' data and workbench."""

from typing import NamedTuple

from tbwiv_core.common.arrays import Floats, Ints
from tbwiv_core.engines.kernels.packed_data import PackedData
from tbwiv_core.engines.kernels.workbench import Workbench


class Cubature(NamedTuple):
    """Where each subject's effects are evaluated: at nodes of its scales, and at points z for each.

    Attributes:
        scale, noise_score: s_i / local_sd and σ_i's normal score, as (block, node, lane).
        log_weight: Of each node, with the scales' prior, and for one of its points.
        start: Node g has the points ``start[g]:start[g + 1]``.
        points: Standard normal ones, as (set, point, effect, lane). Blocks take the sets in turn.
        mirror: The normal, of length √2, of a plane in which they are reflected.
        shift: What is then added, towards the outcome. Both are (block, effect, lane).
        uniform: For choosing one point, as (set, lane).
    """

    scale: Floats
    noise_score: Floats
    log_weight: Floats
    start: Ints
    points: Floats
    mirror: Floats
    shift: Floats
    uniform: Floats


class Results(NamedTuple):
    """One row a block.

    Attributes:
        joint: log p(readings, outcome | θ).
        marker: Each node's share of p(readings | θ), as its log.
        mass: Each node's posterior probability, given the outcome too.
        chosen: One point, by its weight: its effects, σ_i's score and the outcome's log-likelihood.
        mean_z: The posterior mean of z.
        inverse: L⁻¹ at the first node.
        scores: The gradient of ``joint``, as (block, lane, parameter).
    """

    joint: Floats
    marker: Floats
    mass: Floats
    chosen: Floats
    mean_z: Floats
    inverse: Floats
    scores: Floats


class Scratch(NamedTuple):
    """One thread's: a point z, the weighted sums of v and of zv' over a node, and I as packs."""

    z: Floats
    sum_v: Floats
    sum_zv: Floats
    lanes: Floats


class Integral(NamedTuple):
    """All that one thread needs."""

    packed: PackedData
    rule: Cubature
    theta: Floats
    work: Workbench
    scratch: Scratch
    results: Results
