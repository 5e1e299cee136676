"""P-splines (section 3.1): μ_i(t) = mean(t) + b_i0 + b_i1 t + Σ_k ζ_ik B̃_k(t)."""

from tbwiv_core.basis.orthogonal import orthogonal_basis
from tbwiv_core.basis.splines import uniform_bsplines
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.model.marker.approach import RANDOM_LINE, Approach, Effect
from tbwiv_core.model.marker.trajectory import Effects, Trajectory
from tbwiv_core.model.scales import Scales


def build(
    cohort: Cohort, scales: Scales, *, mean_basis: int, subject_basis: int, pve: float
) -> Trajectory:
    """Return a P-spline mean and, for each subject, a line and the orthogonalised functions."""
    domain = scales.domain(cohort)
    return Trajectory(
        mean=uniform_bsplines(domain, mean_basis),
        smooth=mean_basis,
        subject=orthogonal_basis(domain, subject_basis, pve).after_line(),
        effects=Effects.LOCAL_GLOBAL,
    )


APPROACH = Approach(
    label="P-spline",
    summary="A smooth mean, plus each subject's own line and penalised wiggles.",
    formula=r"\mu_i(t)=\bar\mu(t)+b_{i0}+b_{i1}t+\sum_k\zeta_{ik}\tilde B_k(t)",
    meaning="a P-spline mean on {mean} B-splines, a random intercept and slope, and {wiggles} "
    "orthogonalised spline functions for each subject ({spec.subject_basis} "
    "B-splines, {pve} of their variance)",
    colour="#D55E00",
    effects=(*RANDOM_LINE, Effect("Spline function {}, at a subject's scale of 1")),
    build=build,
    options=("mean_basis", "subject_basis", "pve"),
)
