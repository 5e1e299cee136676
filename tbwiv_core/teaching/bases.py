"""Each approach's building blocks, and trajectories made from them."""

from functools import cache

import numpy as np

from tbwiv_core.common.arrays import Floats
from tbwiv_core.model.design import Design
from tbwiv_core.model.joint import JointModel
from tbwiv_core.model.marker.trajectory import LINE, Effects
from tbwiv_core.model.spec import ModelSpec
from tbwiv_core.model.start import rough_start
from tbwiv_core.simulation.cases import simulate

TIMES = np.linspace(0, 10, 201)
_SPREAD = 0.45  # of subjects about the mean, in the marker's SDs


def building_blocks(approach: str) -> Floats:
    """The functions in which subjects differ, as (time, effect), each scaled to a peak of 1."""
    design, mean = _example(approach)
    trajectory = design.model.trajectory
    effects = np.eye(trajectory.effect_count) + _centre(design)
    blocks = trajectory.subject(TIMES) @ trajectory.deviation(mean[None], effects[None])[0].T
    return blocks / np.abs(blocks).max(axis=0)


def drawn_curves(approach: str, count: int, seed: int) -> tuple[Floats, Floats]:
    """The mean and then ``count`` subjects, as (time, curve): their levels, and their μ''."""
    design, mean = _example(approach)
    trajectory, rng = design.model.trajectory, np.random.default_rng(seed)
    effects = rng.standard_normal((count + 1, trajectory.effect_count)) * _effect_sd(design)
    if trajectory.effects == Effects.LOCAL_GLOBAL:
        effects[:, LINE:] *= np.abs(rng.standard_normal((count + 1, 1)))
    effects[0] = 0
    own = trajectory.deviation(mean[None], (effects + _centre(design))[None])[0].T
    level, curvature = (
        trajectory.subject(TIMES, order) @ own + (trajectory.mean(TIMES, order) @ mean)[:, None]
        for order in (0, 2)
    )
    return level, curvature


@cache
def _example(approach: str) -> tuple[Design, Floats]:
    """The approach as built for Case 1, with a rough mean."""
    cohort = simulate(1, n=300).cohort()
    spec = ModelSpec(approach=approach, knots="quantiles")
    design = Design.of(cohort, JointModel.of(cohort, spec))
    return design, rough_start(design).mean


def _centre(design: Design) -> Floats:
    """SMRE's multiplier varies about 1."""
    trajectory = design.model.trajectory
    is_multiplier = np.arange(trajectory.effect_count) == LINE
    return is_multiplier * float(trajectory.effects == Effects.MULTIPLICATIVE)


def _effect_sd(design: Design) -> Floats:
    """For show: sizes that keep the curves apart and on the page."""
    trajectory = design.model.trajectory
    sd = _SPREAD / np.abs(trajectory.subject(TIMES)).max(axis=0)[: trajectory.effect_count]
    if trajectory.effects == Effects.INDEPENDENT:
        return sd / np.arange(1, len(sd) + 1) ** 0.5
    if trajectory.effects in (Effects.LOCAL_GLOBAL, Effects.MULTIPLICATIVE):
        sd[LINE:] = 2 * _SPREAD if trajectory.effects == Effects.LOCAL_GLOBAL else _SPREAD
    return sd
