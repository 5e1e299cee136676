"""From cause-specific hazards to the chance of each outcome."""

import numpy as np

from tbwiv_core.common.arrays import Floats


def chances(increments: Floats) -> tuple[Floats, Floats]:
    """Return survival, as (time, ...), and the cumulative incidences, as (cause, time, ...).

    ``increments`` are the integrated hazards of some short steps, as (cause, step, ...). The times
    are the start, and the end of each step. Those who leave in a step are shared out in proportion
    to the increments, so the chances sum to 1.
    """
    total = increments.sum(axis=0)
    survival = np.exp(-np.cumulative_sum(total, axis=0, include_initial=True))
    shares = np.divide(increments, total, out=np.zeros_like(increments), where=total > 0)
    leaving = survival[:-1] * -np.expm1(-total) * shares
    return survival, np.cumulative_sum(leaving, axis=1, include_initial=True).clip(max=1)
