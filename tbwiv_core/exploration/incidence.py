"""The Aalen-Johansen estimate of cumulative incidence. statsmodels' has no delayed entry."""

import numpy as np
import pandas as pd
from scipy.special import ndtri

from tbwiv_core.common.arrays import Floats, Ints


def aalen_johansen(entry: Floats, followup: Floats, cause: Ints, which: int) -> pd.DataFrame:
    """Steps, with a log-log 95% interval by the delta method. ``cause`` is 0 for censoring."""
    times, place = np.unique(followup[cause > 0], return_inverse=True)
    ended = np.bincount(place, minlength=len(times))
    own = np.bincount(place, cause[cause > 0] == which, len(times))
    at_risk = 1.0 * (np.sort(entry).searchsorted(times) - np.sort(followup).searchsorted(times))
    free = np.r_[1, np.cumprod(1 - ended / at_risk)][:-1]
    risk = np.cumsum(free * own / at_risk).clip(max=1)

    # Σ_j (F − F_j)² a_j − 2 (F − F_j) b_j + c_j, expanded so that each sum is a running one.
    a, b = ended / (at_risk * (at_risk - ended).clip(min=1)), free * own / at_risk**2
    c = free * b * (at_risk - own) / at_risk
    variance = risk**2 * a.cumsum() - 2 * risk * np.cumsum(risk * a + b)
    variance += np.cumsum(risk**2 * a + 2 * risk * b + c)
    with np.errstate(all="ignore"):
        spread = np.exp(ndtri(0.975) * np.sqrt(variance.clip(min=0)) / (risk * -np.log(risk)))
        spread = np.where((risk > 0) & (risk < 1), spread, 1)
        steps = np.column_stack([times, risk, risk**spread, risk ** (1 / spread)])
    rows = [[entry.min(), 0, 0, 0], *steps]
    rows.append([followup.max(), *rows[-1][1:]])
    return pd.DataFrame(rows, columns=["time", "estimate", "lower", "upper"])
