"""Running every subject's integral by one cubature, on all the cores."""

from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np

from tbwiv_core.common.arrays import Floats
from tbwiv_core.engines.kernels.argument_buffer import ArgumentBuffer
from tbwiv_core.engines.kernels.packed_data import PackedData
from tbwiv_core.engines.kernels.simd import LANES, aligned_zeros, blocked, unblocked
from tbwiv_core.engines.kernels.work_arrays import work_arrays_for
from tbwiv_core.engines.laplace.cubature import CubatureRule, SubjectProposal
from tbwiv_core.engines.laplace.kernels.arrays import (
    Cubature,
    IntegralResults,
    IntegralState,
    Scratch,
)
from tbwiv_core.engines.laplace.kernels.compiled import block_integrator


class Threads(NamedTuple):
    """A pool, and how many threads may work at once. The caller's own is one of that ``size``."""

    pool: Executor
    size: int


ONE_THREAD = Threads(Executor(), 1)  # its pool is never given any work


class Integrator:
    """Every subject's integral over its effects, at any θ, by one cubature.

    Each run overwrites ``results``, whose subjects are in the blocks' order, with the padding.
    """

    def __init__(self, packed: PackedData, cubature: Cubature, threads: Threads) -> None:
        self.cubature = cubature
        self._pool = threads.pool
        self._theta = np.zeros(packed.population.at.size)
        blocks, nodes, _ = cubature.scale.shape
        effects = cubature.shift.shape[1]
        self.results = IntegralResults(
            joint=aligned_zeros(blocks),
            marker=aligned_zeros(blocks, nodes),
            node_probability=aligned_zeros(blocks, nodes),
            chosen=aligned_zeros(blocks, effects + 2),
            mean_z=aligned_zeros(blocks, effects),
            inverse=aligned_zeros(blocks, effects, effects),
            scores=np.zeros((blocks, LANES, len(self._theta))),
        )

        def arguments_for_a_thread() -> ArgumentBuffer:
            scratch = Scratch(
                z=aligned_zeros(effects),
                sum_v=aligned_zeros(effects),
                sum_zv=aligned_zeros(effects, effects),
                identity=np.eye(LANES),
            )
            work = work_arrays_for(packed)
            return ArgumentBuffer(
                IntegralState(packed, cubature, self._theta, work, scratch, self.results)
            )

        self._thread_arguments = [
            arguments_for_a_thread() for _ in range(min(threads.size, blocks))
        ]
        self._integrate = block_integrator(self._thread_arguments[0].numba_type)

    def run(
        self, theta: Floats, *, resampling: bool = False, set_offset: int = 0
    ) -> IntegralResults:
        """Integrate every subject at θ, and return the results.

        With ``resampling``, one point of each subject is chosen, and no scores are computed. Each
        ``set_offset`` gives the subjects other points.
        """
        self._theta[:] = theta
        calls = [
            (first_block, len(self._thread_arguments), set_offset, resampling, arguments.address)
            for first_block, arguments in enumerate(self._thread_arguments)
        ]
        running = [self._pool.submit(self._integrate, *call) for call in calls[1:]]
        self._integrate(*calls[0])
        for future in running:
            future.result()
        return self.results

    def use_cubature(self, cubature: Cubature) -> None:
        """Use these nodes and points from now on. They have the shapes of the first."""
        for current, new in zip(self.cubature, cubature, strict=True):
            current[:] = new


class RuleIntegrator(Integrator):
    """An integrator whose points are fixed by a rule, so that its result is smooth in θ."""

    def __init__(
        self, packed: PackedData, rule: CubatureRule, proposal: SubjectProposal, threads: Threads
    ) -> None:
        super().__init__(packed, rule.cubature(proposal), threads)
        self.rule = rule
        self._proposal = proposal

    def outcomes(self) -> Floats:
        """Return each subject's log p(outcome | readings, θ), at the last run's θ."""
        terms = self.results.marker + np.log(self.rule.counts)[:, None]
        largest = terms.max(axis=1)
        log_sum = np.log(np.exp(terms - largest[:, None]).sum(axis=1))
        return (self.results.joint - largest - log_sum).ravel()

    def better_proposal(self, at_event: Floats) -> SubjectProposal:
        """Return the proposal moved to each subject's posterior, as the last run found it.

        That run must not have been ``resampling``. ``at_event`` is the linear form in the effects
        that matters most at each subject's exit, as (subject, effect).
        """
        node_probability = unblocked(self.results.node_probability)
        mean_z = unblocked(self.results.mean_z)
        if not (np.isfinite(node_probability).all() and np.isfinite(mean_z).all()):
            return self._proposal
        if self.rule.population.location_scale:
            mean_z[:, 0] = 0
        direction = np.matvec(unblocked(self.results.inverse), at_event)
        return (
            self._proposal.with_moments(self.rule.nodes, node_probability)
            .stratified_along(direction)
            .shifted(mean_z)
        )

    def propose(self, proposal: SubjectProposal) -> None:
        """Move the nodes and points to follow this proposal from now on."""
        self._proposal = proposal
        cubature = self.cubature
        nodes = self.rule.placed(proposal)
        cubature.scale[:], cubature.noise_score[:], cubature.log_weight[:] = nodes
        cubature.householder[:] = blocked(proposal.householder)
        cubature.shift[:] = blocked(proposal.shift)
