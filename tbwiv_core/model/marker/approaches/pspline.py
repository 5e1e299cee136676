"""P-splines (section 3.1): μ_i(t) = mean(t) + b_i0 + b_i1 t + Σ_k ζ_ik B̃_k(t)."""

from typing import TYPE_CHECKING

from tbwiv_core.basis.orthogonal import orthogonal_basis
from tbwiv_core.basis.splines import uniform_bsplines
from tbwiv_core.data.cohort import Cohort
from tbwiv_core.model.marker.trajectory import Approach, Effects, Trajectory
from tbwiv_core.model.scales import Scales

if TYPE_CHECKING:
    from tbwiv_core.model.spec import ModelSpec


def build(cohort: Cohort, scales: Scales, spec: "ModelSpec") -> Trajectory:
    domain = scales.domain(cohort)
    return Trajectory(
        mean=uniform_bsplines(domain, spec.mean_basis),
        smooth=spec.mean_basis,
        subject=orthogonal_basis(domain, spec.subject_basis, spec.pve).after_line(),
        effects=Effects.LOCAL_GLOBAL,
    )


APPROACH = Approach(
    label="P-spline",
    summary="A smooth mean, plus each subject's own line and penalised wiggles.",
    formula=r"\mu_i(t)=\bar\mu(t)+b_{i0}+b_{i1}t+\sum_k\zeta_{ik}\tilde B_k(t)",
    colour="#D55E00",
    build=build,
    options=("mean_basis", "subject_basis", "pve"),
)
