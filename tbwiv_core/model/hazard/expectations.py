"""A term's mean and variance, where a subject's curve is normal: curves(t)'(1, z), z ~ N(m, P)."""

from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np
from scipy.special import erf, poch

from tbwiv_core.basis.splines import Basis
from tbwiv_core.common.arrays import Floats, Ints
from tbwiv_core.model.hazard.stencils import Stencils
from tbwiv_core.model.hazard.term import Feature, Link, Term

_TINY = 1e-30


@dataclass(frozen=True, eq=False)
class Forms:
    """A term's feature at some times, as a linear form in (1, z) or the root of a quadratic one."""

    term: Term
    values: Floats

    @classmethod
    def of(cls, term: Term, curves: Basis, times: Floats) -> "Forms":
        stencils = Stencils(curves.breaks)
        rows = term.rows(stencils, times)
        if term.feature == Feature.LINEAR:
            return cls(term, rows @ stencils.values(curves))
        first, second = np.array(list(combinations_with_replacement(range(curves.size), 2))).T
        bends = curves(stencils.knots, 2)
        sums, differences = (
            rows @ stencils.products(bends[:, first] + sign * bends[:, second]) for sign in (1, -1)
        )
        values = np.empty((len(times), curves.size, curves.size))
        values[:, first, second] = values[:, second, first] = (sums - differences) / 4
        return cls(term, values)

    def moments(
        self, time: Ints, mean: Floats, covariance: Floats, shift: Floats | float = 0.0
    ) -> tuple[Floats, Floats]:
        """One row a subject, at its place among the times. ``shift`` adds to a linear feature."""
        forms, whole = self.values[time], np.column_stack([np.ones(len(mean)), mean])
        if self.term.feature == Feature.ROOT:
            return _root_moments(forms, whole, covariance)
        centre = np.vecdot(forms, whole) + shift
        variance = np.vecdot(forms[:, 1:], np.matvec(covariance, forms[:, 1:])).clip(min=_TINY)
        if self.term.link != Link.ABSOLUTE:
            return centre, variance
        ratio = centre / np.sqrt(2 * variance)
        size = np.sqrt(2 * variance / np.pi) * np.exp(-(ratio**2)) + centre * erf(ratio)
        return size, (centre**2 + variance - size**2).clip(min=0)


def _root_moments(forms: Floats, mean: Floats, covariance: Floats) -> tuple[Floats, Floats]:
    """The quadratic is taken to be a gamma with its own mean and variance."""
    pull, product = np.matvec(forms, mean), forms[:, 1:, 1:] @ covariance
    square = (np.vecdot(mean, pull) + np.trace(product, axis1=1, axis2=2)).clip(min=_TINY)
    variance = 2 * np.einsum("ijk,ikj->i", product, product)
    variance += 4 * np.vecdot(pull[:, 1:], np.matvec(covariance, pull[:, 1:]))
    shape = (square**2 / variance.clip(min=_TINY**2)).clip(0.5, 1e6)
    root = np.sqrt(square / shape) * poch(shape, 0.5)
    return root, (square - root**2).clip(min=0)
