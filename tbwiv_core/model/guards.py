"""Which studies are too small to fit at all."""

from tbwiv_core.common.errors import InputError
from tbwiv_core.common.text import counted
from tbwiv_core.data.cohort.cohort import Cohort

LEAST = {"subjects": 10, "events": 5}


def check_fittable(cohort: Cohort) -> None:
    if reason := too_small(cohort):
        raise InputError(reason)


def too_small(cohort: Cohort) -> str | None:
    counts = cohort.counts
    if any(counts[name] < least for name, least in LEAST.items()):
        return (
            f"With {counted(counts['subjects'], 'subject')} and "
            f"{counted(counts['events'], 'event')}, the study is too small to fit. It needs "
            f"{LEAST['subjects']} subjects and {LEAST['events']} events at the very least."
        )
    events, least = cohort.events_by_stratum, LEAST["events"]
    for name, count in zip(cohort.cause_names, events.sum(axis=1), strict=True):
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
