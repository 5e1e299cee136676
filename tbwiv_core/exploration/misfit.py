"""Whether FPCA leaves far more noise than the readings have.

Where subjects differ much in level, FACE keeps few components. What they miss then passes for
scatter.
"""

import numpy as np

from tbwiv_core.basis.fpca import fpca
from tbwiv_core.common.errors import InputError
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.model.draws import Draws
from tbwiv_core.model.joint import JointModel

FAR_MORE = 1.5  # times the learned P-spline's noise variance
_MOST_SUBJECTS = 1500


def excess_noise(cohort: Cohort, variance: float) -> float:
    """An average noise variance, in the user's units, over the learned P-spline's."""
    step = -(-len(cohort.subjects) // _MOST_SUBJECTS)
    try:
        return (
            variance
            / fpca(cohort.only(np.arange(0, len(cohort.subjects), step)), "learned").noise_variance
        )
    except InputError:  # too few visits to say
        return np.nan


def excess_noise_of_fit(cohort: Cohort, model: JointModel, draws: Draws) -> float:
    typical = float(np.median(draws.noise_sd) ** 2)
    if model.learned:
        return typical / model.learned.variance
    spread = np.median(draws.noise_spread.sum(axis=1))
    return excess_noise(cohort, typical * np.exp(2 * spread**2) * model.scales.marker_unit**2)
