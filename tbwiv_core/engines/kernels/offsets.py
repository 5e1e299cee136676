"""The part of one block's log hazards that its effects do not move: baseline + w(t)'γ.

In the workbench the block's shared nodes come first, then its exit, then its other own nodes.
"""

from tbwiv_core.common.arrays import Floats
from tbwiv_core.engines.kernels.features import Run
from tbwiv_core.engines.kernels.jit import inline
from tbwiv_core.engines.kernels.packed_hazard import Survival
from tbwiv_core.engines.kernels.population import Layout, cause_shift
from tbwiv_core.engines.kernels.simd import packs, splat
from tbwiv_core.engines.kernels.vectors import weighted_sum
from tbwiv_core.engines.kernels.workbench import Workbench


@inline
def runs(data: Survival, block: int) -> tuple[Run, Run]:
    """Of the shared nodes, and of the block's own."""
    first, count = data.span[block, 0], data.span[block, 1] - data.span[block, 0]
    return Run(first, 0, count), Run(block * data.own_weight.shape[1], count, data.own_count[block])


@inline
def fill_offsets(
    data: Survival, block: int, at: Layout, theta: Floats, work: Workbench, target: Floats
) -> None:
    """``target`` is (cause, node). With one stratum, the shared nodes' baseline is ready made."""
    shared, own = runs(data, block)
    fixed, varying = packs(data.hazard_covariates)[block], packs(data.varying)[block]
    member, baseline = packs(data.stratum)[block], packs(work.own_baseline)
    for cause in range(len(target)):
        offsets, gamma = packs(target)[cause], theta[at.gamma + cause_shift(at, cause) :]
        constant = weighted_sum(fixed, gamma)
        for k in range(len(baseline)):
            baseline[k] = weighted_sum(member, work.baseline[cause, k])
        if len(member) == 1:
            for node in range(shared.size):
                offsets[node] = constant + work.shared_baseline[cause, shared.first + node]
        else:
            for node in range(shared.size):
                functions = data.shared.baseline[shared.first + node]
                offsets[node] = constant + weighted_sum(baseline, functions)
        for node in range(own.size):
            own_functions = packs(data.own.baseline)[own.first + node]
            offsets[own.row + node] = constant + weighted_sum(baseline, own_functions)
        for k in range(len(varying)):
            for node in range(own.row + own.size):
                offsets[node] += gamma[len(fixed) + k] * varying[k, node]


@inline
def offsets_adjoint(
    data: Survival, block: int, at: Layout, work: Workbench, d_target: Floats
) -> None:
    shared, own = runs(data, block)
    fixed, varying = packs(data.hazard_covariates)[block], packs(data.varying)[block]
    member, d_baseline = packs(data.stratum)[block], packs(work.own_baseline)
    for cause in range(len(d_target)):
        pulls, d_theta = packs(d_target)[cause], packs(work.d_theta)[cause_shift(at, cause) :]
        d_constant = splat(0.0)
        for k in range(len(d_baseline)):
            d_baseline[k] = splat(0.0)
        if len(member) == 1:
            for node in range(shared.size):
                d_constant += pulls[node]
                packs(work.d_shared_baseline)[cause, shared.first + node] += pulls[node]
        else:
            for node in range(shared.size):
                d_constant += pulls[node]
                for k in range(len(d_baseline)):
                    d_baseline[k] += pulls[node] * data.shared.baseline[shared.first + node, k]
        for node in range(own.size):
            pull = pulls[own.row + node]
            d_constant += pull
            for k in range(len(d_baseline)):
                d_baseline[k] += pull * packs(data.own.baseline)[own.first + node, k]

        for stratum in range(len(member)):
            for k in range(len(d_baseline)):
                place = at.baseline + stratum * len(d_baseline) + k
                d_theta[place] += member[stratum] * d_baseline[k]
        for k in range(len(fixed)):
            d_theta[at.gamma + k] += d_constant * fixed[k]
        for k in range(len(varying)):
            d_theta[at.gamma + len(fixed) + k] += weighted_sum(
                varying[k, : own.row + own.size], pulls
            )
