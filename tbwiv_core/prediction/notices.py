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
_FEW_TIMES = 25


def forecast_assumptions(cohort: Cohort) -> list[Notice]:
    """Return what any forecast from this fitted study assumes."""
    notices = []
    if varying := list(map(cohort.labels.name, cohort.columns.varying_covariates)):
        fact = f"The forecast assumes no change in {listed(varying)} after the landmark."
        notices.append(Notice(Note.COVARIATES_HELD, fact))
    if cohort.columns.exposure_until is not None:
        fact = (
            f"Only readings up to {cohort.risk_start:g}, the end of the exposure window, are used."
        )
        notices.append(Notice(Note.WINDOW_ONLY, fact))
    notices += [each for each in cohort.notices if each.code == Doubt.SAMPLING_WEIGHTS]
    return present(*notices, _censored_competitor(cohort), _ties(cohort))


def forecast_warnings(fits: Sequence[Fit], new: Cohort, horizon: float) -> list[Notice]:
    """Return what limits the forecasts of these fits, for these subjects."""
    study, labels = fits[0].cohort, distinct_labels(fits, marked=False)
    doubts = [
        doubt.about(labels[fit.id])
        for fit in fits
        for doubt in present(convergence_warning(fit), revision_warning(fit))
    ]
    return [*doubts, *_strange_values(study, new), *_thin_ends(study, new, horizon)]


def later_readings(subject: Cohort, landmark: float) -> Notice | None:
    """Count this subject's readings that the landmark keeps out of the forecast."""
    if not (count := int((subject.visits["time"] > landmark).sum())):
        return None
    reason = f"after the landmark ({landmark:g})"
    return Notice(Exclusion.OUTSIDE_FORECAST, reason, visits=count)


def _censored_competitor(cohort: Cohort) -> Notice | None:
    columns, event = cohort.columns, cohort.labels.event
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


def _ties(cohort: Cohort) -> Notice | None:
    events, times = len(cohort.event_times), len(np.unique(cohort.event_times))
    if times > _FEW_TIMES or events < _TIED * times:
        return None
    return Notice(
        Caution.TIED_EVENT_TIMES,
        f"The study's {events:,} events are tied at only {counted(times, 'different time')}, and "
        "the model takes those as exact. If they were rounded, a risk over a step or two can be "
        "far off.",
    )


def _strange_values(study: Cohort, new: Cohort) -> Iterator[Notice]:
    ids, known = new.subjects["id"].to_numpy(), _numbers(study)
    for name, values in _numbers(new).items():
        least, most = known[name].min(), known[name].max()
        beyond = np.maximum(least - values, values - most).to_numpy() - _FAR * (most - least)
        worst = values.iloc[np.argsort(-beyond)[: np.sum(beyond > 0)]].groupby(level=0).first()
        if name == study.columns.marker and study.columns.log:
            worst, least, most = (np.exp(x) - study.columns.log_shift for x in (worst, least, most))
        if len(worst):
            who = listed(
                f"subject {ids[row]} has {x:.4g}" for row, x in zip(worst.index, worst, strict=True)
            )
            yield Notice(
                Caution.OUTSIDE_THE_STUDY,
                f"The fitted study's {study.labels.name(name)} ran from {least:.4g} to {most:.4g}, "
                f"but {who}. That is far outside it, so the risk is not to be trusted.",
                "Check for a missing-value code or another unit.",
            )


def _numbers(cohort: Cohort) -> dict[str, pd.Series]:
    """The marker and each covariate's term, indexed by the subject's row."""
    terms = dict(cohort.terms.items()) | dict(cohort.varying.droplevel("time").items())
    marker = cohort.visits.set_index("subject")["marker"]
    return {cohort.columns.marker: marker} | {str(name): own for name, own in terms.items()}


def _thin_ends(study: Cohort, new: Cohort, horizon: float) -> Iterator[Notice]:
    """Each stratum has a baseline of its own, and so an end of its own."""
    for stratum in np.unique(new.stratum):
        own = study.subjects[study.stratum == stratum]
        followed = ((own["entry"] < horizon) & (horizon <= own["followup"])).sum()
        if followed >= _FEW_AT_RISK:
            continue
        who = f"only {counted(followed, 'subject')}" if followed else "nobody"
        text = (
            f"The study had {who} still at risk at {horizon:g}, so the end of this forecast rests "
            "on few data."
        )
        if study.strata:
            ids = listed(new.subjects["id"][new.stratum == stratum])
            text = (
                f"In the stratum {study.stratum_names[stratum]}, the study had {who} still at risk "
                f"at {horizon:g}, and follow-up there ended at {own['followup'].max():.4g}. So for "
                f"subject {ids}, the end of the forecast rests on {'few' if followed else 'no'} "
                "data."
            )
        yield Notice(Caution.FEW_AT_RISK, text)
