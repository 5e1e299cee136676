"""The variances of subjects' random effects, in the user's units."""

import numpy as np
import pandas as pd

from tbwiv_core.fits.fit import Fit
from tbwiv_core.model.marker.approaches import APPROACHES


def effect_variances(fit: Fit) -> pd.DataFrame:
    """Return the posterior ``mean``, ``sd``, ``lower`` and ``upper`` of each, by its name."""
    effects, scales = APPROACHES[fit.spec.approach].effects, fit.model.scales
    rows = {}
    for place, sds in enumerate(fit.draws.effect_sd.T):
        kind = min(place, len(effects) - 1)
        effect = effects[kind]
        unit = scales.marker_unit**effect.marker_power / scales.time_unit**effect.time_power
        variances = (unit * sds.astype(float)) ** 2
        limits = np.quantile(variances, [0.025, 0.975])
        rows[effect.name.format(place - kind + 1)] = [variances.mean(), variances.std(), *limits]
    return pd.DataFrame.from_dict(rows, orient="index", columns=["mean", "sd", "lower", "upper"])
