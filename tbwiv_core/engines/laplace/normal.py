"""The posterior's mode and its curvature alone: a few times quicker, for fitting many models."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from tbwiv_core.arrays import Floats
from tbwiv_core.engines.laplace.coordinates import Coordinates
from tbwiv_core.engines.laplace.integrator import Threads
from tbwiv_core.engines.laplace.marginal import Marginal
from tbwiv_core.engines.laplace.mode import find_mode, newton_step
from tbwiv_core.engines.laplace.peak import first_axes
from tbwiv_core.engines.laplace.posterior import focus_of
from tbwiv_core.engines.laplace.subjects import Subjects
from tbwiv_core.engines.vectors import draws_of
from tbwiv_core.model.design import Design
from tbwiv_core.model.draws import Draws

_NEWTON_STEPS = 4
_NEAR = 1.0  # SDs from the mode, in all the parameters together, at which one more step will do
_SUBJECTS_DRAWN = 4000


@dataclass(frozen=True, eq=False)
class Normal:
    """``draws`` all have the population at its mode, and differ in the subjects' effects.

    ``alpha_sd`` is the posterior SD of each α. WIV's is that of α₂ times WIV's size, over the size
    at the mode, since that product is what is nearly normal.
    """

    draws: Draws
    alpha_sd: Floats
    is_settled: bool


def normal_approximation(design: Design, seed: int, cores: int, tick: Callable[[], None]) -> Normal:
    with ThreadPoolExecutor(cores) as pool:
        subjects = Subjects(design, seed, Threads(pool, cores))
        at, coordinates = subjects.population.at, Coordinates(design, subjects.population)
        marginal, focus = Marginal(subjects, coordinates, tick), at.alpha + focus_of(design.model)
        point = find_mode(marginal, focus)
        axes = first_axes(marginal, point, focus)
        for _ in range(_NEWTON_STEPS):
            value, gradient = marginal(point)
            point = point + newton_step(gradient, axes)
            if is_settled := bool(np.isfinite(value) and np.linalg.norm(gradient @ axes) < _NEAR):
                break
            marginal.measure(point, subjects.fine)

        mode = coordinates.vector(point)
        vectors = np.tile(mode, (-(-_SUBJECTS_DRAWN // len(design.event)), 1))
        effects, _ = subjects.effects(vectors, tick)

    alpha = slice(at.alpha, at.baseline)
    point[alpha] += np.linalg.norm(axes[alpha], axis=1)
    alpha_sd = (coordinates.vector(point) - mode)[alpha]
    return Normal(draws_of(subjects.population, vectors, effects), alpha_sd, is_settled)
