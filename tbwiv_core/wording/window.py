"""The exposure window: when to offer it, and how to describe it."""

import math

from tbwiv_core.common.text import counted
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.data.remedies import Remedy

_WELL_AFTER = 1.25  # times as far from the origin as the readings go
_MANY_EVENTS = 0.3


def suggested_window(cohort: Cohort) -> float | None:
    """A round time at which nearly everyone's readings have ended, if many events are far later."""
    if cohort.columns.exposure_until is not None:
        return None
    times = cohort.visits["time"] - cohort.origin
    usual_end = times.groupby(cohort.visits["subject"]).max().quantile(0.95)
    if not (end := float(times[times <= 1.1 * usual_end].max())) > 0:
        return None
    if (cohort.event_times - cohort.origin > _WELL_AFTER * end).mean() < _MANY_EVENTS:
        return None
    step = 10.0 ** (math.floor(math.log10(end)) - 1)
    return round(math.ceil((cohort.origin + end) / step - 1e-9) * step, 10)


def window_remedies(cohort: Cohort) -> tuple[Remedy, ...]:
    if (end := suggested_window(cohort)) is None:
        return ()
    return (Remedy(f"Use an exposure window until {end:g}", "exposure_until", end),)


def extrapolation(cohort: Cohort) -> str | None:
    if (end := suggested_window(cohort)) is None:
        return None
    left = int((cohort.subjects["followup"] <= end).sum())
    return (
        f"The readings end by about {end:g}, but {(cohort.event_times > end).mean():.0%} of the "
        "events come later, so trajectories are extrapolated far beyond their readings. An "
        f"exposure window until {end:g} would measure variability within it, and count the events "
        "after it."
        + (
            f" It would leave out {counted(left, 'subject')} whose follow-up ended by then."
            if left
            else ""
        )
    )


def window_method(cohort: Cohort) -> str:
    """Empty if there is no window."""
    if (end := cohort.columns.exposure_until) is None:
        return ""
    return (
        f"The exposure window ran from {cohort.origin:g} to {end:g} ({cohort.labels.time_units}). "
        "Only readings within it were used, of subjects who were still at risk at its end. Risk "
        "started there, and each term of the hazard kept the value that it then had."
    )
