"""Functional principal components of sparse trajectories, held as scikit-fda objects."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from tbwiv_core.basis.face import by_subject, cross_products, face_bsplines, fit_face
from tbwiv_core.basis.mixed import fit_mixed, fit_on_pspline
from tbwiv_core.basis.splines import Basis, Domain, Moments, clamped_bsplines
from tbwiv_core.common.arrays import Floats
from tbwiv_core.common.errors import InputError, check_choice
from tbwiv_core.data.cohort.cohort import Cohort

if TYPE_CHECKING:
    from skfda import FDataBasis

METHODS = {"face": fit_face, "adaptive": fit_mixed, "learned": fit_on_pspline}


@dataclass(frozen=True, eq=False)
class Fpca:
    """The expansion μ_i(t) = mean(t) + Σ_l scores[i, l] ψ_l(t), in the user's units.

    Attributes:
        mean: The mean function, a scikit-fda ``FDataBasis``.
        eigenfunctions: Every ψ_l with a positive eigenvalue; each has ∫ψ² = 1.
        eigenvalues: Their variances, largest first.
        noise_variance: The variance of the measurement error.
        scores: Conditional expectations, one row a subject.
        method: How the covariance was estimated: ``face``, ``adaptive`` or ``learned``.
    """

    mean: "FDataBasis"
    eigenfunctions: "FDataBasis"
    eigenvalues: Floats
    noise_variance: float
    scores: Floats
    method: str = "face"

    @property
    def variance_shares(self) -> Floats:
        return self.eigenvalues / self.eigenvalues.sum()

    @property
    def pve(self) -> Floats:
        """The cumulative proportion of variance explained."""
        return np.cumsum(self.eigenvalues) / np.cumsum(self.eigenvalues)[-1]

    def components(self, pve: float = 0.999) -> int:
        """The fewest components that explain this proportion of the variance.

        Those by maximum likelihood must also explain that proportion of the variance of μ''.
        """
        if not 0 < pve <= 1:
            raise InputError(f"The PVE must be above 0 and at most 1, not {pve:g}.")
        explained = self.pve
        if self.method != "face":
            curvature = np.cumsum(curvature_shares(self))
            explained = np.minimum(explained, curvature / curvature[-1])
        return int(np.searchsorted(explained, pve)) + 1


def fpca(cohort: Cohort, method: str = "face") -> Fpca:
    """The FPCA that the joint model uses: covariates' effects removed, all follow-up spanned.

    ``face`` smooths the covariance, as in the paper. ``adaptive`` maximises its likelihood on knots
    that BIC chooses, and ``learned`` on a P-spline's basis.
    """
    return fpca_of_visits(adjusted_visits(cohort), cohort.curve_domain, method)


def adjusted_visits(cohort: Cohort) -> pd.DataFrame:
    """With the covariates' effects taken out of the readings."""
    return cohort.visits.assign(marker=cohort.visits["marker"] - _covariate_effects(cohort))


def fpca_of_visits(
    visits: pd.DataFrame, domain: Domain | None = None, method: str = "face"
) -> Fpca:
    """The covariance and its eigendecomposition, by default over the range of the visit times."""
    check_choice("FPCA method", method, METHODS)
    subject, time, marker = (visits[name].to_numpy() for name in ("subject", "time", "marker"))
    if len(np.unique(time)) < 3 or (np.bincount(subject) > 1).sum() < 5:
        raise InputError("FPCA needs 3 distinct visit times, and 5 subjects with repeated visits.")
    domain = domain or (float(time.min()), float(time.max()))
    with threadpool_limits(1):  # the matrices are small
        found = METHODS[method](subject, time, marker, domain)
    return decomposed(found, visits, domain, method)


def decomposed(found: Moments, visits: pd.DataFrame, domain: Domain, method: str) -> Fpca:
    subject, time, marker = (visits[name].to_numpy() for name in ("subject", "time", "marker"))
    splines = _functional(found.bsplines, domain)

    # scikit-fda's Gram matrix loses digits far from zero, so take that on [0, 1].
    gram = (domain[1] - domain[0]) * splines.basis.rescale((0, 1)).gram_matrix()
    covariance = splines.coefficients.T @ found.covariance @ splines.coefficients
    eigenvalues, coefficients = _decompose(covariance, gram)
    functions = clamped_bsplines(domain, found.bsplines.breaks[1:-1].tolist()).mixed(coefficients)
    signs = np.where(functions(np.linspace(*domain, 101)).sum(axis=0) < 0, -1, 1)

    noise = max(found.noise_variance, 1e-6 * float(marker.var()))  # a smoother can undershoot 0
    total, rows = by_subject(subject), signs * functions(time)
    moments = total @ (rows * (marker[:, None] - found.mean(time)))
    precisions = cross_products(total, rows, rows) + np.diag(noise / eigenvalues)
    return Fpca(
        mean=_functional(found.mean, domain),
        eigenfunctions=_functional(functions.mixed(np.diag(signs)), domain),
        eigenvalues=eigenvalues,
        noise_variance=noise,
        scores=np.linalg.solve(precisions, moments[:, :, None])[:, :, 0],
        method=method,
    )


