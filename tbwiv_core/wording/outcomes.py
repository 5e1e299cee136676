"""What competing events, strata and time-varying covariates mean for a result."""

from tbwiv_core.common.text import agreeing, counted, listed
from tbwiv_core.data.cohort.cohort import Cohort

PROPORTIONAL_HAZARDS = (
    "A test of a steady rise or fall in each hazard ratio, from its Schoenfeld residuals. For the "
    "marker's own terms it has little power, so passing is weak evidence."
)


def curves_caption(cohort: Cohort, group: str | None = None, start: float | None = None) -> str:
    labels = cohort.labels
    by = f", by {labels.name(group)}" if group else ""
    by += " at the first reading" * (group == cohort.columns.marker)
    entry = " Subjects are at risk only after their entry." * cohort.has_delayed_entry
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
    """Empty if there is no competing event."""
    return (
        "With competing events in the model, a hazard ratio is cause-specific: it compares "
        "subjects who have had no event of any kind so far."
    ) * bool(cohort.columns.competing_names)


def risk_question(cohort: Cohort, landmark: float | None, horizon: float) -> str:
    what = "every event" if cohort.columns.competing_names else "it"
    start = "the landmark" if landmark is None else f"{landmark:g}"
    return f"The risk of {cohort.labels.event} by {horizon:g}, if free of {what} at {start}"


def censoring_in_words(cohort: Cohort) -> str:
    """Who was censored, and what that assumes."""
    event, count = cohort.labels.event, int((cohort.cause == 0).sum())
    if not count:
        return "No subject was censored."
    statuses = (f"{n:,} with {cohort.columns.event_name} = {v}" for v, n in cohort.censored.items())
    who = listed(statuses) or f"those for whom {next(iter(cohort.meaning[1:]), 'it did not come')}"
    if cohort.columns.dates:
        who = f"those with no event by {cohort.columns.last_contact}"
    return (
        f"{counted(count, 'subject')} {agreeing(count, 'was', 'were')} censored: {who}. Censoring "
        f"is assumed to be unrelated to the risk of {event}, given the covariates and the readings "
        f"so far. If a reason for it prevents {event}, that is a competing risk: the hazard ratios "
        "are then cause-specific, and Kaplan-Meier curves and forecasts overstate the risk."
    )


def design_sentences(cohort: Cohort) -> list[str]:
    """For a report's methods."""
    columns, name = cohort.columns, cohort.labels.name
    trend, varying = (
        listed(map(name, own)) for own in (columns.trend_by, columns.varying_covariates)
    )
    texts = {
        _window_method(cohort): columns.exposure_until is not None,
        _centre_method(cohort): columns.centre,
        "Of recurrent events, only the first counted.": columns.first_event,
        f"Follow-up ended at the first event ({', '.join(columns.dates[:-1])}), or else at "
        f"{columns.last_contact}.": columns.dates,
        f"Each competing event ({'; '.join(cohort.cause_labels[1:])}) had a cause-specific hazard "
        "with its own baseline, covariate effects and associations.": columns.competing_names,
        f"The marker's mean slope differed by {trend}.": trend,
        f"The hazard also had the last recorded value of {varying}, and its integral was cut at "
        "each change.": varying,
        f"Each level of {name(columns.strata or '')} had its own baseline hazard.": columns.strata,
    }
    return [text for text, applies in texts.items() if applies]


def _centre_method(cohort: Cohort) -> str:
    text = (
        f"Subjects were compared within {cohort.centre.max() + 1} centres "
        f"({cohort.labels.name(cohort.columns.centre or '')})."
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


def _window_method(cohort: Cohort) -> str:
    """Describe the exposure window. It is empty if there is none."""
    if (end := cohort.columns.exposure_until) is None:
        return ""
    return (
        f"The exposure window ran from {cohort.origin:g} to {end:g} ({cohort.labels.time_units}). "
        "Only readings within it were used, of subjects who were still at risk at its end. Risk "
        "started there, and each term of the hazard kept the value that it then had."
    )
