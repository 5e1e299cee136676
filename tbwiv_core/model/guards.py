"""Checks that refuse a cohort or a model before any fitting."""

from typing import TYPE_CHECKING

from tbwiv_core.common.errors import InputError
from tbwiv_core.common.text import counted
from tbwiv_core.data.cohort.cohort import Cohort

if TYPE_CHECKING:  # it is slow to import, and the command that only reads a study needs none of it
    from tbwiv_core.model.spec import ModelSpec

_EXACT = 1e-3  # of the marker's SD, which allows for rounding in the file
LEAST = {"subjects": 10, "events": 5}


def check_fittable(cohort: Cohort) -> None:
    """Refuse a cohort that is too small for any model, or whose marker has no noise."""
    if reason := too_small(cohort):
        raise InputError(reason)
    check_has_noise(cohort)


def check_has_noise(cohort: Cohort) -> None:
    """Refuse a marker that is worked out from the time, and not measured."""
    if _has_no_noise(cohort):
        raise InputError(
            f"Each subject's {cohort.columns.marker!r} lies exactly on a straight line in time, as "
            "an age does. It has no variability to model, so choose a marker that is measured."
        )


def _has_no_noise(cohort: Cohort) -> bool:
    """Return whether every reading lies on the line through the subject's previous two."""
    visits = cohort.visits.drop_duplicates(["subject", "time"])
    steps = visits.groupby("subject")[["time", "marker"]].diff()
    slopes = steps["marker"] / steps["time"]
    bends = slopes.groupby(visits["subject"]).diff().abs() * steps["time"]
    return bool(bends.max() < _EXACT * visits["marker"].std())


def too_small(cohort: Cohort) -> str | None:
    """Return the reason that the cohort is too small to fit, or None if it is large enough."""
    counts = cohort.counts
    if any(counts[name] < least for name, least in LEAST.items()):
        return (
            f"With {counted(counts['subjects'], 'subject')} and "
            f"{counted(counts['events'], 'event')}, the study is too small to fit. It needs "
            f"{LEAST['subjects']} subjects and {LEAST['events']} events at the very least."
        )
    events = cohort.events_by_stratum
    least = LEAST["events"]
    for name, count in zip(cohort.cause_labels, events.sum(axis=1), strict=True):
        if count < least:
            return (
                f"The competing event {name} has {counted(count, 'subject')}, and its hazard needs "
                f"{least} at the very least. Count it as censoring, or merge it with another."
            )
    for name, count in zip(cohort.stratum_names, events[0], strict=False):
        if count < least:
            return (
                f"The stratum {name} has {counted(count, 'event')}, and its baseline hazard needs "
                f"{least} at the very least. Merge it with another, or use a covariate instead."
            )
    if cohort.visits.groupby("subject")["time"].nunique().max() < 2:
        return "No subject has visits at two different times, so there is no trajectory to fit."
    return None


def check_times(cohort: Cohort, spec: "ModelSpec") -> None:
    """Refuse a start or a lag that leaves no event for variability to act on."""
    origin = cohort.origin
    last_event = cohort.event_times[-1]
    window_end = cohort.columns.exposure_until
    start = origin if spec.wiv_start is None else spec.wiv_start
    lag = spec.lag or 0
    if window_end is not None and start + lag >= window_end:
        raise InputError(
            f"The exposure window ends at {window_end:g}, too soon for variability that starts at "
            f"{start:g} and has a lag of {lag:g}."
        )
    if not origin <= start < last_event:
        raise InputError(
            f"Curvature must start to accumulate between the origin ({origin:g}) and "
            f"the last event ({last_event:g}), not at {start:g}."
        )
    if start + lag >= last_event:
        raise InputError(
            f"With a lag of {lag:g}, every event would come too soon for the variability "
            f"from {start:g} on: the last is at {last_event:g}. The lag is in the data's time unit."
        )