def evaluate(functions: "FDataBasis", times: Floats, derivative: int = 0) -> Floats:
    """Values or derivatives, one row a function."""
    return functions.derivative(order=derivative)(times)[:, :, 0]


def curvature_shares(result: Fpca) -> Floats:
    """Each component's share of E∫(μ_i'' − mean'')², which is λ_l ∫ψ_l''² over their sum."""
    curvature = result.eigenfunctions.derivative(order=2)
    gram = curvature.basis.rescale((0, 1)).gram_matrix()
    energy = result.eigenvalues * ((curvature.coefficients @ gram) * curvature.coefficients).sum(1)
    return energy / energy.sum()


def rank_one_share(result: Fpca) -> float:
    """The share of subjects' nonlinear variation that one shape holds. SMRE assumes all of it.

    Each eigenfunction's least-squares line over the domain is removed, and what is left is
    decomposed again.
    """
    start, stop = result.mean.domain_range[0]
    place = (np.arange(1000) + 0.5) / 1000
    shapes = evaluate(result.eigenfunctions, start + (stop - start) * place).T * np.sqrt(
        result.eigenvalues
    )
    line = np.vander(place, 2)
    variances = np.linalg.svdvals(shapes - line @ np.linalg.lstsq(line, shapes)[0]) ** 2
    return float(variances[0] / variances.sum())


def covariance_surface(result: Fpca, times: Floats) -> Floats:
    values = evaluate(result.eigenfunctions, times)
    return (values.T * result.eigenvalues) @ values


def modes_of_variation(result: Fpca, component: int, times: Floats) -> Floats:
    """The mean, less and plus two SDs of one component: rows for −2, 0 and +2."""
    step = (
        np.sqrt(result.eigenvalues[component]) * evaluate(result.eigenfunctions, times)[component]
    )
    return evaluate(result.mean, times) + np.outer([-2, 0, 2], step)


def rebuilt(result: Fpca, subject: int, components: int, times: Floats) -> Floats:
    """One subject's trajectory, from the mean and its scores on the first so many components."""
    shapes = evaluate(result.eigenfunctions, times)[:components]
    return evaluate(result.mean, times)[0] + result.scores[subject, :components] @ shapes


def as_basis(functions: "FDataBasis") -> Basis:
    start, *interior, stop = functions.basis.knots
    return clamped_bsplines((start, stop), interior).mixed(functions.coefficients.T)


def _functional(functions: Basis, domain: Domain) -> "FDataBasis":
    """The same functions on the domain, in scikit-fda's B-splines, which are clamped."""
    from skfda import FDataBasis  # slow to import
    from skfda.representation.basis import BSplineBasis

    interior = functions.breaks[1:-1].tolist()
    coefficients = clamped_bsplines(domain, interior).coefficients_of(functions)
    return FDataBasis(BSplineBasis(knots=[domain[0], *interior, domain[1]]), coefficients.T)


def _decompose(covariance: Floats, gram: Floats) -> tuple[Floats, Floats]:
    """Eigenvalues and eigenfunctions' coefficients, from R'ΘR with the Gram matrix G = RR'."""
    root = np.linalg.cholesky(gram)
    values, vectors = np.linalg.eigh(root.T @ covariance @ root)
    positive = np.flatnonzero(values > 1e-10 * values[-1])[::-1]
    if not len(positive):
        raise InputError("FPCA found no variation between subjects beyond measurement noise.")
    return values[positive], np.linalg.solve(root.T, vectors[:, positive])


def _covariate_effects(cohort: Cohort) -> Floats:
    """Centred covariates' part of each reading, by least squares beside a spline in time."""
    subject, time, marker = (cohort.visits[c].to_numpy() for c in ("subject", "time", "marker"))
    level, trend = (
        ((terms - terms.mean()) / terms.std()).to_numpy(float)[subject]
        for terms in (cohort.marker_covariates, cohort.trend_covariates)
    )
    elapsed = (time - cohort.origin) / (cohort.curve_domain[1] - cohort.origin)
    covariates = np.hstack([level, trend * elapsed[:, None]])
    rows = np.hstack([covariates, face_bsplines(cohort.curve_domain)(time)])
    root_weight = np.bincount(subject)[subject] ** -0.5  # each subject counts once
    effects = np.linalg.lstsq(rows * root_weight[:, None], marker * root_weight)[0]
    return covariates @ effects[: covariates.shape[1]]
