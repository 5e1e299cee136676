"""What to know about a forecast: what it assumes, and where it goes beyond the study."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from tbwiv_core.cautions.of_fits import convergence_warning, revision_warning
from tbwiv_core.common.codes import Caution, Doubt, Exclusion, Note
from tbwiv_core.common.notices import Notice, present
from tbwiv_core.common.text import counted, listed
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.data.study.guess import is_death
from tbwiv_core.fits.fit import Fit
from tbwiv_core.fits.names import distinct_labels

_FEW_AT_RISK = 10
_FAR = 0.25  # of the study's range, beyond either end
_TIED = 5  # events for each distinct time
_FEW_TIMES = 25  # distinct event times, beyond which ties do no harm


def forecast_assumptions(cohort: Cohort) -> list[Notice]:
    """Return what any forecast from this fitted study assumes."""
    notices = []
    varying = [cohort.labels.name(column) for column in cohort.columns.varying_covariates]
    if varying:
        fact = f"The forecast assumes no change in {listed(varying)} after the landmark."
        notices.append(Notice(Note.COVARIATES_HELD, fact))
    if cohort.columns.exposure_until is not None:
        fact = (
            f"Only readings up to {cohort.risk_start:g}, the end of the exposure window, are used."
        )
        notices.append(Notice(Note.WINDOW_ONLY, fact))
    notices += [notice for notice in cohort.notices if notice.code == Doubt.SAMPLING_WEIGHTS]
    return present(*notices, _censored_competitor(cohort), _tied_event_times(cohort))


def forecast_warnings(fits: Sequence[Fit], new: Cohort, horizon: float) -> list[Notice]:
    """Return what limits the forecasts of these fits, for the new subjects."""
    fitted = fits[0].cohort
    labels = distinct_labels(fits, marked=False)
    doubts = [
        doubt.about(labels[fit.id])
        for fit in fits
        for doubt in present(convergence_warning(fit), revision_warning(fit))
    ]
    return [*doubts, *_values_out_of_range(fitted, new), *_few_at_risk(fitted, new, horizon)]


def later_readings(subject: Cohort, landmark: float) -> Notice | None:
    """Return a notice of this subject's readings that the landmark keeps out of the forecast."""
    count = int((subject.visits["time"] > landmark).sum())
    if not count:
        return None
    reason = f"after the landmark ({landmark:g})"
    return Notice(Exclusion.OUTSIDE_FORECAST, reason, visits=count)


def _censored_competitor(cohort: Cohort) -> Notice | None:
    """Warn that the risk is overstated, if a competing event may have been counted as censoring."""
    columns = cohort.columns
    event = cohort.labels.event
    is_dated = bool(columns.dates) or "," in columns.followup
    if not columns.dates and len(cohort.censored) > 1:
        condition = f"Censoring is {cohort.meaning[1]}. If one of these prevents {event}"
    elif is_dated and not (columns.competing_names or is_death(columns.event_name)):
        condition = (
            "No competing event is in the model, so anyone who died first counts as censored. If "
            f"death or anything else can prevent {event}"
        )
    else:
        return None
    fact = f"{condition}, the risk is overstated."
    return Notice(Caution.CENSORED_COMPETITOR, fact, "Make it a competing event.")


def _tied_event_times(cohort: Cohort) -> Notice | None:
    """Warn if the events fall at so few times that those were probably rounded."""
    events = len(cohort.event_times)
    times = len(np.unique(cohort.event_times))
    if times > _FEW_TIMES or events < _TIED * times:
        return None
    return Notice(
        Caution.TIED_EVENT_TIMES,
        f"The study's {events:,} events are tied at only {counted(times, 'different time')}, and "
        "the model takes those as exact. If they were rounded, a risk over a step or two can be "
        "far off.",
    )


def _values_out_of_range(fitted: Cohort, new: Cohort) -> Iterator[Notice]:
    """Yield a warning for each variable in which new subjects lie far outside the fitted range."""
    ids = new.subjects["id"].to_numpy()
    fitted_values = _values_by_variable(fitted)
    for name, values in _values_by_variable(new).items():
        least, most = fitted_values[name].min(), fitted_values[name].max()
        excess = np.maximum(least - values, values - most).to_numpy() - _FAR * (most - least)
        furthest_first = values.iloc[np.argsort(-excess)[: np.sum(excess > 0)]]
        worst = furthest_first.groupby(level=0).first()  # one value for each subject
        if not len(worst):
            continue
        if name == fitted.columns.marker and fitted.columns.log:
            shift = fitted.columns.log_shift
            worst = np.exp(worst) - shift
            least, most = np.exp(least) - shift, np.exp(most) - shift
        who = listed(
            f"subject {ids[row]} has {value:.4g}"
            for row, value in zip(worst.index, worst, strict=True)
        )
        yield Notice(
            Caution.OUTSIDE_THE_STUDY,
            f"The fitted study's {fitted.labels.name(name)} ran from {least:.4g} to {most:.4g}, "
            f"but {who}. That is far outside it, so the risk is not to be trusted.",
            "Check for a missing-value code or another unit.",
        )


def _values_by_variable(cohort: Cohort) -> dict[str, pd.Series]:
    """Return the values of the marker and of each covariate's term, indexed by subject's row."""
    terms = dict(cohort.terms.items()) | dict(cohort.varying.droplevel("time").items())
    marker = cohort.visits.set_index("subject")["marker"]
    return {cohort.columns.marker: marker} | {str(name): values for name, values in terms.items()}


def _few_at_risk(fitted: Cohort, new: Cohort, horizon: float) -> Iterator[Notice]:
    """Yield a warning for each new subjects' stratum that had few still at risk at the horizon.

    Each stratum has a baseline hazard of its own, and so its data end at a time of their own.
    """
    for stratum in np.unique(new.stratum):
        members = fitted.subjects[fitted.stratum == stratum]
        at_risk = ((members["entry"] < horizon) & (horizon <= members["followup"])).sum()
        if at_risk >= _FEW_AT_RISK:
            continue
        who = f"only {counted(at_risk, 'subject')}" if at_risk else "nobody"
        if fitted.strata:
            ids = listed(new.subjects["id"][new.stratum == stratum])
            last_exit = members["followup"].max()
            fact = (
                f"In the stratum {fitted.stratum_names[stratum]}, the study had {who} still at "
                f"risk at {horizon:g}, and follow-up there ended at {last_exit:.4g}. So for "
                f"subject {ids}, the end of the forecast rests on {'few' if at_risk else 'no'} "
                "data."
            )
        else:
            fact = (
                f"The study had {who} still at risk at {horizon:g}, so the end of this forecast "
                "rests on few data."
            )
        yield Notice(Caution.FEW_AT_RISK, fact)
