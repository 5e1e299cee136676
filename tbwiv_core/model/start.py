"""Rough starting values, from which any engine can begin."""

from dataclasses import dataclass, replace

import numpy as np

from tbwiv_core.common.arrays import Floats
from tbwiv_core.model.design import Design
from tbwiv_core.model.marker.trajectory import LINE, Effects
from tbwiv_core.model.noise.learned import LearnedModel


@dataclass(frozen=True, eq=False)
class StartingValues:
    """Rough values of the population's parameters, named as in ``Draws``.

    ``log_hazards`` holds a constant log hazard for each cause.
    """

    beta: Floats
    mean: Floats
    noise_sd: float
    effect_sd: Floats
    log_hazards: Floats
    noise_spread: float = 0.3


def rough_start(design: Design) -> StartingValues:
    """Return a smooth least-squares mean, middling variances and a constant hazard a cause."""
    trajectory = design.model.trajectory
    effect_sd = np.full(trajectory.effect_count, 0.5)
    if trajectory.effects == Effects.LOCAL_GLOBAL:
        effect_sd[LINE:] = 0.15
    beta, mean = smooth_mean(design)
    rates = design.events.sum(axis=0).clip(min=1) / (design.followup - design.entry).sum()
    start = StartingValues(beta, mean, noise_sd=0.5, effect_sd=effect_sd, log_hazards=np.log(rates))
    if design.model.learned:
        return _with_learned_values(start, design, design.model.learned)
    return start


def smooth_mean(design: Design) -> list[Floats]:
    """Return β and the coefficients of the mean's basis, by penalised least squares."""
    rows = design.fixed_rows
    trajectory = design.model.trajectory
    penalty = 1e-2 * np.eye(rows.shape[1])
    smooth = slice(rows.shape[1] - trajectory.smooth, None)
    penalty[smooth, smooth] += 10 * trajectory.penalty
    coefficients = np.linalg.solve(rows.T @ rows + penalty, rows.T @ design.marker)
    return np.split(coefficients, [design.beta_size])


def _with_learned_values(
    start: StartingValues, design: Design, learned: LearnedModel
) -> StartingValues:
    """Improve the starting values with what was learned from the readings alone.

    Every approach takes the noise. Only one with independent effects can take the curves too.
    """
    trajectory = design.model.trajectory
    start = replace(start, noise_sd=learned.variance**0.5, noise_spread=max(learned.spread, 0.1))
    if trajectory.effects != Effects.INDEPENDENT:
        return start
    sd = np.linalg.norm(trajectory.subject.coefficients_of(learned.loading), axis=1)
    mean = trajectory.mean.coefficients_of(learned.mean)[:, 0]
    return replace(start, beta=learned.beta, mean=mean, effect_sd=sd.clip(min=start.noise_sd / 5))
