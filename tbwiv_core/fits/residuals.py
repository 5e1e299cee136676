"""How far the readings fall from the fitted trajectories."""

import pandas as pd
from scipy.special import ndtri

from tbwiv_core.fits.fit import Fit
from tbwiv_core.model.curves import fitted_readings


def residuals(fit: Fit) -> pd.DataFrame:
    """Return each reading's ``time``, ``fitted`` value, ``residual`` and its ``normal`` score.

    They come from a single posterior draw, whitened by that draw's noise. If the model is right
    they are standard normal; residuals from the posterior mean would be too small.
    """
    fitted, sd = next(fitted_readings(fit.design, fit.draws[-1:]))
    residual = pd.Series(fit.design.covariance.whiten(fit.design.marker - fitted) / sd)
    return pd.DataFrame(
        {
            "time": fit.model.scales.origin + fit.model.scales.time_unit * fit.design.time,
            "fitted": fit.model.scales.user_marker(fitted),
            "residual": residual,
            "normal": ndtri((residual.rank() - 0.5) / len(residual)),
        }
    )
