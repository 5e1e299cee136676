"""How far the readings fall from the fitted trajectories."""

import numpy as np
import pandas as pd
from scipy.special import ndtri

from tbwiv_core.analysis.fit import Fit


def residuals(fit: Fit) -> pd.DataFrame:
    """One row a visit: ``time``, ``fitted``, ``residual`` and its ``normal`` score.

    They come from a single posterior draw, in units of that draw's σ. If the model is right they
    are standard normal; residuals from the posterior mean would be too small.
    """
    design, draw = fit.design, fit.draws[-1:]
    deviation = fit.model.trajectory.deviation(draw.mean, draw.effects)[0]
    fitted = design.fixed_rows @ np.r_[draw.beta[0], draw.mean[0]]
    fitted += (design.subject_rows * deviation[design.subject]).sum(axis=1)
    residual = pd.Series((design.marker - fitted) / draw.noise_sd[0])
    return pd.DataFrame(
        {
            "time": fit.cohort.visits["time"],
            "fitted": fit.model.scales.user_marker(fitted),
            "residual": residual,
            "normal": ndtri((residual.rank() - 0.5) / len(residual)),
        }
    )
