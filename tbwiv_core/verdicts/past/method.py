"""A study's estimates by the method that sees only the past."""

from functools import cache

import numpy as np

from tbwiv_core.common.caching import cached_property
from tbwiv_core.common.errors import FitFailure
from tbwiv_core.model.hazard.varying import VaryingCovariates
from tbwiv_core.model.joint import JointModel
from tbwiv_core.verdicts.past.filter import Filter
from tbwiv_core.verdicts.past.regression import Predictor, Regression
from tbwiv_core.verdicts.past.risk_sets import RiskSets, risk_sets
from tbwiv_core.verdicts.past.terms import ExpectedTerm, expected_terms
from tbwiv_core.verdicts.ratio import Estimate
from tbwiv_core.verdicts.readings import Readings
from tbwiv_core.verdicts.steps import KINDS

_LEAST_SETS = 5


def covariate_key(name: str) -> str:
    """Return a covariate's key among a regression's predictors, which no marker's term can have."""
    return f"covariate {name}"


class PastMethod:
    """The verdict's second method, which fits Cox models of terms expected from past readings.

    A term enters as its expected value, so its coefficient is per unit of the true term. Times the
    true term's SD, that is on the joint model's scale. ``full_model`` has every term that will be
    asked for, and cause 0 is the main event.
    """

    def __init__(self, readings: Readings, full_model: JointModel) -> None:
        self._readings = readings
        self._full_model = full_model
        self._sets = cache(self._sets_of)
        self._terms = cache(self._terms_of)

    def term_sd(self, name: str) -> float:
        """Return a term's true SD among those at risk of the main event, on the model's scale."""
        return self._terms(0, False)[name].true_sd(self._sets(0))

    def reliability(self, name: str) -> float:
        """Return the share of a term's variance among those at risk that past readings explain."""
        return self._terms(0, False)[name].reliability(self._sets(0))

    def regression(self, model: JointModel, cause: int = 0, lagged: bool = False) -> Regression:
        """Return the Cox model with the same terms and priors as this joint model, on its scale."""
        return self._regression(model, self._sets(cause), self._terms(cause, lagged))

    def regression_on(self, model: JointModel, sets: RiskSets) -> Regression:
        """Return the Cox model that matches this joint model, on risk sets of the caller's own."""
        expected = expected_terms(self._readings, self._full_model, self._filter, sets, 0.0)
        return self._regression(model, sets, expected)

    def estimates(self, model: JointModel, regression: Regression) -> dict[str, Estimate]:
        """Fit the regression, and return an estimate for each kind of variability in the model."""
        coefficients = regression.coefficients()
        estimates = {}
        for kind, name in KINDS.items():
            if name in model.terms:
                mean, covariance = coefficients[name]
                sd = self.term_sd(name)
                estimates[kind] = Estimate.of(
                    mean[0] * sd,
                    covariance[0, 0] ** 0.5 * sd,
                    sd * model.unit(name),
                    prior_sd=np.inf,  # here a vague estimate only fails to support the other
                    events=len(regression.sets.times),
                )
        return estimates

    def _regression(
        self, model: JointModel, sets: RiskSets, expected: dict[str, ExpectedTerm]
    ) -> Regression:
        """Return the Cox model of the model's expected terms and the hazard's covariates."""
        cohort = self._readings.cohort
        scales = model.scales
        prior_sds = model.alpha_prior_sds
        predictors = {
            name: Predictor(expected[name].values, prior_sds[place])
            for name, place in model.places.items()
        }
        times = scales.time(sets.times)[sets.set_of_row]
        varying = VaryingCovariates.of(cohort, scales).at(sets.subject, times)
        covariates = np.hstack([scales.covariates(cohort.hazard_covariates)[sets.subject], varying])
        centre_terms = cohort.centre_terms  # needless here, since each set is within one centre
        for name, values in zip(cohort.hazard_terms, covariates.T, strict=True):
            if name not in centre_terms:
                predictor = Predictor(values[:, None], model.priors.coefficient_sd)
                predictors[covariate_key(name)] = predictor
        return Regression(sets, predictors)

    @cached_property
    def _filter(self) -> Filter:
        return Filter(self._readings.learned, self._readings.visits)

    def _sets_of(self, cause: int) -> RiskSets:
        """Return the risk sets of this cause's events, and fail if they are too few."""
        sets = risk_sets(self._readings.by_visit, cause, self._readings.first_visits)
        if len(sets.times) < _LEAST_SETS:
            raise FitFailure("too few events came after the subject's first reading")
        return sets

    def _terms_of(self, cause: int, lagged: bool) -> dict[str, ExpectedTerm]:
        """Return each term as expected in this cause's risk sets, by name."""
        readings = self._readings
        lag = readings.last_stretch / readings.scales.time_unit if lagged else 0.0
        return expected_terms(readings, self._full_model, self._filter, self._sets(cause), lag)
