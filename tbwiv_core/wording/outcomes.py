"""What competing events, strata and time-varying covariates mean for a result."""

from tbwiv_core.data.cohort import Cohort
from tbwiv_core.text import listed

PROPORTIONAL_HAZARDS = (
    "A test of a steady rise or fall in each hazard ratio, from its Schoenfeld residuals. For the "
    "marker's own terms it has little power, so passing is weak evidence."
)


def curves_caption(cohort: Cohort) -> str:
    if cohort.columns.competing:
        return "The cumulative incidence of each event, by Aalen-Johansen, with 95% bands."
    return "Kaplan-Meier survival, with a 95% band."


def cause_specific(cohort: Cohort) -> str:
    """Empty if there is no competing event."""
    return (
        f"With {listed(cohort.cause_names[1:])} modelled as competing, a hazard ratio is "
        "cause-specific: it compares subjects who have had no event of any kind so far."
    ) * bool(cohort.columns.competing)


def risk_question(cohort: Cohort, landmark: float, horizon: float) -> str:
    what = "every event" if cohort.columns.competing else "it"
    return f"The risk of the event by {horizon:g}, if free of {what} at {landmark:g}"


def forecast_assumptions(cohort: Cohort) -> list[str]:
    varying, censoring = cohort.columns.varying_covariates, cohort.meaning[1:]
    texts = {
        f"The forecast assumes no change in {listed(varying)} after the landmark.": bool(varying),
        f"Censoring is {''.join(censoring)}. If one of these prevents the event, the risk is "
        "overstated: make it a competing event.": any(" or " in text for text in censoring),
    }
    return [text for text, applies in texts.items() if applies]


def design_sentences(cohort: Cohort) -> list[str]:
    """For a report's methods."""
    columns = cohort.columns
    texts = {
        f"Each competing event ({'; '.join(cohort.cause_names[1:])}) had a cause-specific hazard "
        "with its own baseline, covariate effects and associations.": columns.competing,
        f"The marker's mean slope differed by {listed(columns.trend_by)}.": columns.trend_by,
        f"The hazard also had the last recorded value of {listed(columns.varying_covariates)}, "
        "and its integral was cut at each change.": columns.varying_covariates,
        f"Each level of {columns.strata} had its own baseline hazard.": columns.strata,
    }
    return [text for text, applies in texts.items() if applies]
