"""Exact values and curvature integrals of a cubic spline, from a few numbers at its knots.

Between two knots μ'' is a straight line. So with m_j = μ(knot_j) and c_j = μ''(knot_j):

- μ(t), its derivatives and ∫μ are linear in the *values* (m_j; c_j; ∫μ up to knot_j);
- μ''(t)² and ∫μ''² are linear in the *products* (c_j²; c_j c_j+1; ∫μ''² up to knot_j).

A stencil is such a linear form. It depends on the time alone, so subjects and draws share it.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from tbwiv_core.basis.splines import Basis
from tbwiv_core.common.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Stencils:
    """The stencils of cubic splines with these knots, as sparse matrices with one row a time.

    A *cell* is the interval between two knots. In the formulas, u is the fraction of its cell that
    lies before a time, and v is 1 − u.
    """

    knots: Floats

    def level(self, times: Floats) -> sparse.csr_array:
        """Return the stencil that gives μ(t) from the values."""
        cell, width, u = self._locate(times)
        v = 1 - u
        bend = width**2 / 6
        return self._linear(cell, v, u, bend * (v**3 - v), bend * (u**3 - u))

    def slope(self, times: Floats) -> sparse.csr_array:
        """Return the stencil that gives μ'(t) from the values."""
        cell, width, u = self._locate(times)
        v = 1 - u
        bend = width / 6
        return self._linear(
            cell, -1 / width, 1 / width, bend * (1 - 3 * v**2), bend * (3 * u**2 - 1)
        )

    def curvature(self, times: Floats) -> sparse.csr_array:
        """Return the stencil that gives μ''(t) from the values."""
        cell, _, u = self._locate(times)
        return self._linear(cell, 0 * u, 0 * u, 1 - u, u)

    def area(self, times: Floats) -> sparse.csr_array:
        """Return the stencil that gives ∫μ, from the first knot to t, from the values."""
        cell, width, u = self._locate(times)
        half = width * u**2 / 2
        bend = width**3 * u**2 / 24
        within = self._linear(cell, width * u - half, half, -bend * (2 - u) ** 2, bend * (u**2 - 2))
        return self._integral_before(cell) + within

    def square(self, times: Floats) -> sparse.csr_array:
        """Return the stencil that gives μ''(t)² from the products."""
        cell, _, u = self._locate(times)
        return self.quadratic(cell, (1 - u) ** 2, 2 * u * (1 - u), u**2)

    def integral(self, times: Floats) -> sparse.csr_array:
        """Return the stencil that gives ∫μ''², from the first knot to t, from the products."""
        cell, width, u = self._locate(times)
        third = width * u**3 / 3
        within = self.quadratic(cell, width * u * (1 - u) + third, width * u**2 - 2 * third, third)
        return self._integral_before(cell) + within

    def quadratic(
        self, cell: Ints, left: Floats, across: Floats, right: Floats
    ) -> sparse.csr_array:
        """Return the stencil of left c_j² + across c_j c_j+1 + right c_j+1², for each cell j."""
        size = len(self.knots)
        return _sparse_rows([cell, size + cell, cell + 1], [left, across, right], 3 * size)

    def values(self, basis: Basis) -> Floats:
        """Return the *values* of each function of a basis, as (value, function)."""
        level, curvature = basis(self.knots), basis(self.knots, 2)
        width = np.diff(self.knots)[:, None]
        trapezoids = width / 2 * (level[:-1] + level[1:])
        areas = trapezoids - width**3 / 24 * (curvature[:-1] + curvature[1:])
        return np.vstack([level, curvature, 0 * level[:1], areas.cumsum(axis=0)])

    def products(self, curvature: Floats) -> Floats:
        """Return the *products*, as (product, curve), from μ'' as (knot, curve)."""
        products = np.zeros((3, *curvature.shape))
        squares, across, integral = products  # views, which are filled in place
        np.square(curvature, out=squares)
        np.multiply(curvature[:-1], curvature[1:], out=across[:-1])
        for cell, width in enumerate(np.diff(self.knots)):
            piece = squares[cell] + across[cell] + squares[cell + 1]
            integral[cell + 1] = integral[cell] + width / 3 * piece
        return products.reshape(-1, curvature.shape[1])

    def root(self, rows: sparse.csr_array, curvature: Floats) -> Floats:
        """Return the root of a stencil of the products, as (time, ...), from μ'' as (knot, ...)."""
        squared = rows @ self.products(curvature.reshape(len(curvature), -1))
        np.sqrt(squared.clip(min=0, out=squared), out=squared)
        return squared.reshape(len(squared), *curvature.shape[1:])

    def _linear(self, cell: Ints, *weights: Floats) -> sparse.csr_array:
        """Return the stencil with these weights on m_j, m_j+1, c_j and c_j+1, for each cell j."""
        size = len(self.knots)
        return _sparse_rows([cell, cell + 1, size + cell, size + cell + 1], list(weights), 3 * size)

    def _integral_before(self, cell: Ints) -> sparse.csr_array:
        """Return the stencil that picks the integral up to each cell's start.

        Those integrals come last in both the values and the products.
        """
        size = len(self.knots)
        return _sparse_rows([2 * size + cell], [1.0 * (cell > 0)], 3 * size)

    def _locate(self, times: Floats) -> tuple[Ints, Floats, Floats]:
        """Return each time's cell, that cell's width, and the fraction u of it before the time."""
        cell = np.searchsorted(self.knots[1:-1], times, side="right")
        width = np.diff(self.knots)[cell]
        return cell, width, (times - self.knots[cell]) / width


def _sparse_rows(columns: list[Ints], weights: list[Floats], width: int) -> sparse.csr_array:
    """Return the matrix whose row r has each ``weights[k][r]`` in column ``columns[k][r]``."""
    count = len(columns[0])
    place = (np.tile(np.arange(count), len(columns)), np.concatenate(columns))
    return sparse.csr_array((np.concatenate(weights), place), shape=(count, width))
