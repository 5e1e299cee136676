"""Population vectors from which to search for the mode."""

import numpy as np

from tbwiv_core.common.arrays import Floats
from tbwiv_core.engines.kernels.population import Population, in_each_cause
from tbwiv_core.engines.kernels.smre_transform import SmreTransform
from tbwiv_core.model.design import Design
from tbwiv_core.model.start import rough_start


def starting_points(
    design: Design, population: Population, transform: SmreTransform
) -> list[Floats]:
    at, start = population.at, rough_start(design)
    theta = np.zeros(at.size)
    theta[: at.noise + 1] = np.r_[start.beta, start.mean, np.log(start.noise_sd)]
    if population.subject_noise:
        theta[at.noise + 1] = np.log(start.noise_spread)
    theta[at.sd : at.correlation] = np.log(start.effect_sd)
    baselines = in_each_cause(at, at.baseline, at.competing)
    theta[baselines[:, :: 1 + population.weibull]] = start.log_hazards[:, None]
    if not population.multiplicative:
        return [theta]

    # SMRE's μ and −μ can both be local modes, so try several shapes.
    smooth, place = theta[at.smooth : at.noise], np.linspace(-1, 1, at.noise - at.smooth)
    theta[at.mean : at.smooth] += transform.straight @ smooth
    theta[at.correlation - 1] = 0
    shapes = (smooth + 0.5, smooth - 0.5, place**2, -(place**2))
    return [np.r_[theta[: at.smooth], shape, theta[at.noise :]] for shape in shapes]
