"""Time-dependent AUC and Brier score, weighted for censoring, for many resamples at once.

``counts`` is (resample, subject): how many times each subject is in each. Everyone is at risk at
the landmark. The tests hold these to scikit-survival, which takes one sample at a time.
"""

import numpy as np

from tbwiv_core.common.arrays import Bools, Floats


def cases_and_controls(followup: Floats, event: Bools, horizon: float) -> tuple[Bools, Bools]:
    """An event at the horizon counts, and so does being seen free of it there."""
    cases = event & (followup <= horizon)
    return cases, ~cases & (followup >= horizon)


def censoring_weights(followup: Floats, event: Bools, horizon: float, counts: Floats) -> Floats:
    """Counts over the Kaplan-Meier chance of not being censored first; 0 for those who were.

    At tied times, events come before censoring.
    """
    cases, controls = cases_and_controls(followup, event, horizon)
    order = np.lexsort((~event, followup))
    censored, counts = ~(cases | controls)[order], counts[:, order]
    at_risk = counts[:, ::-1].cumsum(axis=1)[:, ::-1]
    uncensored = (1 - censored * counts / at_risk.clip(min=1)).cumprod(axis=1)
    weights = np.divide(counts, uncensored, out=np.zeros_like(uncensored), where=uncensored > 0)
    return (weights * ~censored)[:, np.argsort(order)]


def brier_score(risks: Floats, cases: Bools, weights: Floats) -> Floats:
    return weights @ (cases - risks) ** 2 / weights.sum(axis=1)


def auc(risks: Floats, cases: Bools, weights: Floats) -> Floats:
    """The chance that a case has a higher risk than a control. A tie counts as a half."""
    order = np.flatnonzero(~cases)[np.argsort(risks[~cases])]
    below = np.pad(weights[:, order].cumsum(axis=1), ((0, 0), (1, 0)))
    places = [np.searchsorted(risks[order], risks[cases], side) for side in ("left", "right")]
    wins = (weights[:, cases] * (below[:, places[0]] + below[:, places[1]])).sum(axis=1) / 2
    with np.errstate(invalid="ignore"):  # a resample may have no case
        return wins / (weights[:, cases].sum(axis=1) * below[:, -1])
