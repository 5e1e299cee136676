"""Rough values from which either engine can begin."""

from dataclasses import dataclass

import numpy as np

from tbwiv_core.arrays import Floats
from tbwiv_core.model.design import Design
from tbwiv_core.model.marker.trajectory import LINE, Effects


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
    rows, trajectory = design.fixed_rows, design.model.trajectory
    ridge, smooth = 1e-2 * np.eye(rows.shape[1]), slice(rows.shape[1] - trajectory.smooth, None)
    ridge[smooth, smooth] += 10 * trajectory.penalty
    fixed = np.linalg.solve(rows.T @ rows + ridge, rows.T @ design.marker)
    sd = np.full(trajectory.effect_count, 0.5)
    if trajectory.effects == Effects.LOCAL_GLOBAL:
        sd[LINE:] = 0.15
    beta, mean = np.split(fixed, [design.beta_size])
    rates = design.events.sum(axis=0).clip(min=1) / (design.followup - design.entry).sum()
    return Start(beta, mean, 0.5, sd, np.log(rates))
