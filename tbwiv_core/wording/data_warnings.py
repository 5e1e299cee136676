"""What a cohort can hardly support, whatever the model."""

import numpy as np

from tbwiv_core.common.text import a_few, counted, listed
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.data.doubts.times import UNSEEN
from tbwiv_core.fits.identification import has_few_times
from tbwiv_core.model.guards import too_small
from tbwiv_core.wording.window import extrapolation

_EVENTS_PER_TERM = 10
_EVENTS_A_BASELINE = 20


def data_warnings(cohort: Cohort) -> list[str]:
    """What to know before fitting anything."""
    if reason := too_small(cohort):
        return list(filter(None, [late_start(cohort), reason]))
    checks = late_start, extrapolation, few_events, weak_curvature
    return list(filter(None, (check(cohort) for check in checks)))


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
    """For each cause's terms, and for each stratum's baselines."""
    events, terms = cohort.events_by_stratum, len(cohort.hazard_terms) + associations
    hazards = ["the hazard", *(f"the hazard of {name}" for name in cohort.cause_names[1:])]
    few = [
        f"only {counted(count, 'event')} for up to {terms} terms in {hazard}"
        for hazard, count in zip(hazards, events.sum(axis=1), strict=True)
        if count < _EVENTS_PER_TERM * terms
    ]
    thin = [
        f"{stratum} ({count}{f' of {cause}' * (len(events) > 1)})"
        for cause, counts in zip(cohort.cause_names, events, strict=True)
        for stratum, count in zip(cohort.stratum_names, counts, strict=False)
        if count < _EVENTS_A_BASELINE
    ]
    texts = []
    if few:
        texts.append(
            f"The study has {listed(few)}. With fewer than {_EVENTS_PER_TERM} events a term, "
            "estimates are unstable and lean on the priors."
        )
    if thin:
        texts.append(
            "A baseline hazard leans on its prior in a stratum with fewer than "
            f"{_EVENTS_A_BASELINE} events: {a_few(thin, 8)}."
        )
    return " ".join(texts) or None


def weak_curvature(cohort: Cohort) -> str | None:
    """Why the visits can barely identify curvature, if that is so."""
    distinct = cohort.visits["time"].nunique()
    per_subject = cohort.visits.groupby("subject")["time"].nunique()
    if has_few_times(cohort):
        cause = f"they have only {counted(distinct, 'distinct visit time')}"
    elif (share := np.mean(per_subject >= 4)) < 0.2:
        cause = f"only {share:.0%} of the subjects have four visits or more"
    else:
        return None
    return (
        f"These data can barely identify curvature: {cause}. An association with variability "
        "would rest mostly on the model's assumptions."
    )
