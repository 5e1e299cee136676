"""The hazard's terms for each member of each risk set, as expected from its earlier readings."""

from typing import NamedTuple

import numpy as np

from tbwiv_core.basis.splines import Basis, line_coefficients
from tbwiv_core.common.arrays import Floats
from tbwiv_core.model.hazard.expectations import Forms
from tbwiv_core.model.hazard.term import Feature, Link, Term
from tbwiv_core.model.joint import JointModel
from tbwiv_core.verdicts.past.filter import Filter
from tbwiv_core.verdicts.past.risk_sets import RiskSets, latest_rows
from tbwiv_core.verdicts.readings import Readings

_ROWS_AT_ONCE = 20_000
_NODES, _WEIGHTS = np.sqrt(3) * np.array([-1, 0, 1]), np.array([1, 4, 1]) / 6  # Gauss-Hermite


class Expected(NamedTuple):
    """One row a member: a term's expected ``values``, and the ``variance`` about the first."""

    values: Floats
    variance: Floats

    def spread(self, sets: RiskSets) -> tuple[float, float]:
        """The term's true SD among those at risk, and the share of its variance that is known."""
        known = sets.variances(self.values[:, 0]).mean()
        whole = known + sets.means(self.variance).mean()
        return float(np.sqrt(whole)), float(known / whole) if whole > 0 else 0.0


def expected_terms(
    readings: Readings, model: JointModel, filter: Filter, sets: RiskSets, lag: float
) -> dict[str, Expected]:
    """From the readings more than ``lag`` before each set's time, on the model's scale."""
    times, owner, visits = model.scales.time(sets.times), sets.owner, readings.visits
    last_seen = latest_rows(visits.subject, visits.time, sets.subject, times[owner] - lag)
    known, latest = filter.at(last_seen)
    found = {}
    for name, term in model.terms.items():
        if term.feature == Feature.NOISE:
            found[name] = Expected(known.scatter[latest, None], known.scatter_variance[latest])
            continue
        forms = Forms.of(term, readings.learned.curves, times)
        shift = _shift(readings, term, times, sets)
        parts = [
            forms.moments(
                owner[rows], known.mean[latest[rows]], known.covariance[latest[rows]], shift[rows]
            )
            for rows in np.array_split(np.arange(len(owner)), 1 + len(owner) // _ROWS_AT_ONCE)
        ]
        mean, variance = np.hstack(parts)
        values = mean[:, None]
        if term.link == Link.SPLINE:
            values = _WEIGHTS @ model.spline(values + np.sqrt(variance)[:, None] * _NODES)
        found[name] = Expected(values, variance)
    return found


def _shift(readings: Readings, term: Term, times: Floats, sets: RiskSets) -> Floats:
    """The covariates' part of a linear term."""
    if term.feature != Feature.LINEAR:
        return np.zeros(len(sets.subject))
    learned, cohort = readings.learned, readings.cohort
    of_level, of_trend = map(
        readings.scales.covariates, (cohort.marker_covariates, cohort.trend_covariates)
    )
    level, trend = np.split(learned.beta, [of_level.shape[1]])
    knots = learned.mean.knots
    of_time = Forms.of(term, Basis(knots, line_coefficients(knots)), times).values[sets.owner, 1]
    shift = term.shifted * (of_level @ level)[sets.subject]
    return shift + of_time * (of_trend @ trend)[sets.subject]
