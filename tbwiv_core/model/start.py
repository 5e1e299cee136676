"""Rough values from which either engine can begin."""

from dataclasses import dataclass, replace

import numpy as np

from tbwiv_core.common.arrays import Floats
from tbwiv_core.model.design import Design
from tbwiv_core.model.marker.trajectory import LINE, Effects
from tbwiv_core.model.noise.learned import Learned


@dataclass(frozen=True, eq=False)
class Start:
    beta: Floats
    mean: Floats
    noise_sd: float
    effect_sd: Floats
    log_hazards: Floats
    noise_spread: float = 0.3


def rough_start(design: Design) -> Start:
    """A smooth least-squares mean, middling variances and a constant hazard for each cause."""
    trajectory = design.model.trajectory
    sd = np.full(trajectory.effect_count, 0.5)
    if trajectory.effects == Effects.LOCAL_GLOBAL:
        sd[LINE:] = 0.15
    beta, mean = smooth_mean(design)
    rates = design.events.sum(axis=0).clip(min=1) / (design.followup - design.entry).sum()
    start = Start(beta, mean, 0.5, sd, np.log(rates))
    return _informed(start, design, design.model.learned) if design.model.learned else start


def smooth_mean(design: Design) -> list[Floats]:
    """β, and the coefficients of the mean's basis."""
    rows, trajectory = design.fixed_rows, design.model.trajectory
    ridge, smooth = 1e-2 * np.eye(rows.shape[1]), slice(rows.shape[1] - trajectory.smooth, None)
    ridge[smooth, smooth] += 10 * trajectory.penalty
    fixed = np.linalg.solve(rows.T @ rows + ridge, rows.T @ design.marker)
    return np.split(fixed, [design.beta_size])


def _informed(start: Start, design: Design, learned: Learned) -> Start:
    """With what the readings have already said, where the approach's effects can take it."""
    trajectory = design.model.trajectory
    start = replace(start, noise_sd=learned.variance**0.5, noise_spread=max(learned.spread, 0.1))
    if trajectory.effects != Effects.INDEPENDENT:
        return start
    sd = np.linalg.norm(trajectory.subject.coefficients_of(learned.loading), axis=1)
    mean = trajectory.mean.coefficients_of(learned.mean)[:, 0]
    return replace(start, beta=learned.beta, mean=mean, effect_sd=sd.clip(min=start.noise_sd / 5))
