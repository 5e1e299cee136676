"""Functional principal components of sparse trajectories, held as scikit-fda objects."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from tbwiv_core.basis.face import cross_products, face_bsplines, fit_face, summing_matrix
from tbwiv_core.basis.mixed import fit_mixed, fit_on_pspline
from tbwiv_core.basis.splines import Basis, Domain, Moments, clamped_bsplines
from tbwiv_core.common.arrays import Floats, Ints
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
        """The proportion of the variance that each component explains."""
        return self.eigenvalues / self.eigenvalues.sum()

    @property
    def pve(self) -> Floats:
        """The cumulative proportion of variance explained."""
        return np.cumsum(self.eigenvalues) / np.cumsum(self.eigenvalues)[-1]

    def components(self, pve: float = 0.999) -> int:
        """Return the fewest components that explain the proportion ``pve`` of the variance.

        Under ``adaptive`` and ``learned``, they must also explain that proportion of the variance
        of the curvature, μ''.
        """
        if not 0 < pve <= 1:
            raise InputError(f"The PVE must be above 0 and at most 1, not {pve:g}.")
        explained = self.pve
        if self.method != "face":
            curvature = np.cumsum(curvature_shares(self))
            explained = np.minimum(explained, curvature / curvature[-1])
        return int(np.searchsorted(explained, pve)) + 1


def fpca(cohort: Cohort, method: str = "face") -> Fpca:
    """Find the functional principal components of the marker, as the joint model does.

    The covariates' effects are removed first, and the functions span all follow-up, or else the
    exposure window.

    Args:
        cohort: The checked data, from ``load_cohort``.
        method: How to estimate the covariance. ``face`` smooths it, as in the paper. ``adaptive``
            maximises its likelihood on knots that BIC chooses, and ``learned`` does so on a
            P-spline's basis.

    Returns:
        The mean, eigenfunctions, eigenvalues, noise variance and scores, in the user's units.

    Raises:
        InputError: If the visits are too few, or subjects differ only by noise.
    """
    return fpca_of_visits(adjusted_visits(cohort), cohort.curve_domain, method)


def adjusted_visits(cohort: Cohort) -> pd.DataFrame:
    """Return the cohort's visits, with the covariates' effects taken out of the readings."""
    return cohort.visits.assign(marker=cohort.visits["marker"] - _covariate_effects(cohort))


def fpca_of_visits(
    visits: pd.DataFrame, domain: Domain | None = None, method: str = "face"
) -> Fpca:
    """Return the FPCA of a table of visits, by default over the range of their times."""
    check_choice("FPCA method", method, METHODS)
    subject, time, marker = visit_arrays(visits)
    if len(np.unique(time)) < 3 or (np.bincount(subject) > 1).sum() < 5:
        raise InputError("FPCA needs 3 distinct visit times, and 5 subjects with repeated visits.")
    domain = domain or (float(time.min()), float(time.max()))
    with threadpool_limits(1):  # the matrices are small
        moments = METHODS[method](subject, time, marker, domain)
    return fpca_of_moments(moments, visits, domain, method)


def fpca_of_moments(moments: Moments, visits: pd.DataFrame, domain: Domain, method: str) -> Fpca:
    """Return the FPCA of a mean and covariance that ``method`` has estimated.

    The visits serve for the subjects' scores. Each eigenfunction is signed to be positive on
    average.
    """
    subject, time, marker = visit_arrays(visits)
    eigenvalues, functions = _eigendecomposition(moments, domain)
    signs = np.where(functions(np.linspace(*domain, 101)).sum(axis=0) < 0, -1, 1)

    # A smoother's estimate of the noise can fall below 0.
    noise_variance = max(moments.noise_variance, 1e-6 * float(marker.var()))
    summing = summing_matrix(subject)
    rows = signs * functions(time)
    projections = summing @ (rows * (marker[:, None] - moments.mean(time)))
    precisions = cross_products(summing, rows, rows) + np.diag(noise_variance / eigenvalues)
    return Fpca(
        mean=_as_skfda(moments.mean, domain),
        eigenfunctions=_as_skfda(functions.mixed(np.diag(signs)), domain),
        eigenvalues=eigenvalues,
        noise_variance=noise_variance,
        scores=np.linalg.solve(precisions, projections[:, :, None])[:, :, 0],
        method=method,
    )


def visit_arrays(visits: pd.DataFrame) -> tuple[Ints, Floats, Floats]:
    """Return the columns ``subject``, ``time`` and ``marker`` as arrays."""
    return visits["subject"].to_numpy(), visits["time"].to_numpy(), visits["marker"].to_numpy()


def evaluate(functions: "FDataBasis", times: Floats, derivative: int = 0) -> Floats:
    """Return the values or derivatives of scikit-fda functions, as (function, time)."""
    return functions.derivative(order=derivative)(times)[:, :, 0]


def curvature_shares(result: Fpca) -> Floats:
    """Return each component's share of E∫(μ_i'' − mean'')², which is λ_l ∫ψ_l''² over their sum."""
    curvature = result.eigenfunctions.derivative(order=2)
    gram = curvature.basis.rescale((0, 1)).gram_matrix()
    energy = result.eigenvalues * ((curvature.coefficients @ gram) * curvature.coefficients).sum(1)
    return energy / energy.sum()


