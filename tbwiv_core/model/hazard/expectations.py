"""The mean and variance of a term of the hazard, where a subject's curve is normal.

The curve is curves(t)'(1, z), and its effects z are normal with a given mean and covariance.
"""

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
class FeatureForms:
    """A term's feature at some times, as a linear form in (1, z) or the root of a quadratic one.

    ``values`` is (time, function) for a linear form, and (time, function, function) for a
    quadratic one.
    """

    term: Term
    values: Floats

    @classmethod
    def of(cls, term: Term, curves: Basis, times: Floats) -> "FeatureForms":
        """Return the term's forms. ``curves`` is the mean, and then a function for each effect."""
        stencils = Stencils(curves.breaks)
        rows = term.rows(stencils, times)
        if term.feature == Feature.LINEAR:
            return cls(term, rows @ stencils.values(curves))

        # The stencil gives only squares Q(f), so the entry for f and g is (Q(f+g) − Q(f−g)) / 4.
        first, second = np.array(list(combinations_with_replacement(range(curves.size), 2))).T
        curvature = curves(stencils.knots, 2)
        sums = rows @ stencils.products(curvature[:, first] + curvature[:, second])
        differences = rows @ stencils.products(curvature[:, first] - curvature[:, second])
        values = np.empty((len(times), curves.size, curves.size))
        values[:, first, second] = values[:, second, first] = (sums - differences) / 4
        return cls(term, values)

    def moments(
        self, time: Ints, mean: Floats, covariance: Floats, shift: Floats | float = 0.0
    ) -> tuple[Floats, Floats]:
        """Return the term's mean and variance for each of some subjects.

        Args:
            time: Each subject's time, as an index into the times of these forms.
            mean: The mean of z, as (subject, effect).
            covariance: The covariance of z, as (subject, effect, effect).
            shift: What to add to a linear feature, such as the covariates' effect.
        """
        forms = self.values[time]
        one_and_mean = np.column_stack([np.ones(len(mean)), mean])
        if self.term.feature == Feature.ROOT:
            return _root_moments(forms, one_and_mean, covariance)
        centre = np.vecdot(forms, one_and_mean) + shift
        variance = np.vecdot(forms[:, 1:], np.matvec(covariance, forms[:, 1:])).clip(min=_TINY)
        if self.term.link == Link.ABSOLUTE:
            return _folded_normal_moments(centre, variance)
        return centre, variance


def _folded_normal_moments(centre: Floats, variance: Floats) -> tuple[Floats, Floats]:
    """Return the mean and variance of the absolute value of a normal variable."""
    ratio = centre / np.sqrt(2 * variance)
    mean = np.sqrt(2 * variance / np.pi) * np.exp(-(ratio**2)) + centre * erf(ratio)
    return mean, (centre**2 + variance - mean**2).clip(min=0)


def _root_moments(forms: Floats, one_and_mean: Floats, covariance: Floats) -> tuple[Floats, Floats]:
    """Return the mean and variance of the root of a quadratic form in (1, z).

    The quadratic form is taken to be a gamma variable with the same mean and variance.
    """
    half_gradient = np.matvec(forms, one_and_mean)
    product = forms[:, 1:, 1:] @ covariance
    mean = np.vecdot(one_and_mean, half_gradient) + np.trace(product, axis1=1, axis2=2)
    mean = mean.clip(min=_TINY)
    variance = 2 * np.einsum("ijk,ikj->i", product, product)
    variance += 4 * np.vecdot(half_gradient[:, 1:], np.matvec(covariance, half_gradient[:, 1:]))
    shape = (mean**2 / variance.clip(min=_TINY**2)).clip(0.5, 1e6)
    root_mean = np.sqrt(mean / shape) * poch(shape, 0.5)
    return root_mean, (mean - root_mean**2).clip(min=0)
