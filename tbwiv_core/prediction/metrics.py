"""Time-dependent AUC and Brier score, weighted for censoring, for many resamples at once.

``counts`` is (resample, subject): how many times each subject is in each. Everyone is at risk at
the landmark. The tests hold these to scikit-survival, which takes one sample at a time.
"""

import numpy as np

from tbwiv_core.common.arrays import Bools, Floats


def cases_and_controls(followup: Floats, event: Bools, horizon: float) -> tuple[Bools, Bools]:
    """Return who had the event by the horizon, and who is known to be free of it then.

    An event at the horizon makes a case, and censoring there makes a control.
    """
    cases = event & (followup <= horizon)
    return cases, ~cases & (followup >= horizon)


def censoring_weights(followup: Floats, event: Bools, horizon: float, counts: Floats) -> Floats:
    """Return inverse-probability-of-censoring weights, as (resample, subject).

    A weight is the subject's count over the Kaplan-Meier chance of not being censored first, or 0
    if the subject was censored before the horizon. At tied times, events come before censoring.
    """
    cases, controls = cases_and_controls(followup, event, horizon)
    order = np.lexsort((~event, followup))
    censored = ~(cases | controls)[order]
    counts = counts[:, order]
    at_risk = counts[:, ::-1].cumsum(axis=1)[:, ::-1]
    uncensored = (1 - censored * counts / at_risk.clip(min=1)).cumprod(axis=1)
    weights = np.divide(counts, uncensored, out=np.zeros_like(uncensored), where=uncensored > 0)
    return (weights * ~censored)[:, np.argsort(order)]


def brier_score(risks: Floats, cases: Bools, weights: Floats) -> Floats:
    """Return each resample's weighted mean squared difference between outcome and risk."""
    return weights @ (cases - risks) ** 2 / weights.sum(axis=1)


def auc(risks: Floats, cases: Bools, weights: Floats) -> Floats:
    """Return each resample's chance that a case has a higher risk than a control.

    A tie counts as a half. Censored subjects have no weight, so they can stay among the controls.
    """
    controls = np.flatnonzero(~cases)[np.argsort(risks[~cases])]  # in order of risk
    weight_below = np.pad(weights[:, controls].cumsum(axis=1), ((0, 0), (1, 0)))
    lower = np.searchsorted(risks[controls], risks[cases], "left")
    lower_or_tied = np.searchsorted(risks[controls], risks[cases], "right")
    twice_beaten = weight_below[:, lower] + weight_below[:, lower_or_tied]
    wins = (weights[:, cases] * twice_beaten).sum(axis=1) / 2
    with np.errstate(invalid="ignore"):  # a resample may have no case
        return wins / (weights[:, cases].sum(axis=1) * weight_below[:, -1])
