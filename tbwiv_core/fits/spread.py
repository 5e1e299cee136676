"""How far subjects differ in each term of the hazard: the SD in "a hazard ratio per SD"."""

from collections.abc import Collection
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from tbwiv_core.common.arrays import Floats, Ints
from tbwiv_core.common.errors import InputError
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.model.curves import Curves, feature_at
from tbwiv_core.model.design import Design
from tbwiv_core.model.draws import Draws
from tbwiv_core.model.hazard.term import Link, Term

FEW_EVENT_TIMES = 40  # which stand for all of them, where speed matters
_DRAWS_FOR_RELIABILITY = 200
_TIMES_FOR_RELIABILITY = 10
_CURVES_AT_ONCE = 2000  # so that the work stays in the processor's cache


def term_sds(
    cohort: Cohort,
    design: Design,
    draws: Draws,
    cores: int = 1,
    most_times: int = 150,
    names: Collection[str] = (),
) -> dict[str, Floats]:
    """Return each term's SD between subjects in each draw, on the model's scale.

    It is averaged over at most ``most_times`` event times. A spline has none. If ``names`` are
    given, only those terms are done.
    """
    return {
        name: _term_sd(cohort, design, term, draws, cores, most_times)
        for name, term in design.model.terms.items()
        if term.link != Link.SPLINE and name in (names or design.model.terms)
    }


def wiv_reliability(cohort: Cohort, design: Design, draws: Draws) -> float:
    """Return WIV's reliability: the share of its variance between subjects that is measured.

    It is the variance of the posterior means over that of the draws, among those at risk.
    """
    term = design.model.terms["wiv"]
    times = _event_times(cohort, design, term, _TIMES_FOR_RELIABILITY)
    feature = feature_at(design.model, term, design.model.scales.time(times))
    curves = Curves(design, draws.thinned(_DRAWS_FOR_RELIABILITY), slice(None))
    values = feature(curves)  # (time, draw, subject)
    risk_sets = [
        at_time[:, is_at_risk]
        for at_time, is_at_risk in zip(values, cohort.at_risk(times), strict=True)
    ]
    explained = sum(risk_set.mean(axis=0).var() for risk_set in risk_sets)
    total = sum(risk_set.var(axis=1).mean() for risk_set in risk_sets)
    return float(explained / total)


def imputed_sds(known_sds: Floats, known_rows: Ints, predictors: Floats) -> Floats:
    """Return a term's SD in every draw, from its values in the draws at ``known_rows``.

    The log SD gets a ridge regression on ``predictors``, which is (draw, predictor). The residuals
    are corrected for leverage, and added in turn to the other draws' predictions.
    """
    columns = (predictors - predictors[known_rows].mean(axis=0)) / (predictors.std(axis=0) + 1e-12)
    known_columns = columns[known_rows]
    log_sds = np.log(known_sds.clip(min=1e-300))
    penalised_gram = known_columns.T @ known_columns + np.eye(known_columns.shape[1])
    smoother = np.linalg.solve(penalised_gram, known_columns.T)
    slopes = smoother @ (log_sds - log_sds.mean())
    leverage = (known_columns * smoother.T).sum(axis=1)
    residuals = (log_sds - log_sds.mean() - known_columns @ slopes) / np.sqrt(1 - leverage)
    sds = np.exp(log_sds.mean() + columns @ slopes + np.resize(residuals, len(predictors)))
    sds[known_rows] = known_sds
    return sds


def _term_sd(
    cohort: Cohort, design: Design, term: Term, draws: Draws, cores: int, most_times: int
) -> Floats:
    """Return, for each draw, a term's SD across the subjects at risk, averaged over event times."""
    times = _event_times(cohort, design, term, most_times)
    at_risk = cohort.at_risk(times).astype(float)[:, :, None]
    count = at_risk.sum(axis=1)
    feature = feature_at(design.model, term, design.model.scales.time(times))
    batch_size = max(1, _CURVES_AT_ONCE // len(design.event))

    def batch_sds(start: int) -> Floats:
        values = feature(Curves(design, draws[start : start + batch_size], slice(None)))
        sums = (values @ at_risk)[:, :, 0]
        squares = (np.square(values, out=values) @ at_risk)[:, :, 0]
        variances = (squares - sums**2 / count) / (count - 1)  # (time, draw)
        return np.sqrt(variances.clip(min=0)).mean(axis=0)

    with ThreadPoolExecutor(cores) as threads:
        return np.concatenate(list(threads.map(batch_sds, range(0, len(draws), batch_size))))


def _event_times(cohort: Cohort, design: Design, term: Term, most: int) -> Floats:
    """Return the event times at which a term can differ between subjects.

    If there are more than ``most``, so many at evenly spaced ranks stand for them all.
    """
    times = cohort.event_times
    times = times[design.model.scales.time(times) > term.start]
    count = min(len(times), most)
    ranks = ((np.arange(count) + 0.5) * len(times) / count).astype(int)
    times = times[ranks]
    times = times[cohort.at_risk(times).sum(axis=1) > 1]
    if not len(times):
        raise InputError(f"At no event are two subjects at risk who can differ in {term.label}.")
    return times
