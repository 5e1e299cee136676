"""Multiplicative random effects (section 3.3): μ_i(t) = β_0 + b_i0 + (β_1 + b_i1)t + b_i2 μ(t)."""

from tbwiv_core.basis.splines import uniform_bsplines
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.model.marker.approach import RANDOM_LINE, Approach, Effect
from tbwiv_core.model.marker.trajectory import Effects, Trajectory
from tbwiv_core.model.scales import Scales


def build(cohort: Cohort, scales: Scales, *, mean_basis: int) -> Trajectory:
    basis = uniform_bsplines(scales.domain(cohort), mean_basis).after_line()
    return Trajectory(mean=basis, smooth=mean_basis, subject=basis, effects=Effects.MULTIPLICATIVE)


APPROACH = Approach(
    label="SMRE",
    summary="Everyone bends in one shared shape, some more than others. Simple but stiff.",
    formula=r"\mu_i(t)=\beta_0+b_{i0}+(\beta_1+b_{i1})t+b_{i2}\,\mu(t)",
    meaning="a random intercept and slope, and a random multiple of a P-spline on "
    "{spec.mean_basis} B-splines",
    colour="#0072B2",
    effects=(*RANDOM_LINE, Effect("Multiple of the shared shape", marker_power=0)),
    build=build,
    options=("mean_basis",),
)
