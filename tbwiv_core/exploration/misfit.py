"""A check of whether FPCA leaves far more noise than the readings have.

Where subjects differ much in level, FACE keeps few components. What those components miss then
passes for scatter.
"""

import math

import numpy as np

from tbwiv_core.basis.fpca import fpca
from tbwiv_core.common.errors import InputError
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.model.draws import Draws
from tbwiv_core.model.joint import JointModel

FAR_MORE = 1.5  # times the learned P-spline's noise variance
_MOST_SUBJECTS = 1500


def excess_noise(cohort: Cohort, variance: float) -> float:
    """Return an average noise variance, in the user's units, over the learned P-spline's.

    The ratio is NaN if the visits are too few to say. A large cohort is thinned first.
    """
    subjects = len(cohort.subjects)
    step = math.ceil(subjects / _MOST_SUBJECTS)
    try:
        reference = fpca(cohort.only(np.arange(0, subjects, step)), "learned")
    except InputError:
        return np.nan
    return variance / reference.noise_variance


def excess_noise_of_fit(cohort: Cohort, model: JointModel, draws: Draws) -> float:
    """Return a fitted model's noise variance over the learned P-spline's."""
    typical = float(np.median(draws.noise_sd) ** 2)
    if model.learned:
        return typical / model.learned.variance
    spread = np.median(draws.noise_spread.sum(axis=1))  # κ, or 0 if subjects share one SD
    average = typical * np.exp(2 * spread**2)  # the mean of a log-normal σ_i²
    return excess_noise(cohort, average * model.scales.marker_unit**2)
