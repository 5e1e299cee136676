"""Families of smooth trajectories for the traps: a subject's own line, and wiggles about it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tbwiv_core.basis.splines import clamped_bsplines
from tbwiv_core.common.arrays import Floats

YEARS = 8.0
MEAN_LEVEL = 10.0
_LINE_SDS = (1.0, 0.12)  # of the level at mid-study, and of the slope


class Trajectories(NamedTuple):
    """Some subjects' true curves, as a shared basis and each subject's coefficients.

    Subject i's curve is ``functions(t, derivative) @ coefficients[i]``, for derivatives 0 and 2.
    """

    functions: Callable[[Floats, int], Floats]
    coefficients: Floats


def trajectories(family: str, n: int, rng: np.random.Generator) -> Trajectories:
    """Draw ``n`` subjects' curves, each a straight line plus wiggles of this family."""
    wiggles = FAMILIES[family](n, rng)
    lines = rng.normal([MEAN_LEVEL, 0], _LINE_SDS, (n, 2))

    def functions(t: Floats, derivative: int) -> Floats:
        line = np.column_stack([np.ones_like(t), t - YEARS / 2]) * (derivative == 0)
        return np.hstack([line, wiggles.functions(t, derivative)])

    return Trajectories(functions, np.hstack([lines, wiggles.coefficients]))


def _splines(n: int, rng: np.random.Generator) -> Trajectories:
    """Draw cubic splines with unevenly spaced knots. Everyone is equally prone to bend."""
    basis = clamped_bsplines((-2, YEARS + 2), [0.3, 2.2, 3.8, 5.9, 7.7])
    return Trajectories(basis, rng.normal(0, 1.2, (n, basis.size)))


def _waves(n: int, rng: np.random.Generator) -> Trajectories:
    """Draw one sine wave for each subject, with its own period, phase and height."""
    periods = np.linspace(4, 7, 7)
    has_period = np.eye(len(periods))[rng.integers(len(periods), size=n)]
    phase = rng.uniform(0, 2 * np.pi, (n, 1))
    height = rng.lognormal(-0.1, 0.4, (n, 1))
    coefficients = height * np.hstack([has_period * np.sin(phase), has_period * np.cos(phase)])
    return Trajectories(_sinusoids(2 * np.pi / periods), coefficients)


def _drifts(n: int, rng: np.random.Generator) -> Trajectories:
    """Draw a Gaussian process with a squared-exponential covariance, at each subject's height."""
    frequencies = (np.arange(10) + 0.5) / 4
    length_scale = 1.6
    sds = np.tile(np.exp(-((length_scale * frequencies) ** 2) / 4), 2)
    coefficients = rng.normal(0, sds * np.sqrt(2) / np.linalg.norm(sds), (n, len(sds)))
    return Trajectories(_sinusoids(frequencies), rng.lognormal(0, 0.3, (n, 1)) * coefficients)


def _sinusoids(frequencies: Floats) -> Callable[[Floats, int], Floats]:
    """Return the basis of the cosines and then the sines of these angular frequencies."""

    def functions(t: Floats, derivative: int) -> Floats:
        angles = np.outer(t, frequencies) + derivative * np.pi / 2
        return np.hstack([np.cos(angles), np.sin(angles)]) * np.tile(frequencies**derivative, 2)

    return functions


FAMILIES = {"splines": _splines, "waves": _waves, "drifts": _drifts}
