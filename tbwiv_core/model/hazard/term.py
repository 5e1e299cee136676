"""A term of the log hazard: α' g(feature(t)).

The engines know three kinds of feature and three functions g, and nothing of any one term.
"""

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from scipy import sparse

from tbwiv_core.common.arrays import Floats
from tbwiv_core.model.hazard.stencils import Stencils


class Feature(IntEnum):
    """What a term reads of a subject's marker. ``stan/include/survival.stan`` has these numbers."""

    LINEAR = 1  # a stencil of the values
    ROOT = 2  # the root of a stencil of the products
    NOISE = 3  # σ_i(t)


class Link(IntEnum):
    """The function g of a term's feature. A spline has several coefficients, and the others one."""

    IDENTITY = 1
    ABSOLUTE = 2
    SPLINE = 3


def no_stencil(stencils: Stencils, times: Floats) -> sparse.csr_array:
    """Return a stencil of zeros, for a term that reads nothing of the trajectory."""
    return sparse.csr_array((len(times), 3 * len(stencils.knots)))


@dataclass(frozen=True, kw_only=True)
class Term:
    """A term of the log hazard, with what the app says about it. Times are on the model's scale.

    Attributes:
        label: The term's name in a table or a sentence.
        rival: What an effect of it would mean, in plain words. The Fit page offers it by this.
        meaning: The term's definition, for a report's methods.
        formula: The term in LaTeX, with ``(t)`` wherever it reads the time.
        time_power: The feature's unit is marker / time to this power.
        feature: The kind of quantity that the term reads.
        stencil: The function that builds the feature's stencil at some times.
        link: The function of the feature that the coefficients multiply.
        shifted: Whether the feature includes the covariates' effect on the marker's level.
        needs_bend: Whether the feature is 0 on a straight line.
        widest_prior: A cap on the prior SD of the term's coefficients.
        lag: The hazard at t has the feature at t − lag, or at the origin if that is later.
        start: The time up to which the feature is 0 for everyone.
        until: The time after which the feature keeps the value that it then had.
    """

    label: str
    rival: str = ""
    meaning: str
    formula: str = ""
    time_power: float
    feature: Feature = Feature.LINEAR
    stencil: Callable[[Stencils, Floats], sparse.csr_array] = no_stencil
    link: Link = Link.IDENTITY
    shifted: bool = False
    needs_bend: bool = False
    widest_prior: float = np.inf
    lag: float = 0.0
    start: float = 0.0
    until: float = np.inf

    def lagged(self, times: Floats) -> Floats:
        """Return the times at which the feature is read, for the hazard at these times."""
        times = np.minimum(times, self.until)
        return np.maximum(times - self.lag, 0) if self.lag else times

    def rows(self, stencils: Stencils, times: Floats) -> sparse.csr_array:
        """Return the feature's stencil for the hazard at these times, with one row a time."""
        return self.stencil(stencils, self.lagged(times))
