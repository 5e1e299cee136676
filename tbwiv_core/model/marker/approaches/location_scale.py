"""The location-scale model (supplement S1): a straight line, and a residual SD of one's own.

    log σ_i(t) = β₀^σ + β₁^σ t + w_i'β^σ + b_i^σ

b_i^σ is the first of three correlated effects. It has no part in the trajectory, so the subject
basis is 0, 1 and t.
"""

import numpy as np

from tbwiv_core.basis.splines import line
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.model.marker.approach import RANDOM_LINE, Approach, Effect
from tbwiv_core.model.marker.trajectory import Effects, Trajectory
from tbwiv_core.model.noise.kinds import Noise
from tbwiv_core.model.scales import Scales


def build(cohort: Cohort, scales: Scales) -> Trajectory:
    basis = line(scales.domain(cohort))
    zero_and_line = basis.mixed(np.eye(2, 3, 1))
    return Trajectory(mean=basis, smooth=0, subject=zero_and_line, effects=Effects.CORRELATED)


APPROACH = Approach(
    label="Location-scale",
    summary="A straight line, with more scatter around it for some subjects than for others.",
    formula=r"\mu_i(t)=\beta_0+b_{i0}+(\beta_1+b_{i1})t",
    meaning="a correlated random intercept and slope, with a log residual SD that is linear "
    "in time and the covariates and has a random effect of its own",
    colour="#E69F00",
    effects=(Effect("Log residual SD", marker_power=0), *RANDOM_LINE),
    build=build,
    measures="noise",
    noise=Noise.LOCATION_SCALE,
)
