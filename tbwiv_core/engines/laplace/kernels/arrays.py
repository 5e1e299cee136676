"""What the marginal likelihood reads and writes, beyond the kernels' data and work arrays."""

from typing import NamedTuple

from tbwiv_core.common.arrays import Floats, Ints
from tbwiv_core.engines.kernels.packed_data import PackedData
from tbwiv_core.engines.kernels.work_arrays import WorkArrays


class Cubature(NamedTuple):
    """Where each subject's effects are evaluated: at nodes of its scales, and at points z for each.

    Attributes:
        scale, noise_score: s_i / local_sd and σ_i's normal score, as (block, node, lane).
        log_weight: The log weight of one point of each node, with the scales' prior.
        start: Node g has the points ``start[g]:start[g + 1]``.
        points: Standard normal points, as (set, point, effect, lane). Blocks take the sets in turn.
        householder: The normal, of length √2, of a plane in which the points are reflected.
        shift: What is then added, towards the outcome. Both are (block, effect, lane).
        uniform: A uniform random number for resampling one point, as (set, lane).
    """

    scale: Floats
    noise_score: Floats
    log_weight: Floats
    start: Ints
    points: Floats
    householder: Floats
    shift: Floats
    uniform: Floats


class IntegralResults(NamedTuple):
    """What the integrals give, with one row a block.

    Attributes:
        joint: log p(readings, outcome | θ).
        marker: log p(readings | scales, θ) at each node, plus the node's ``log_weight``.
        node_probability: Each node's posterior probability, given the outcome too.
        chosen: One point, resampled by its weight: its effects, σ_i's score and the outcome's
            log-likelihood.
        mean_z: The posterior mean of z.
        inverse: L⁻¹ at the first node.
        scores: The gradient of ``joint``, as (block, lane, parameter).
    """

    joint: Floats
    marker: Floats
    node_probability: Floats
    chosen: Floats
    mean_z: Floats
    inverse: Floats
    scores: Floats


class Scratch(NamedTuple):
    """One thread's further work arrays.

    Attributes:
        z: The current point.
        sum_v, sum_zv: The weighted sums of v and of zv' over a node's points.
        identity: The identity matrix as packs, each of which picks out one lane.
    """

    z: Floats
    sum_v: Floats
    sum_zv: Floats
    identity: Floats


class IntegralState(NamedTuple):
    """All that one thread needs in order to integrate its blocks."""

    packed: PackedData
    cubature: Cubature
    theta: Floats
    work: WorkArrays
    scratch: Scratch
    results: IntegralResults
