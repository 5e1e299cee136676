"""The location-scale model (supplement S1): a straight line, and a residual SD of one's own.

    log σ_i(t) = β₀^σ + β₁^σ t + w_i'β^σ + b_i^σ

b_i^σ is the first of three correlated effects. It has no part in the trajectory, so the subject
basis is 0, 1 and t.
"""

from typing import TYPE_CHECKING

import numpy as np

from tbwiv_core.basis.splines import line
from tbwiv_core.data.cohort import Cohort
from tbwiv_core.model.marker.trajectory import Approach, Effects, Trajectory
from tbwiv_core.model.scales import Scales

if TYPE_CHECKING:
    from tbwiv_core.model.spec import ModelSpec


def build(cohort: Cohort, scales: Scales, spec: "ModelSpec") -> Trajectory:
    basis = line(scales.domain(cohort))
    return Trajectory(basis, 0, basis.mixed(np.eye(2, 3, 1)), Effects.LOCATION_SCALE)


APPROACH = Approach(
    label="Location-scale",
    summary="A straight line, with more scatter around it for some subjects than for others.",
    formula=r"\log\sigma_i(t)=w_i'\beta^\sigma+\beta^\sigma_0+\beta^\sigma_1t+b^\sigma_i",
    colour="#E69F00",
    build=build,
    measures="noise",
)
