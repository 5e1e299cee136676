"""The part of one block's log hazards that its effects do not move: log h₀(t) + w(t)'γ.

In the work arrays the block's shared nodes come first, then its exit, then its other own nodes. See
docs/mathematics.md#the-hazards-quadrature.
"""

from tbwiv_core.common.arrays import Floats
from tbwiv_core.engines.kernels.features import NodeRange
from tbwiv_core.engines.kernels.jit import inline
from tbwiv_core.engines.kernels.packed_hazard import PackedSurvival
from tbwiv_core.engines.kernels.population import Layout, cause_shift
from tbwiv_core.engines.kernels.simd import packs, splat
from tbwiv_core.engines.kernels.vectors import weighted_sum
from tbwiv_core.engines.kernels.work_arrays import WorkArrays


@inline
def node_ranges(data: PackedSurvival, block: int) -> tuple[NodeRange, NodeRange]:
    """Return the range of the shared nodes that a block uses, and that of its own nodes."""
    first_shared = data.span[block, 0]
    shared_count = data.span[block, 1] - first_shared
    first_own = block * data.own_weight.shape[1]
    own_range = NodeRange(first_own, shared_count, data.own_count[block])
    return NodeRange(first_shared, 0, shared_count), own_range


@inline
def fill_offsets(
    data: PackedSurvival, block: int, at: Layout, theta: Floats, work: WorkArrays, target: Floats
) -> None:
    """Write the block's offsets to ``target``, which is (cause, node).

    With one stratum, the baseline at the shared nodes is already in ``work.shared_baseline``.
    """
    shared_range, own_range = node_ranges(data, block)
    fixed = packs(data.hazard_covariates)[block]
    varying = packs(data.varying)[block]
    in_stratum = packs(data.stratum)[block]
    baseline = packs(work.own_baseline)
    for cause in range(len(target)):
        offsets = packs(target)[cause]
        gamma = theta[at.gamma + cause_shift(at, cause) :]
        constant = weighted_sum(fixed, gamma)
        for k in range(len(baseline)):
            baseline[k] = weighted_sum(in_stratum, work.baseline[cause, k])
        if len(in_stratum) == 1:
            for node in range(shared_range.size):
                offsets[node] = constant + work.shared_baseline[cause, shared_range.first + node]
        else:
            for node in range(shared_range.size):
                functions = data.shared.baseline[shared_range.first + node]
                offsets[node] = constant + weighted_sum(baseline, functions)
        for node in range(own_range.size):
            own_functions = packs(data.own.baseline)[own_range.first + node]
            offsets[own_range.row + node] = constant + weighted_sum(baseline, own_functions)
        for k in range(len(varying)):
            for node in range(own_range.row + own_range.size):
                offsets[node] += gamma[len(fixed) + k] * varying[k, node]


@inline
def offsets_adjoint(
    data: PackedSurvival, block: int, at: Layout, work: WorkArrays, d_target: Floats
) -> None:
    """Carry the offsets' adjoint ``d_target`` back to γ and the baselines."""
    shared_range, own_range = node_ranges(data, block)
    fixed = packs(data.hazard_covariates)[block]
    varying = packs(data.varying)[block]
    in_stratum = packs(data.stratum)[block]
    d_baseline = packs(work.own_baseline)
    for cause in range(len(d_target)):
        d_offsets = packs(d_target)[cause]
        d_theta = packs(work.d_theta)[cause_shift(at, cause) :]
        d_constant = splat(0.0)
        for k in range(len(d_baseline)):
            d_baseline[k] = splat(0.0)
        if len(in_stratum) == 1:
            for node in range(shared_range.size):
                d_constant += d_offsets[node]
                packs(work.d_shared_baseline)[cause, shared_range.first + node] += d_offsets[node]
        else:
            for node in range(shared_range.size):
                d_constant += d_offsets[node]
                for k in range(len(d_baseline)):
                    d_baseline[k] += (
                        d_offsets[node] * data.shared.baseline[shared_range.first + node, k]
                    )
        for node in range(own_range.size):
            d_offset = d_offsets[own_range.row + node]
            d_constant += d_offset
            for k in range(len(d_baseline)):
                d_baseline[k] += d_offset * packs(data.own.baseline)[own_range.first + node, k]

        for stratum in range(len(in_stratum)):
            for k in range(len(d_baseline)):
                place = at.baseline + stratum * len(d_baseline) + k
                d_theta[place] += in_stratum[stratum] * d_baseline[k]
        for k in range(len(fixed)):
            d_theta[at.gamma + k] += d_constant * fixed[k]
        for k in range(len(varying)):
            d_theta[at.gamma + len(fixed) + k] += weighted_sum(
                varying[k, : own_range.row + own_range.size], d_offsets
            )
