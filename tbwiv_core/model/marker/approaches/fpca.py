"""FPCA (section 3.2): μ_i(t) = mean(t) + Σ_l ζ_il ψ_l(t), with ψ estimated first by FACE."""

from tbwiv_core.basis.face import face_bsplines
from tbwiv_core.basis.fpca import Fpca, as_basis, fpca
from tbwiv_core.basis.splines import Basis
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.model.marker.approach import FPCA_SCORE, Approach
from tbwiv_core.model.marker.trajectory import Effects, Trajectory
from tbwiv_core.model.scales import Scales


def build(cohort: Cohort, scales: Scales, *, pve: float) -> Trajectory:
    return fpca_trajectory(fpca(cohort), face_bsplines(scales.domain(cohort)), scales, pve)


def fpca_trajectory(result: Fpca, mean: Basis, scales: Scales, pve: float) -> Trajectory:
    """Return the trajectory model of an FPCA, on the model's scale.

    It has a penalised mean on the B-splines ``mean``, and the eigenfunctions that explain ``pve``,
    each with a free variance.
    """
    kept = as_basis(result.eigenfunctions[: result.components(pve)])
    return Trajectory(
        mean=mean,
        smooth=mean.size,
        # ∫ψ² is 1 on the model's time scale too.
        subject=Basis(scales.time(kept.knots), kept.coefficients * scales.time_unit**0.5),
        effects=Effects.INDEPENDENT,
    )


APPROACH = Approach(
    label="FPCA",
    summary="A smooth mean, plus the main shapes of variation learned from these data.",
    formula=r"\mu_i(t)=\bar\mu(t)+\sum_l\zeta_{il}\psi_l(t)",
    meaning="a P-spline mean and {components}, estimated by FACE and kept up to {pve} of the "
    "variance",
    colour="#009E73",
    effects=(FPCA_SCORE,),
    build=build,
    options=("pve",),
)
