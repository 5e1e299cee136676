"""What a cohort can hardly support, whatever the model."""

import math

from tbwiv_core.common.codes import Caution, Doubt
from tbwiv_core.common.notices import Notice, Remedy, present
from tbwiv_core.common.text import a_few, counted, listed
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.fits.identification import has_few_times, has_weak_curvature, share_with_four_visits
from tbwiv_core.model.guards import too_small

_EVENTS_PER_TERM = 10
_EVENTS_A_BASELINE = 20
_WELL_AFTER = 1.25  # times as far from the origin as the readings go
_MANY_EVENTS = 0.3
_JITTER = 0.05  # of a run-in's length, by which its last visits may pass 0


def data_warnings(cohort: Cohort) -> list[Notice]:
    """Return what to know before fitting anything."""
    if reason := too_small(cohort):
        return present(late_start(cohort), Notice(Caution.TOO_SMALL, reason))
    checks = late_start, extrapolation, few_events, weak_curvature
    return present(*(check(cohort) for check in checks))


def late_start(cohort: Cohort) -> Notice | None:
    """Ages, calendar years and a spreadsheet's day numbers all begin far from zero."""
    first, last = cohort.visits["time"].min(), cohort.domain[1]
    if any(notice.code == Doubt.UNSEEN_TIME_AT_RISK for notice in cohort.notices):
        return None  # it has been said
    if cohort.columns.has_entry or first - cohort.origin < (last - cohort.origin) / 2:
        return None
    return Notice(
        Caution.LATE_START,
        f"Everyone counts as at risk from {cohort.origin:g}, but the first visit is at {first:g}.",
        "If the times are ages or calendar times, give an entry time. If they are a "
        "spreadsheet's day numbers, save them as dates.",
    )


def few_events(cohort: Cohort, associations: int = 2) -> Notice | None:
    """Count the events against each cause's terms, and against each stratum's baselines."""
    events, terms = cohort.events_by_stratum, len(cohort.hazard_terms) + associations
    hazards = ["the hazard", *(f"the hazard of {name}" for name in cohort.cause_labels[1:])]
    few = [
        f"only {counted(count, 'event')} for up to {terms} terms in {hazard}"
        for hazard, count in zip(hazards, events.sum(axis=1), strict=True)
        if count < _EVENTS_PER_TERM * terms
    ]
    thin = [
        f"{stratum} ({count} of {cause})" if len(events) > 1 else f"{stratum} ({count})"
        for cause, counts in zip(cohort.cause_labels, events, strict=True)
        for stratum, count in zip(cohort.stratum_names, counts, strict=False)
        if count < _EVENTS_A_BASELINE
    ]
    sentences = []
    if few:
        sentences.append(
            f"The study has {listed(few)}. With fewer than {_EVENTS_PER_TERM} events a term, "
            "estimates are unstable and lean on the priors."
        )
    if thin:
        sentences.append(
            "A baseline hazard leans on its prior in a stratum with fewer than "
            f"{_EVENTS_A_BASELINE} events: {a_few(thin, 8)}."
        )
    return Notice(Caution.FEW_EVENTS, " ".join(sentences)) if sentences else None


def weak_curvature(cohort: Cohort) -> Notice | None:
    """Say why the visits can barely identify curvature, if that is so."""
    if not has_weak_curvature(cohort):
        return None
    if has_few_times(cohort):
        cause = f"they have only {counted(cohort.visits['time'].nunique(), 'distinct visit time')}"
    else:
        cause = (
            f"only {share_with_four_visits(cohort):.0%} of the subjects have four visits or more"
        )
    return Notice(
        Caution.WEAK_CURVATURE,
        f"These data can barely identify curvature: {cause}. An association with variability "
        "would rest mostly on the model's assumptions.",
    )


def extrapolation(cohort: Cohort) -> Notice | None:
    """Offer an exposure window if many events come long after the readings end."""
    if (end := suggested_window(cohort)) is None:
        return None
    fact = (
        f"The readings end by about {end:g}, but {(cohort.event_times > end).mean():.0%} of the "
        "events come later, so trajectories are extrapolated far beyond their readings."
    )
    advice = (
        f"An exposure window until {end:g} would measure variability within it, and count the "
        "events after it."
    )
    if left := int((cohort.subjects["followup"] <= end).sum()):
        advice += f" It would leave out {counted(left, 'subject')} whose follow-up ended by then."
    remedy = Remedy(f"Use an exposure window until {end:g}", "exposure_until", end)
    return Notice(Caution.EXTRAPOLATION, fact, advice, (remedy,))


def suggested_window(cohort: Cohort) -> float | None:
    """A round time at which nearly everyone's readings have ended, if many events are far later."""
    if cohort.columns.exposure_until is not None:
        return None
    times = cohort.visits["time"] - cohort.origin
    usual_end = times.groupby(cohort.visits["subject"]).max().quantile(0.95)
    if cohort.origin == 0 and times.min() < 0 and usual_end <= -_JITTER * times.min():
        return 0.0  # a run-in
    if not (end := float(times[times <= 1.1 * usual_end].max())) > 0:
        return None
    if (cohort.event_times - cohort.origin > _WELL_AFTER * end).mean() < _MANY_EVENTS:
        return None
    step = 10.0 ** (math.floor(math.log10(end)) - 1)
    return round(math.ceil((cohort.origin + end) / step - 1e-9) * step, 10)
