"""Adaptive FPCA, this project's extension: the FPCA model, with ψ by maximum likelihood."""

from tbwiv_core.basis.fpca import Fpca, adjusted_visits, decomposed, fpca
from tbwiv_core.basis.mixed import fit_mixed
from tbwiv_core.basis.splines import uniform_bsplines
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.model.marker.approach import FPCA_SCORE, Approach
from tbwiv_core.model.marker.approaches.fpca import expansion
from tbwiv_core.model.marker.trajectory import Trajectory
from tbwiv_core.model.noise.learned import Learned
from tbwiv_core.model.noise.visits import Visits
from tbwiv_core.model.scales import Scales


def build(cohort: Cohort, scales: Scales, *, pve: float) -> Trajectory:
    return _expansion(fpca(cohort, "adaptive"), cohort, scales, pve)


def build_under_noise(
    cohort: Cohort, scales: Scales, learned: Learned, *, pve: float
) -> Trajectory:
    habits = learned.pattern.habits
    covariance = learned.standing(Visits.of(cohort, scales, habits)).covariance
    visits = adjusted_visits(habits.applied_to(cohort))
    subject, time, marker = (visits[name].to_numpy() for name in ("subject", "time", "marker"))
    moments = fit_mixed(subject, time, marker, cohort.curve_domain, covariance.whiten)
    return _expansion(
        decomposed(moments, visits, cohort.curve_domain, "adaptive"), cohort, scales, pve
    )


def _expansion(result: Fpca, cohort: Cohort, scales: Scales, pve: float) -> Trajectory:
    mean = uniform_bsplines(scales.domain(cohort), result.mean.basis.n_basis)
    return expansion(result, mean, scales, pve)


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
