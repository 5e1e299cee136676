"""The orthogonalised P-spline basis of Scheipl et al. (2012), as in section 3.1 of the paper."""

import numpy as np

from tbwiv_core.basis.splines import Basis, Domain, difference_penalty, uniform_bsplines

_GRID_POINTS = 1000


def orthogonal_basis(domain: Domain, size: int, share: float) -> Basis:
    """Return the functions B̃_k: the leading eigenvectors of B P⁻ B', scaled as in the paper.

    B holds ``size`` B-splines on a dense grid, and P is their second-difference penalty. Each
    eigenvector is multiplied by the root of its eigenvalue, and enough are kept to explain
    ``share`` of the trace. One common factor then makes Σ_k B̃_k(t)² average 1 over the domain.
    """
    bsplines = uniform_bsplines(domain, size)
    penalties, directions = np.linalg.eigh(difference_penalty(size))
    root = directions[:, 2:] / np.sqrt(penalties[2:])  # P⁻ = root root'; a line is unpenalised

    grid = np.linspace(*domain, _GRID_POINTS)
    _, singular, rotation = np.linalg.svd(bsplines(grid) @ root, full_matrices=False)
    variances = singular**2 / _GRID_POINTS
    kept = int(np.searchsorted(np.cumsum(variances) / variances.sum(), share)) + 1

    weights = root @ rotation[:kept].T / np.sqrt(variances[:kept].sum())
    return bsplines.mixed(weights * np.sign(weights[0]))
