"""The hazard's terms for each member of each risk set, as expected from its earlier readings."""

from typing import NamedTuple

import numpy as np

from tbwiv_core.basis.splines import Basis, line_coefficients
from tbwiv_core.common.arrays import Floats
from tbwiv_core.model.hazard.expectations import FeatureForms
from tbwiv_core.model.hazard.term import Feature, Link, Term
from tbwiv_core.model.joint import JointModel
from tbwiv_core.verdicts.past.filter import Filter
from tbwiv_core.verdicts.past.risk_sets import RiskSets, latest_rows
from tbwiv_core.verdicts.readings import Readings

_ROWS_AT_ONCE = 20_000
# The three-point Gauss-Hermite rule, which averages a spline over a normal level.
_NODES = np.sqrt(3) * np.array([-1, 0, 1])
_WEIGHTS = np.array([1, 4, 1]) / 6


class ExpectedTerm(NamedTuple):
    """What past readings say of one term, for each member of each risk set.

    Attributes:
        values: The term's expected columns, as (member, column). Only a spline has several.
        variance: The variance that is left in each member's term, or in a spline's argument.
    """

    values: Floats
    variance: Floats

    def true_sd(self, sets: RiskSets) -> float:
        """Return the SD of the true term among those at risk."""
        _, total = self._explained_and_total_variance(sets)
        return float(np.sqrt(total))

    def reliability(self, sets: RiskSets) -> float:
        """Return the share of the true term's variance that its expected values explain."""
        explained, total = self._explained_and_total_variance(sets)
        return float(explained / total) if total > 0 else 0.0

    def _explained_and_total_variance(self, sets: RiskSets) -> tuple[float, float]:
        explained = sets.variances(self.values[:, 0]).mean()
        return explained, explained + sets.means(self.variance).mean()


def expected_terms(
    readings: Readings, model: JointModel, filter: Filter, sets: RiskSets, lag: float
) -> dict[str, ExpectedTerm]:
    """Return each of the model's terms, as expected from the readings over ``lag`` before a set.

    The lag and the terms are on the model's scale.
    """
    visits = readings.visits
    times = model.scales.time(sets.times)
    set_of_row = sets.set_of_row
    last_seen = latest_rows(visits.subject, visits.time, sets.subject, times[set_of_row] - lag)
    state, latest = filter.at(last_seen)
    chunks = np.array_split(np.arange(len(set_of_row)), 1 + len(set_of_row) // _ROWS_AT_ONCE)
    terms = {}
    for name, term in model.terms.items():
        if term.feature == Feature.NOISE:
            terms[name] = ExpectedTerm(state.scatter[latest, None], state.scatter_variance[latest])
            continue
        forms = FeatureForms.of(term, readings.learned.curves, times)
        shift = _covariates_part(readings, term, times, sets)
        moments = [
            forms.moments(
                set_of_row[rows],
                state.mean[latest[rows]],
                state.covariance[latest[rows]],
                shift[rows],
            )
            for rows in chunks
        ]
        mean, variance = np.hstack(moments)
        values = mean[:, None]
        if term.link == Link.SPLINE:
            values = _WEIGHTS @ model.spline(values + np.sqrt(variance)[:, None] * _NODES)
        terms[name] = ExpectedTerm(values, variance)
    return terms


def _covariates_part(readings: Readings, term: Term, times: Floats, sets: RiskSets) -> Floats:
    """Return what the covariates' effects on the marker add to each member's linear term."""
    if term.feature != Feature.LINEAR:
        return np.zeros(len(sets.subject))
    learned = readings.learned
    level_covariates = readings.scales.covariates(readings.cohort.marker_covariates)
    trend_covariates = readings.scales.covariates(readings.cohort.trend_covariates)
    level_effects, trend_effects = np.split(learned.beta, [level_covariates.shape[1]])
    knots = learned.mean.knots
    line = Basis(knots, line_coefficients(knots))
    per_unit_trend = FeatureForms.of(term, line, times).values[sets.set_of_row, 1]
    from_level = term.shifted * (level_covariates @ level_effects)[sets.subject]
    return from_level + per_unit_trend * (trend_covariates @ trend_effects)[sets.subject]
