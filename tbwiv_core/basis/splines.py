"""Sets of cubic splines, held as B-spline coefficients so that derivatives are exact."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy  # which imports a submodule on first use: the first page needs none

from tbwiv_core.common.arrays import Floats

DEGREE = 3

Domain = tuple[float, float]  # the first and last time


@dataclass(frozen=True, eq=False)
class Basis:
    """A set of cubic splines, f_k(t) = Σ_j B_j(t) coefficients[j, k].

    The B_j are the B-splines on ``knots``. Beyond the knots, each function goes on as a cubic.
    """

    knots: Floats
    coefficients: Floats

    @property
    def size(self) -> int:
        """The number of functions."""
        return int(self.coefficients.shape[1])

    @property
    def breaks(self) -> Floats:
        """The ends of the cubic pieces."""
        return np.unique(self.knots[DEGREE:-DEGREE])

    def __call__(self, times: Floats, derivative: int = 0) -> Floats:
        """Return the functions' values or derivatives, as (*times.shape, function)."""
        return scipy.interpolate.BSpline(self.knots, self.coefficients, DEGREE)(times, derivative)

    def mixed(self, weights: Floats) -> "Basis":
        """Return linear combinations of these functions, one for each column of ``weights``."""
        return Basis(self.knots, self.coefficients @ weights)

    def coefficients_of(self, other: "Basis") -> Floats:
        """Return the weights with which ``mixed`` gives ``other``, by least squares.

        They are exact if these functions span the other's.
        """
        grid = np.linspace(self.breaks[0], self.breaks[-1], 101)
        return np.linalg.lstsq(self(grid), other(grid))[0]

    def after_line(self) -> "Basis":
        """Return the basis of 1, t, and then these functions."""
        return Basis(self.knots, np.hstack([line_coefficients(self.knots), self.coefficients]))


@dataclass(frozen=True, eq=False)
class Moments:
    """An estimate of subjects' curves: their mean, their covariance, and the noise around them.

    The covariance at times s and t is b(s)' ``covariance`` b(t), where b is ``bsplines``.
    """

    mean: Basis
    bsplines: Basis
    covariance: Floats
    noise_variance: float


def uniform_bsplines(domain: Domain, size: int) -> Basis:
    """Return a P-spline's B-splines, whose equally spaced knots go on past both ends."""
    start, stop = domain
    step = (stop - start) / (size - DEGREE)
    return Basis(start + step * np.arange(-DEGREE, size + 1), np.eye(size))


def clamped_bsplines(domain: Domain, interior: Sequence[float]) -> Basis:
    """Return a regression spline's B-splines, whose knots are repeated at both ends."""
    start, stop = domain
    knots = np.array([start] * (DEGREE + 1) + sorted(interior) + [stop] * (DEGREE + 1), float)
    return Basis(knots, np.eye(len(interior) + DEGREE + 1))


def line(domain: Domain) -> Basis:
    """Return the basis of the functions 1 and t."""
    knots = clamped_bsplines(domain, []).knots
    return Basis(knots, line_coefficients(knots))


def line_coefficients(knots: Floats) -> Floats:
    """Return the B-spline coefficients of 1 and t, as (B-spline, 2).

    B-splines sum to 1, and weighted by their Greville abscissae they sum to t.
    """
    greville = (knots[1:-3] + knots[2:-2] + knots[3:-1]) / DEGREE
    return np.column_stack([np.ones_like(greville), greville])


def difference_penalty(size: int) -> Floats:
    """Return the P-spline penalty Δ'Δ, with Δ the second differences of ``size`` coefficients."""
    differences = np.diff(np.eye(size), n=2, axis=0)
    return differences.T @ differences
