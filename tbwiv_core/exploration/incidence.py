"""The Aalen-Johansen estimate of cumulative incidence. statsmodels' has no delayed entry."""

import numpy as np
import pandas as pd
from scipy.special import ndtri

from tbwiv_core.common.arrays import Floats, Ints


def aalen_johansen(entry: Floats, followup: Floats, cause: Ints, which: int) -> pd.DataFrame:
    """Return the cumulative incidence of the cause ``which``, as the steps of a curve.

    The arrays have one entry a subject, and ``cause`` is 0 for censoring. The columns are ``time``,
    ``estimate``, and the ``lower`` and ``upper`` limits of a log-log 95% interval. There is a row
    for the first entry, for each time of an event of any cause, and for the last exit.
    """
    times, time_index = np.unique(followup[cause > 0], return_inverse=True)
    all_events = np.bincount(time_index, minlength=len(times))
    events = np.bincount(time_index, cause[cause > 0] == which, len(times))
    at_risk = 1.0 * (np.sort(entry).searchsorted(times) - np.sort(followup).searchsorted(times))
    survival = np.r_[1, np.cumprod(1 - all_events / at_risk)][:-1]  # just before each time
    risk = np.cumsum(survival * events / at_risk).clip(max=1)

    variance = _variance(risk, survival, events, all_events, at_risk)
    with np.errstate(all="ignore"):
        power = np.exp(ndtri(0.975) * np.sqrt(variance.clip(min=0)) / (risk * -np.log(risk)))
        power = np.where((risk > 0) & (risk < 1), power, 1)
        steps = np.column_stack([times, risk, risk**power, risk ** (1 / power)])
    rows = [[entry.min(), 0, 0, 0], *steps]
    rows.append([followup.max(), *rows[-1][1:]])
    return pd.DataFrame(rows, columns=["time", "estimate", "lower", "upper"])


def _variance(
    risk: Floats, survival: Floats, events: Ints, all_events: Ints, at_risk: Floats
) -> Floats:
    """Return the variance of the cumulative incidence F at each event time, by the delta method.

    It is Σ_j (F − F_j)² a_j − 2 (F − F_j) b_j + c_j over the times so far, expanded so that each
    sum is a running one.
    """
    a = all_events / (at_risk * (at_risk - all_events).clip(min=1))
    b = survival * events / at_risk**2
    c = survival * b * (at_risk - events) / at_risk
    variance = risk**2 * a.cumsum() - 2 * risk * np.cumsum(risk * a + b)
    variance += np.cumsum(risk**2 * a + 2 * risk * b + c)
    return variance
