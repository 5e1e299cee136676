"""Adaptive FPCA, this project's extension: the FPCA model, with ψ by maximum likelihood."""

from typing import TYPE_CHECKING

from tbwiv_core.basis.fpca import fpca
from tbwiv_core.basis.splines import uniform_bsplines
from tbwiv_core.data.cohort import Cohort
from tbwiv_core.model.marker.approaches.fpca import expansion
from tbwiv_core.model.marker.trajectory import Approach, Trajectory
from tbwiv_core.model.scales import Scales

if TYPE_CHECKING:
    from tbwiv_core.model.spec import ModelSpec


def build(cohort: Cohort, scales: Scales, spec: "ModelSpec") -> Trajectory:
    result = fpca(cohort, "adaptive")
    mean = uniform_bsplines(scales.domain(cohort), result.mean.basis.n_basis)
    return expansion(result, mean, scales, spec.pve)


APPROACH = Approach(
    label="Adaptive",
    summary="FPCA by likelihood, which shrinks curvature less. Our extension, not the paper's.",
    formula=r"\mu_i(t)=\bar\mu(t)+\sum_l\zeta_{il}\hat\psi_l^{\mathrm{ML}}(t)",
    colour="#56B4E9",
    build=build,
    options=("pve",),
)
