"""Families of smooth trajectories for the traps: a line of one's own, and wiggles about it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tbwiv_core.basis.splines import clamped_bsplines
from tbwiv_core.common.arrays import Floats

YEARS = 8.0
MEAN_LEVEL = 10.0
_LINE_SDS = (1.0, 0.12)  # of the level at mid-study, and of the slope


class Trajectories(NamedTuple):
    """Subject i's is ``functions(t, derivative) @ coefficients[i]``, for derivatives 0 and 2."""

    functions: Callable[[Floats, int], Floats]
    coefficients: Floats


def trajectories(family: str, n: int, rng: np.random.Generator) -> Trajectories:
    wiggles = FAMILIES[family](n, rng)

    def functions(t: Floats, derivative: int) -> Floats:
        line = np.column_stack([np.ones_like(t), t - YEARS / 2]) * (derivative == 0)
        return np.hstack([line, wiggles.functions(t, derivative)])

    return Trajectories(
        functions, np.hstack([rng.normal([MEAN_LEVEL, 0], _LINE_SDS, (n, 2)), wiggles.coefficients])
    )


def _splines(n: int, rng: np.random.Generator) -> Trajectories:
    """Cubic splines with unevenly spaced knots. Everyone is equally prone to bend."""
    basis = clamped_bsplines((-2, YEARS + 2), [0.3, 2.2, 3.8, 5.9, 7.7])
    return Trajectories(basis, rng.normal(0, 1.2, (n, basis.size)))


def _waves(n: int, rng: np.random.Generator) -> Trajectories:
    """One sine wave, with the subject's own period, phase and height."""
    periods = np.linspace(4, 7, 7)
    which = np.eye(len(periods))[rng.integers(len(periods), size=n)]
    phase, height = rng.uniform(0, 2 * np.pi, (n, 1)), rng.lognormal(-0.1, 0.4, (n, 1))
    coefficients = height * np.hstack([which * np.sin(phase), which * np.cos(phase)])
    return Trajectories(_sinusoids(2 * np.pi / periods), coefficients)


def _drifts(n: int, rng: np.random.Generator) -> Trajectories:
    """A Gaussian process with a squared-exponential covariance, and the subject's own height."""
    frequencies, length = (np.arange(10) + 0.5) / 4, 1.6
    sds = np.tile(np.exp(-((length * frequencies) ** 2) / 4), 2)
    coefficients = rng.normal(0, sds * np.sqrt(2) / np.linalg.norm(sds), (n, len(sds)))
    return Trajectories(_sinusoids(frequencies), rng.lognormal(0, 0.3, (n, 1)) * coefficients)


def _sinusoids(frequencies: Floats) -> Callable[[Floats, int], Floats]:
    def functions(t: Floats, derivative: int) -> Floats:
        angles = np.outer(t, frequencies) + derivative * np.pi / 2
        return np.hstack([np.cos(angles), np.sin(angles)]) * np.tile(frequencies**derivative, 2)

    return functions


FAMILIES = {"splines": _splines, "waves": _waves, "drifts": _drifts}
