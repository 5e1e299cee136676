"""Do the hazard ratios stay the same over time?

This is Grambsch and Therneau's score test of a trend in the Schoenfeld residuals, against the rank
of the event times. Its z is averaged over a few posterior draws of the trajectories. Those were
drawn with the ratios held constant, so for the marker's terms the test leans towards passing.
"""

import numpy as np
import pandas as pd
from scipy.special import ndtr

from tbwiv_core.common.arrays import Bools, Floats, Ints
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.model.curves import Curves, feature_at, log_hazards_at
from tbwiv_core.model.design import Design
from tbwiv_core.model.draws import Draws
from tbwiv_core.model.hazard.term import Link

_DRAWS = 8
_MOST_EVENTS = 300
_MOST_CONTROLS = 1500


def proportional_hazards(cohort: Cohort, design: Design, draws: Draws) -> pd.DataFrame:
    """``z`` and ``p`` for each ``cause`` and ``term``. A positive z is a ratio that rises."""
    terms = [term.label for term in design.model.terms.values() if term.link != Link.SPLINE]
    draws = draws.thinned(_DRAWS)
    table = pd.concat(
        pd.DataFrame(
            {"cause": name, "term": cohort.hazard_terms + terms, "z": _z(design, draws, cause)}
        )
        for cause, name in enumerate(cohort.cause_names)
    )
    return table.assign(p=2 * ndtr(-table["z"].abs())).dropna(ignore_index=True)


def _z(design: Design, draws: Draws, cause: int) -> Floats:
    cases, subjects, at_risk = _risk_sets(design, cause)
    model, times = design.model, design.followup[cases]
    terms = [term for term in model.terms.values() if term.link != Link.SPLINE]
    features = [feature_at(model, term, times) for term in terms]
    log_hazards, ranks = log_hazards_at(model, times), pd.Series(times).rank(pct=True).to_numpy()
    found = []
    for draw in range(len(draws)):
        curves = Curves(design, draws[draw : draw + 1], subjects)
        values = np.dstack([curves.covariates(times), *(each(curves)[:, 0] for each in features)])
        log_hazard = np.where(at_risk, log_hazards(curves)[cause, :, 0], -np.inf)
        weights = np.exp(log_hazard - log_hazard.max(axis=1, keepdims=True))
        weights /= weights.sum(axis=1, keepdims=True)
        values -= weights[:, None] @ values
        residuals = values[np.arange(len(cases)), np.searchsorted(subjects, cases)]
        found.append(_trend(residuals, (values * weights[:, :, None]).mT @ values, ranks - 0.5))
    return np.mean(found, axis=0)


def _risk_sets(design: Design, cause: int) -> tuple[Ints, Ints, Bools]:
    """The cases, everyone needed, and who of those was at risk in each case's stratum.

    A large study is sampled, as a nested case-control study would be.
    """
    rng = np.random.default_rng(0)
    cases = np.sort(rng.permutation(np.flatnonzero(design.cause == cause + 1))[:_MOST_EVENTS])
    controls = rng.permutation(len(design.cause))[:_MOST_CONTROLS]
    subjects, times = np.union1d(cases, controls), design.followup[cases, None]
    at_risk = (design.entry[subjects] < times) & (times <= design.followup[subjects])
    at_risk &= design.stratum[subjects] == design.stratum[cases, None]
    return cases, subjects, at_risk & (np.isin(subjects, controls) | (subjects == cases[:, None]))


def _trend(residuals: Floats, variances: Floats, times: Floats) -> Floats:
    """Each term's standardised score for a slope in time, allowing for all the constant ratios."""
    constant, mixed, sloped = (np.tensordot(times**power, variances, 1) for power in range(3))
    carried = mixed @ np.linalg.pinv(constant, hermitian=True)
    score = times @ residuals - carried @ residuals.sum(axis=0)
    variance = np.diag(sloped - carried @ mixed)
    return score / np.sqrt(np.where(variance > 1e-12, variance, np.nan))
