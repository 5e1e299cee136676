"""How far the readings fall from the fitted trajectories."""

import numpy as np
import pandas as pd
from scipy.special import ndtri

from tbwiv_core.analysis.fit import Fit
from tbwiv_core.model.curves import Curves


def residuals(fit: Fit) -> pd.DataFrame:
    """One row a visit: ``time``, ``fitted``, ``residual`` and its ``normal`` score.

    They come from a single posterior draw, in units of that draw's σ. If the model is right they
    are standard normal; residuals from the posterior mean would be too small.
    """
    design, draw = fit.design, fit.draws[-1:]
    deviation = fit.model.trajectory.deviation(draw.mean, draw.effects)[0]
    fitted = design.fixed_rows @ np.r_[draw.beta[0], draw.mean[0]]
    fitted += (design.subject_rows * deviation[design.subject]).sum(axis=1)
    at_0, at_1 = Curves(design, draw, slice(None)).noise_sd(np.arange(2.0))[:, 0, design.subject]
    sd = at_0 * (at_1 / at_0) ** design.time  # its log is linear in time
    residual = pd.Series((design.marker - fitted) / sd)
    return pd.DataFrame(
        {
            "time": fit.cohort.visits["time"],
            "fitted": fit.model.scales.user_marker(fitted),
            "residual": residual,
            "normal": ndtri((residual.rank() - 0.5) / len(residual)),
        }
    )
