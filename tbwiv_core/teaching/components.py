"""FPCA: three shapes make every patient, and the smallest of them holds most of the curvature."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from tbwiv_core.common.arrays import Floats

TIMES = np.linspace(0, 10, 201)
COUNT = 3

_LEVEL = 5.0
_SUBJECTS = 2000


@dataclass(frozen=True, eq=False)
class Components:
    """The lesson's principal components, at ``TIMES``.

    Attributes:
        shapes: One SD of each component, as (component, time).
        bends: The second derivatives of those shapes.
    """

    shapes: Floats
    bends: Floats

    @property
    def variance_explained(self) -> Floats:
        """The share of the curves' variance in the first one, two and three components."""
        return _cumulative_share(self.shapes)

    @property
    def curvature_explained(self) -> Floats:
        """The share of the second derivative's variance in the first one, two and three."""
        return _cumulative_share(self.bends)

    def rebuilt(self, scores: Sequence[float], count: int) -> tuple[Floats, Floats]:
        """Return a patient's trajectory and its curvature, from the first so many scores in SDs."""
        kept = np.array(scores)[:count]
        return _LEVEL + kept @ self.shapes[:count], kept @ self.bends[:count]


def _cumulative_share(functions: Floats) -> Floats:
    squares = np.cumsum(np.square(functions).sum(axis=1))
    return squares / squares[-1]


@cache
def components() -> Components:
    """Return the principal components of patients who differ in a level, a slope and a wave."""
    wave = np.sin(1.1 * TIMES)
    functions = np.array([np.ones_like(TIMES), TIMES - 4, wave])
    second_derivatives = np.array([0 * TIMES, 0 * TIMES, -(1.1**2) * wave])
    coefficients = np.random.default_rng(1).normal(0, [1.0, 0.15, 0.22], (_SUBJECTS, COUNT))
    coefficients -= coefficients.mean(axis=0)

    scores = np.linalg.svd(coefficients @ functions, full_matrices=False).U[:, :COUNT]
    loadings = scores.T @ coefficients / np.sqrt(_SUBJECTS)
    loadings *= np.sign(loadings.diagonal())[:, None]
    return Components(loadings @ functions, loadings @ second_derivatives)
