"""Cautions about what a cohort can hardly support, whatever the model."""

import math

from tbwiv_core.common.codes import Caution, Doubt
from tbwiv_core.common.notices import Notice, Remedy, present
from tbwiv_core.common.text import a_few, counted, listed
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.fits.identification import has_few_times, has_weak_curvature, share_with_four_visits
from tbwiv_core.model.guards import too_small

_EVENTS_PER_TERM = 10
_EVENTS_PER_BASELINE = 20
_WELL_AFTER = 1.25  # times as far from the origin as the readings go
_MANY_EVENTS = 0.3  # the share of events that come well after the readings
_JITTER = 0.05  # of a run-in's length, by which its last visits may pass 0


def data_warnings(cohort: Cohort) -> list[Notice]:
    """Return the cautions that a user should read before fitting anything."""
    if reason := too_small(cohort):
        return present(late_start(cohort), Notice(Caution.TOO_SMALL, reason))
    return present(
        late_start(cohort), extrapolation(cohort), few_events(cohort), weak_curvature(cohort)
    )


def late_start(cohort: Cohort) -> Notice | None:
    """Warn if there is no entry time, and the visits start long after the origin.

    Ages, calendar years and a spreadsheet's day numbers all begin far from zero.
    """
    first = cohort.visits["time"].min()
    last = cohort.domain[1]
    if any(notice.code == Doubt.UNSEEN_TIME_AT_RISK for notice in cohort.notices):
        return None  # that notice says it already
    if cohort.columns.has_entry or first - cohort.origin < (last - cohort.origin) / 2:
        return None
    return Notice(
        Caution.LATE_START,
        f"Everyone counts as at risk from {cohort.origin:g}, but the first visit is at {first:g}.",
        "If the times are ages or calendar times, give an entry time. If they are a "
        "spreadsheet's day numbers, save them as dates.",
    )


def few_events(cohort: Cohort, associations: int = 2) -> Notice | None:
    """Warn if a hazard has too few events for its terms, or a stratum for its baseline.

    A hazard's terms are its covariates and so many ``associations`` with the marker.
    """
    terms = len(cohort.hazard_terms) + associations
    sentences = []
    if hazards := _hazards_with_few_events(cohort, terms):
        sentences.append(
            f"The study has {listed(hazards)}. With fewer than {_EVENTS_PER_TERM} events a term, "
            "estimates are unstable and lean on the priors."
        )
    if strata := _strata_with_few_events(cohort):
        sentences.append(
            "A baseline hazard leans on its prior in a stratum with fewer than "
            f"{_EVENTS_PER_BASELINE} events: {a_few(strata, 8)}."
        )
    return Notice(Caution.FEW_EVENTS, " ".join(sentences)) if sentences else None


def _hazards_with_few_events(cohort: Cohort, terms: int) -> list[str]:
    """Return a phrase for each cause that has too few events for this number of terms."""
    hazards = ["the hazard", *(f"the hazard of {name}" for name in cohort.cause_labels[1:])]
    return [
        f"only {counted(count, 'event')} for up to {terms} terms in {hazard}"
        for hazard, count in zip(hazards, cohort.events_by_stratum.sum(axis=1), strict=True)
        if count < _EVENTS_PER_TERM * terms
    ]


def _strata_with_few_events(cohort: Cohort) -> list[str]:
    """Return a phrase for each stratum and cause that has too few events for a baseline hazard."""
    events = cohort.events_by_stratum  # (cause, stratum)
    return [
        f"{stratum} ({count} of {cause})" if len(events) > 1 else f"{stratum} ({count})"
        for cause, counts in zip(cohort.cause_labels, events, strict=True)
        for stratum, count in zip(cohort.stratum_names, counts, strict=False)
        if count < _EVENTS_PER_BASELINE
    ]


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
    end = suggested_window(cohort)
    if end is None:
        return None
    fact = (
        f"The readings end by about {end:g}, but {(cohort.event_times > end).mean():.0%} of the "
        "events come later, so trajectories are extrapolated far beyond their readings."
    )
    advice = (
        f"An exposure window until {end:g} would measure variability within it, and count the "
        "events after it."
    )
    ended = int((cohort.subjects["followup"] <= end).sum())
    if ended:
        advice += f" It would leave out {counted(ended, 'subject')} whose follow-up ended by then."
    remedy = Remedy(f"Use an exposure window until {end:g}", "exposure_until", end)
    return Notice(Caution.EXTRAPOLATION, fact, advice, (remedy,))


def suggested_window(cohort: Cohort) -> float | None:
    """Return where an exposure window should end, or None if the cohort needs none.

    That is a round time by which nearly everyone's readings have ended. It is suggested if many
    events come far later, or if the readings are a run-in that ends at 0.
    """
    if cohort.columns.exposure_until is not None:
        return None
    times = cohort.visits["time"] - cohort.origin
    usual_end = times.groupby(cohort.visits["subject"]).max().quantile(0.95)
    if cohort.origin == 0 and times.min() < 0 and usual_end <= -_JITTER * times.min():
        return 0.0  # a run-in
    end = float(times[times <= 1.1 * usual_end].max())
    if not end > 0:
        return None
    if (cohort.event_times - cohort.origin > _WELL_AFTER * end).mean() < _MANY_EVENTS:
        return None
    # Round up, to the place of the second significant digit of the window's length.
    step = 10.0 ** (math.floor(math.log10(end)) - 1)
    return round(math.ceil((cohort.origin + end) / step - 1e-9) * step, 10)
