"""How far subjects differ in each term of the hazard: the SD in "a hazard ratio per SD"."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from tbwiv_core.arrays import Floats
from tbwiv_core.data.cohort import Cohort
from tbwiv_core.errors import InputError
from tbwiv_core.model.curves import Curves, feature_at
from tbwiv_core.model.design import Design
from tbwiv_core.model.draws import Draws
from tbwiv_core.model.hazard.term import Link, Term

_MOST_EVENT_TIMES = 150
_CURVES_AT_ONCE = 2000  # so that the work stays in the processor's cache


def term_sds(cohort: Cohort, design: Design, draws: Draws, cores: int = 1) -> dict[str, Floats]:
    """For each term but a spline, and in each draw, on the model's scale."""
    return {
        name: _term_sd(cohort, design, term, draws, cores)
        for name, term in design.model.terms.items()
        if term.link != Link.SPLINE
    }


def _term_sd(cohort: Cohort, design: Design, term: Term, draws: Draws, cores: int) -> Floats:
    """The SD across the subjects at risk, averaged over event times."""
    times = _event_times(cohort, design, term)
    at_risk = cohort.at_risk(times).astype(float)[:, :, None]
    size, feature = (
        at_risk.sum(axis=1),
        feature_at(design.model, term, design.model.scales.time(times)),
    )
    step = max(1, _CURVES_AT_ONCE // len(design.event))

    def batch(start: int) -> Floats:
        values = feature(Curves(design, draws[start : start + step], slice(None)))
        sums = (values @ at_risk)[:, :, 0]
        squares = (np.square(values, out=values) @ at_risk)[:, :, 0]
        return np.sqrt(((squares - sums**2 / size) / (size - 1)).clip(min=0)).mean(axis=0)

    with ThreadPoolExecutor(cores) as threads:
        return np.concatenate(list(threads.map(batch, range(0, len(draws), step))))


def _event_times(cohort: Cohort, design: Design, term: Term) -> Floats:
    """Those at which the term can differ between subjects. Evenly spaced ranks stand for many."""
    times = cohort.event_times
    times = times[design.model.scales.time(times) > term.start]
    count = min(len(times), _MOST_EVENT_TIMES)
    times = times[((np.arange(count) + 0.5) * len(times) / count).astype(int)]
    if not len(times := times[cohort.at_risk(times).sum(axis=1) > 1]):
        raise InputError(f"At no event are two subjects at risk who can differ in {term.label}.")
    return times
