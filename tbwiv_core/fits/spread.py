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
    """For each term but a spline, or just those named, and in each draw, on the model's scale."""
    return {
        name: _term_sd(cohort, design, term, draws, cores, most_times)
        for name, term in design.model.terms.items()
        if term.link != Link.SPLINE and name in (names or design.model.terms)
    }


def wiv_reliability(cohort: Cohort, design: Design, draws: Draws) -> float:
    """Return the share of WIV's variance between subjects that this posterior can place.

    It is the variance of the posterior means over that of the draws, among those at risk.
    """
    term = design.model.terms["wiv"]
    times = _event_times(cohort, design, term, _TIMES_FOR_RELIABILITY)
    feature = feature_at(design.model, term, design.model.scales.time(times))
    curves = Curves(design, draws.thinned(_DRAWS_FOR_RELIABILITY), slice(None))
    values = feature(curves)  # (time, draw, subject)
    at_each_time = [rows[:, own] for rows, own in zip(values, cohort.at_risk(times), strict=True)]
    explained = sum(rows.mean(axis=0).var() for rows in at_each_time)
    return float(explained / sum(rows.var(axis=1).mean() for rows in at_each_time))


def carried_over(sds: Floats, known: Ints, vectors: Floats) -> Floats:
    """SDs for all draws, from those of the ``known`` ones.

    Their log is regressed on the population vectors, and its residuals are dealt out again.
    """
    columns = (vectors - vectors[known].mean(axis=0)) / (vectors.std(axis=0) + 1e-12)
    logs, own = np.log(sds.clip(min=1e-300)), columns[known]
    smoother = np.linalg.solve(own.T @ own + np.eye(own.shape[1]), own.T)
    slopes, leverage = smoother @ (logs - logs.mean()), (own * smoother.T).sum(axis=1)
    residuals = (logs - logs.mean() - own @ slopes) / np.sqrt(1 - leverage)
    result = np.exp(logs.mean() + columns @ slopes + np.resize(residuals, len(vectors)))
    result[known] = sds
    return result


def _term_sd(
    cohort: Cohort, design: Design, term: Term, draws: Draws, cores: int, most_times: int
) -> Floats:
    """The SD across the subjects at risk, averaged over event times."""
    times = _event_times(cohort, design, term, most_times)
    at_risk = cohort.at_risk(times).astype(float)[:, :, None]
    size = at_risk.sum(axis=1)
    feature = feature_at(design.model, term, design.model.scales.time(times))
    step = max(1, _CURVES_AT_ONCE // len(design.event))

    def batch(start: int) -> Floats:
        values = feature(Curves(design, draws[start : start + step], slice(None)))
        sums = (values @ at_risk)[:, :, 0]
        squares = (np.square(values, out=values) @ at_risk)[:, :, 0]
        return np.sqrt(((squares - sums**2 / size) / (size - 1)).clip(min=0)).mean(axis=0)

    with ThreadPoolExecutor(cores) as threads:
        return np.concatenate(list(threads.map(batch, range(0, len(draws), step))))


def _event_times(cohort: Cohort, design: Design, term: Term, most: int) -> Floats:
    """Those at which the term can differ between subjects. Evenly spaced ranks stand for many."""
    times = cohort.event_times
    times = times[design.model.scales.time(times) > term.start]
    count = min(len(times), most)
    times = times[((np.arange(count) + 0.5) * len(times) / count).astype(int)]
    if not len(times := times[cohort.at_risk(times).sum(axis=1) > 1]):
        raise InputError(f"At no event are two subjects at risk who can differ in {term.label}.")
    return times
