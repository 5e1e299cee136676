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
    """Return ``z`` and ``p`` for each ``cause`` and ``term``. A positive z is a rising ratio."""
    labels = [term.label for term in design.model.terms.values() if term.link != Link.SPLINE]
    terms = cohort.hazard_terms + labels
    draws = draws.thinned(_DRAWS)
    table = pd.concat(
        pd.DataFrame({"cause": name, "term": terms, "z": _mean_z(design, draws, cause)})
        for cause, name in enumerate(cohort.cause_names)
    )
    return table.assign(p=2 * ndtr(-table["z"].abs())).dropna(ignore_index=True)


def _mean_z(design: Design, draws: Draws, cause: int) -> Floats:
    """Return the z of each covariate and then each of the marker's terms, averaged over draws."""
    model = design.model
    cases, subjects, at_risk = _risk_sets(design, cause)
    times = design.followup[cases]
    ranks = pd.Series(times).rank(pct=True).to_numpy()
    terms = [term for term in model.terms.values() if term.link != Link.SPLINE]
    features = [feature_at(model, term, times) for term in terms]
    log_hazards = log_hazards_at(model, times)
    z_by_draw = []
    for draw in range(len(draws)):
        curves = Curves(design, draws[draw : draw + 1], subjects)
        marker_values = [feature(curves)[:, 0] for feature in features]
        values = np.dstack([curves.covariates(times), *marker_values])  # (case, subject, term)
        log_hazard = np.where(at_risk, log_hazards(curves)[cause, :, 0], -np.inf)
        weights = np.exp(log_hazard - log_hazard.max(axis=1, keepdims=True))
        weights /= weights.sum(axis=1, keepdims=True)
        values -= weights[:, None] @ values  # less each risk set's weighted mean
        residuals = values[np.arange(len(cases)), np.searchsorted(subjects, cases)]
        variances = (values * weights[:, :, None]).mT @ values
        z_by_draw.append(_trend_scores(residuals, variances, ranks - 0.5))
    return np.mean(z_by_draw, axis=0)


def _risk_sets(design: Design, cause: int) -> tuple[Ints, Ints, Bools]:
    """Return the cases' rows, the rows of all the subjects needed, and who is in each risk set.

    The last is (case, subject): whether that subject was at risk in the case's stratum at its
    event. A large study is sampled, as a nested case-control study would be.
    """
    rng = np.random.default_rng(0)
    all_cases = np.flatnonzero(design.cause == cause + 1)
    cases = np.sort(rng.permutation(all_cases)[:_MOST_EVENTS])
    controls = rng.permutation(len(design.cause))[:_MOST_CONTROLS]
    subjects = np.union1d(cases, controls)
    times = design.followup[cases, None]
    at_risk = (design.entry[subjects] < times) & (times <= design.followup[subjects])
    at_risk &= design.stratum[subjects] == design.stratum[cases, None]
    is_sampled = np.isin(subjects, controls) | (subjects == cases[:, None])
    return cases, subjects, at_risk & is_sampled


def _trend_scores(residuals: Floats, variances: Floats, times: Floats) -> Floats:
    """Return each term's z for a slope in time, allowing for all the constant ratios.

    ``residuals`` are Schoenfeld's, as (case, term), and ``variances`` are (case, term, term).
    """
    # The blocks of the information matrix: for the constant ratios, across, and for the slopes.
    constant, cross, slope = [np.tensordot(times**power, variances, 1) for power in range(3)]
    projection = cross @ np.linalg.pinv(constant, hermitian=True)
    score = times @ residuals - projection @ residuals.sum(axis=0)
    variance = np.diag(slope - projection @ cross)
    return score / np.sqrt(np.where(variance > 1e-12, variance, np.nan))
