"""Multiplicative random effects (section 3.3): μ_i(t) = β_0 + b_i0 + (β_1 + b_i1)t + b_i2 μ(t)."""

from typing import TYPE_CHECKING

from tbwiv_core.basis.splines import uniform_bsplines
from tbwiv_core.data.cohort import Cohort
from tbwiv_core.model.marker.trajectory import Approach, Effects, Trajectory
from tbwiv_core.model.scales import Scales

if TYPE_CHECKING:
    from tbwiv_core.model.spec import ModelSpec


def build(cohort: Cohort, scales: Scales, spec: "ModelSpec") -> Trajectory:
    basis = uniform_bsplines(scales.domain(cohort), spec.mean_basis).after_line()
    return Trajectory(basis, spec.mean_basis, basis, Effects.MULTIPLICATIVE)


APPROACH = Approach(
    label="SMRE",
    summary="Everyone bends in one shared shape, some more than others. Simple but stiff.",
    formula=r"\mu_i(t)=\beta_0+b_{i0}+(\beta_1+b_{i1})t+b_{i2}\,\mu(t)",
    colour="#0072B2",
    build=build,
    options=("mean_basis",),
)
