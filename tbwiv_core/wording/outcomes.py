"""What competing events, strata and time-varying covariates mean for a result."""

from tbwiv_core.common.text import agreeing, counted, listed
from tbwiv_core.data.cohort.cohort import Cohort

PROPORTIONAL_HAZARDS = (
    "A test of a steady rise or fall in each hazard ratio, from its Schoenfeld residuals. For the "
    "marker's own terms it has little power, so passing is weak evidence."
)


def curves_caption(cohort: Cohort, group: str | None = None, start: float | None = None) -> str:
    """Return the caption of the observed outcomes' curves.

    ``group`` is the column that splits them, if any, and ``start`` comes from ``curves_start``.
    """
    labels = cohort.labels
    by = f", by {labels.name(group)}" if group else ""
    if group == cohort.columns.marker:
        by += " at the first reading"
    entry = " Subjects are at risk only after their entry." if cohort.has_delayed_entry else ""
    if start is not None:
        entry += (
            f" Too few were at risk before {start:.3g}, so the curves start there, among those "
            "then free of the event."
        )
    if cohort.columns.competing_names:
        what = labels.event if group else "each event"
        return f"The Aalen-Johansen cumulative incidence of {what}{by}, with 95% bands.{entry}"
    return f"Kaplan-Meier estimate of freedom from {labels.event}{by}, with 95% bands.{entry}"


def cause_specific(cohort: Cohort) -> str:
    """Say that hazard ratios are cause-specific, or nothing if no event competes."""
    if not cohort.columns.competing_names:
        return ""
    return (
        "With competing events in the model, a hazard ratio is cause-specific: it compares "
        "subjects who have had no event of any kind so far."
    )


def risk_question(cohort: Cohort, landmark: float | None, horizon: float) -> str:
    """Return a title that says which risk is forecast, by when, and from when."""
    what = "every event" if cohort.columns.competing_names else "it"
    start = "the landmark" if landmark is None else f"{landmark:g}"
    return f"The risk of {cohort.labels.event} by {horizon:g}, if free of {what} at {start}"


def censoring_in_words(cohort: Cohort) -> str:
    """Say who was censored, and what that assumes."""
    event = cohort.labels.event
    count = int((cohort.cause == 0).sum())
    if not count:
        return "No subject was censored."
    who = _who_was_censored(cohort)
    return (
        f"{counted(count, 'subject')} {agreeing(count, 'was', 'were')} censored: {who}. Censoring "
        f"is assumed to be unrelated to the risk of {event}, given the covariates and the readings "
        f"so far. If a reason for it prevents {event}, that is a competing risk: the hazard ratios "
        "are then cause-specific, and Kaplan-Meier curves and forecasts overstate the risk."
    )


def _who_was_censored(cohort: Cohort) -> str:
    """Describe the censored subjects: by their dates, their statuses, or what censoring meant."""
    columns = cohort.columns
    if columns.dates:
        return f"those with no event by {columns.last_contact}"
    if cohort.censored:
        return listed(
            f"{count:,} with {columns.event_name} = {status}"
            for status, count in cohort.censored.items()
        )
    censoring = cohort.meaning[1] if len(cohort.meaning) > 1 else "it did not come"
    return f"those for whom {censoring}"


def design_sentences(cohort: Cohort) -> list[str]:
    """Return what a report's methods say of the study's design, for each feature that it has."""
    columns, labels = cohort.columns, cohort.labels
    sentences = []
    if columns.exposure_until is not None:
        sentences.append(_window_method(cohort, columns.exposure_until))
    if columns.centre:
        sentences.append(_centre_method(cohort, columns.centre))
    if columns.first_event:
        sentences.append("Of recurrent events, only the first counted.")
    if columns.dates:
        sentences.append(
            f"Follow-up ended at the first event ({', '.join(columns.dates[:-1])}), or else at "
            f"{columns.last_contact}."
        )
    if columns.competing_names:
        sentences.append(
            f"Each competing event ({'; '.join(cohort.cause_labels[1:])}) had a cause-specific "
            "hazard with its own baseline, covariate effects and associations."
        )
    if trend := listed(map(labels.name, columns.trend_by)):
        sentences.append(f"The marker's mean slope differed by {trend}.")
    if varying := listed(map(labels.name, columns.varying_covariates)):
        sentences.append(
            f"The hazard also had the last recorded value of {varying}, and its integral was cut "
            "at each change."
        )
    if columns.strata:
        sentences.append(
            f"Each level of {labels.name(columns.strata)} had its own baseline hazard."
        )
    return sentences


def _centre_method(cohort: Cohort, column: str) -> str:
    """Describe how the centres, which this column names, were allowed for."""
    text = (
        f"Subjects were compared within {cohort.centre.max() + 1} centres "
        f"({cohort.labels.name(column)})."
    )
    if any("=" in term for term in cohort.centre_terms):
        text += " Each large centre had an indicator in both submodels."
    if any("=" not in term for term in cohort.centre_terms):
        text += (
            " The small centres' effects were taken from a first step, and entered as covariates: "
            "each one's level and noise as best linear predictions, and its log hazard as a gamma "
            "frailty from its other subjects' outcomes."
        )
    return text


def _window_method(cohort: Cohort, end: float) -> str:
    """Describe an exposure window that ends at this time."""
    return (
        f"The exposure window ran from {cohort.origin:g} to {end:g} ({cohort.labels.time_units}). "
        "Only readings within it were used, of subjects who were still at risk at its end. Risk "
        "started there, and each term of the hazard kept the value that it then had."
    )
