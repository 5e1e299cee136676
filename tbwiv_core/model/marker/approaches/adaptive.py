"""Adaptive FPCA, this project's extension: the FPCA model, with ψ by maximum likelihood."""

from tbwiv_core.basis.fpca import Fpca, adjusted_visits, fpca, fpca_of_moments, visit_arrays
from tbwiv_core.basis.mixed import fit_mixed
from tbwiv_core.basis.splines import uniform_bsplines
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.model.marker.approach import FPCA_SCORE, Approach
from tbwiv_core.model.marker.approaches.fpca import fpca_trajectory
from tbwiv_core.model.marker.trajectory import Trajectory
from tbwiv_core.model.noise.learned import LearnedModel
from tbwiv_core.model.noise.visits import ScaledVisits
from tbwiv_core.model.scales import Scales


def build(cohort: Cohort, scales: Scales, *, pve: float) -> Trajectory:
    """Return the trajectory model on the eigenfunctions of adaptive FPCA."""
    return _trajectory(fpca(cohort, "adaptive"), cohort, scales, pve)


def build_under_noise(
    cohort: Cohort, scales: Scales, learned: LearnedModel, *, pve: float
) -> Trajectory:
    """Return the trajectory model, with its covariance estimated under the learned noise."""
    habits = learned.pattern.habits
    covariance = learned.adjusted_readings(ScaledVisits.of(cohort, scales, habits)).covariance
    visits = adjusted_visits(habits.applied_to(cohort))
    subject, time, marker = visit_arrays(visits)
    moments = fit_mixed(subject, time, marker, cohort.curve_domain, covariance.whiten)
    result = fpca_of_moments(moments, visits, cohort.curve_domain, "adaptive")
    return _trajectory(result, cohort, scales, pve)


def _trajectory(result: Fpca, cohort: Cohort, scales: Scales, pve: float) -> Trajectory:
    """Return the FPCA's trajectory model, with as many B-splines in the mean as BIC chose."""
    mean = uniform_bsplines(scales.domain(cohort), result.mean.basis.n_basis)
    return fpca_trajectory(result, mean, scales, pve)


APPROACH = Approach(
    label="Adaptive",
    summary="FPCA by likelihood, which shrinks curvature less. Our extension, not the paper's.",
    formula=r"\mu_i(t)=\bar\mu(t)+\sum_l\zeta_{il}\hat\psi_l^{\text{ML}}(t)",
    meaning="a P-spline mean and {components} of a maximum-likelihood spline covariance, with "
    "knots chosen by BIC, kept up to {pve} of the variance of both the trajectory and its "
    "curvature (an extension by TB-WIV)",
    colour="#56B4E9",
    effects=(FPCA_SCORE,),
    build=build,
    build_under_noise=build_under_noise,
    options=("pve",),
)
