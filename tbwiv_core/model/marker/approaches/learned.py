"""The learned P-spline, this project's extension: its effects' covariance is from the readings.

The paper's P-spline assumes that its effects are independent, and that many subjects hardly bend.
Where the readings show otherwise, it can explain them only by having the right subjects die early.
"""

import numpy as np

from tbwiv_core.basis.fpca import fpca, fpca_of_moments
from tbwiv_core.basis.mixed import PSPLINE_SIZE
from tbwiv_core.basis.splines import Moments, uniform_bsplines
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.model.marker.approach import FPCA_SCORE, Approach
from tbwiv_core.model.marker.approaches.fpca import fpca_trajectory
from tbwiv_core.model.marker.trajectory import Trajectory
from tbwiv_core.model.noise.learned import LearnedModel
from tbwiv_core.model.scales import Scales


def build(cohort: Cohort, scales: Scales, *, pve: float) -> Trajectory:
    mean = uniform_bsplines(scales.domain(cohort), PSPLINE_SIZE)
    return fpca_trajectory(fpca(cohort, "learned"), mean, scales, pve)


def build_under_noise(
    cohort: Cohort, scales: Scales, learned: LearnedModel, *, pve: float
) -> Trajectory:
    """Return the trajectory model, from the covariance that was learned along with the noise."""
    loading = scales.user_basis(learned.loading)
    noise_variance = scales.marker_unit**2 * learned.variance
    moments = Moments(
        scales.user_basis(learned.mean), loading, np.eye(loading.size), noise_variance
    )
    centred = cohort.visits.assign(marker=cohort.visits["marker"] - scales.marker_centre)
    result = fpca_of_moments(moments, centred, cohort.curve_domain, "learned")
    mean = uniform_bsplines(scales.domain(cohort), PSPLINE_SIZE)
    return fpca_trajectory(result, mean, scales, pve)


APPROACH = Approach(
    label="Learned P-spline",
    summary="A P-spline that learns from the readings how subjects differ. Our extension.",
    formula=r"\mu_i(t)=\bar\mu(t)+\sum_kb_{ik}\tilde B_k(t),\ b_i\sim N(0,\hat\Sigma)",
    meaning="a P-spline mean on {mean} B-splines and, for each subject, {effects} principal "
    "components of a line and orthogonalised spline functions, whose unstructured covariance "
    "was first estimated by maximum likelihood from the readings (an extension by TB-WIV)",
    colour="#882255",
    effects=(FPCA_SCORE,),
    build=build,
    build_under_noise=build_under_noise,
    options=("pve",),
)
