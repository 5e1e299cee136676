"""What a cohort can hardly support, whatever the model."""

import numpy as np

from tbwiv_core.data.cohort import Cohort
from tbwiv_core.data.doubts.times import UNSEEN
from tbwiv_core.model.guards import too_small

_EVENTS_PER_TERM = 10
_TIMES_FOR_CURVATURE = 7


def data_warnings(cohort: Cohort) -> list[str]:
    """What to know before fitting anything."""
    if reason := too_small(cohort):
        return list(filter(None, [late_start(cohort), reason]))
    return list(filter(None, [late_start(cohort), few_events(cohort), weak_curvature(cohort)]))


def late_start(cohort: Cohort) -> str | None:
    """Ages, calendar years and a spreadsheet's day numbers all begin far from zero."""
    first, last = cohort.visits["time"].min(), cohort.domain[1]
    if any(notice.reason.startswith(UNSEEN) for notice in cohort.notices):
        return None  # it has been said
    if cohort.columns.has_entry or first - cohort.origin < (last - cohort.origin) / 2:
        return None
    return (
        f"Everyone counts as at risk from {cohort.origin:g}, but the first visit is at {first:g}. "
        "If the times are ages or calendar times, give an entry time. If they are a "
        "spreadsheet's day numbers, save them as dates."
    )


def few_events(cohort: Cohort, associations: int = 2) -> str | None:
    events, terms = cohort.counts["events"], cohort.hazard_covariates.shape[1] + associations
    if events >= _EVENTS_PER_TERM * terms:
        return None
    return (
        f"There are only {events} events for up to {terms} terms in the hazard. With fewer than "
        f"{_EVENTS_PER_TERM} events a term, estimates are unstable and lean on the priors."
    )


def weak_curvature(cohort: Cohort) -> str | None:
    """Why the visits can barely identify curvature, if that is so."""
    distinct = cohort.visits["time"].nunique()
    per_subject = cohort.visits.groupby("subject")["time"].nunique()
    if distinct < _TIMES_FOR_CURVATURE:
        cause = f"there are only {distinct} distinct visit times"
    elif (share := np.mean(per_subject >= 4)) < 0.2:
        cause = f"only {share:.0%} of the subjects have four visits or more"
    else:
        return None
    return (
        f"These data can barely identify curvature: {cause}. An association with variability "
        "would rest mostly on the model's assumptions."
    )