def rank_one_share(result: Fpca) -> float:
    """Return the share of subjects' nonlinear variation that one shape holds.

    SMRE assumes that one shape holds all of it. Each eigenfunction's least-squares line over the
    domain is removed, and what is left is decomposed again.
    """
    start, stop = result.mean.domain_range[0]
    fractions = (np.arange(1000) + 0.5) / 1000
    times = start + (stop - start) * fractions
    shapes = evaluate(result.eigenfunctions, times).T * np.sqrt(result.eigenvalues)
    line = np.vander(fractions, 2)
    nonlinear = shapes - line @ np.linalg.lstsq(line, shapes)[0]
    variances = np.linalg.svdvals(nonlinear) ** 2
    return float(variances[0] / variances.sum())


def covariance_surface(result: Fpca, times: Floats) -> Floats:
    """Return the trajectories' covariance, without the noise, as (time, time)."""
    values = evaluate(result.eigenfunctions, times)
    return (values.T * result.eigenvalues) @ values


def modes_of_variation(result: Fpca, component: int, times: Floats) -> Floats:
    """Return the mean plus −2, 0 and +2 SDs of one component, as (3, time)."""
    shape = evaluate(result.eigenfunctions, times)[component]
    one_sd = np.sqrt(result.eigenvalues[component]) * shape
    return evaluate(result.mean, times) + np.outer([-2, 0, 2], one_sd)


def reconstructed_trajectory(result: Fpca, subject: int, components: int, times: Floats) -> Floats:
    """Return one subject's trajectory, from the mean and its scores on the leading components."""
    shapes = evaluate(result.eigenfunctions, times)[:components]
    return evaluate(result.mean, times)[0] + result.scores[subject, :components] @ shapes


def as_basis(functions: "FDataBasis") -> Basis:
    """Convert scikit-fda's B-spline functions to a ``Basis``."""
    start, *interior, stop = functions.basis.knots
    return clamped_bsplines((start, stop), interior).mixed(functions.coefficients.T)


def _as_skfda(functions: Basis, domain: Domain) -> "FDataBasis":
    """Convert a ``Basis`` to scikit-fda's B-splines, which are clamped to the domain."""
    from skfda import FDataBasis  # slow to import
    from skfda.representation.basis import BSplineBasis

    interior = functions.breaks[1:-1].tolist()
    coefficients = clamped_bsplines(domain, interior).coefficients_of(functions)
    return FDataBasis(BSplineBasis(knots=[domain[0], *interior, domain[1]]), coefficients.T)


def _eigendecomposition(moments: Moments, domain: Domain) -> tuple[Floats, Basis]:
    """Return the covariance's positive eigenvalues, largest first, and their eigenfunctions.

    They come from R'ΘR, where Θ is the covariance on clamped B-splines whose Gram matrix is RR'.
    """
    splines = _as_skfda(moments.bsplines, domain)
    # scikit-fda's Gram matrix loses digits far from zero, so take that on [0, 1].
    gram = (domain[1] - domain[0]) * splines.basis.rescale((0, 1)).gram_matrix()
    covariance = splines.coefficients.T @ moments.covariance @ splines.coefficients
    root = np.linalg.cholesky(gram)
    values, vectors = np.linalg.eigh(root.T @ covariance @ root)
    positive = np.flatnonzero(values > 1e-10 * values[-1])[::-1]
    if not len(positive):
        raise InputError("FPCA found no variation between subjects beyond measurement noise.")
    coefficients = np.linalg.solve(root.T, vectors[:, positive])
    bsplines = clamped_bsplines(domain, moments.bsplines.breaks[1:-1].tolist())
    return values[positive], bsplines.mixed(coefficients)


def _covariate_effects(cohort: Cohort) -> Floats:
    """Return the centred covariates' part of each reading.

    It is estimated by least squares, beside a spline in time.
    """
    subject, time, marker = visit_arrays(cohort.visits)
    level_terms = _standardised(cohort.marker_covariates)[subject]
    trend_terms = _standardised(cohort.trend_covariates)[subject]
    elapsed = (time - cohort.origin) / (cohort.curve_domain[1] - cohort.origin)
    covariates = np.hstack([level_terms, trend_terms * elapsed[:, None]])
    rows = np.hstack([covariates, face_bsplines(cohort.curve_domain)(time)])
    root_weight = np.bincount(subject)[subject] ** -0.5  # each subject counts once
    effects = np.linalg.lstsq(rows * root_weight[:, None], marker * root_weight)[0]
    return covariates @ effects[: covariates.shape[1]]


def _standardised(terms: pd.DataFrame) -> Floats:
    return ((terms - terms.mean()) / terms.std()).to_numpy(float)
