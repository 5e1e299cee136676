"""The standard joint model: μ_i(t) = β_0 + b_i0 + (β_1 + b_i1)t, with correlated effects."""

from tbwiv_core.basis.splines import line
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.model.marker.approach import RANDOM_LINE, Approach
from tbwiv_core.model.marker.trajectory import Effects, Trajectory
from tbwiv_core.model.scales import Scales


def build(cohort: Cohort, scales: Scales) -> Trajectory:
    basis = line(scales.domain(cohort))
    return Trajectory(mean=basis, smooth=0, subject=basis, effects=Effects.CORRELATED)


APPROACH = Approach(
    label="Linear",
    summary="The standard joint model: a straight line for each subject, so no curvature.",
    formula=r"\mu_i(t)=\beta_0+b_{i0}+(\beta_1+b_{i1})t",
    meaning="a correlated random intercept and slope",
    colour="#555555",
    effects=RANDOM_LINE,
    build=build,
    measures=None,
)
