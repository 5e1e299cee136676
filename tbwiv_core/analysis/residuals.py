"""How far the readings fall from the fitted trajectories."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.special import ndtri

from tbwiv_core.analysis.fit import Fit
from tbwiv_core.arrays import Floats
from tbwiv_core.model.curves import Curves
from tbwiv_core.model.design import Design
from tbwiv_core.model.draws import Draws


def residuals(fit: Fit) -> pd.DataFrame:
    """One row a visit: ``time``, ``fitted``, ``residual`` and its ``normal`` score.

    They come from a single posterior draw, in units of that draw's σ. If the model is right they
    are standard normal; residuals from the posterior mean would be too small.
    """
    fitted, sd = next(fitted_readings(fit.design, fit.draws[-1:]))
    residual = pd.Series((fit.design.marker - fitted) / sd)
    return pd.DataFrame(
        {
            "time": fit.cohort.visits["time"],
            "fitted": fit.model.scales.user_marker(fitted),
            "residual": residual,
            "normal": ndtri((residual.rank() - 0.5) / len(residual)),
        }
    )


def fitted_readings(design: Design, draws: Draws) -> Iterator[tuple[Floats, Floats]]:
    """For each draw, the mean and SD of every reading, on the model's scale."""
    fixed_rows, subject_rows = design.fixed_rows, design.subject_rows
    for draw in (draws[place : place + 1] for place in range(len(draws))):
        deviation = design.model.trajectory.deviation(draw.mean, draw.effects)[0]
        fitted = fixed_rows @ np.r_[draw.beta[0], draw.mean[0]]
        fitted += np.vecdot(subject_rows, deviation[design.subject])
        noise = Curves(design, draw, slice(None)).noise_sd(np.arange(2.0))
        at_0, at_1 = noise[:, 0, design.subject]
        yield fitted, at_0 * (at_1 / at_0) ** design.time  # its log is linear in time
