"""A study's estimates by the method that sees only the past."""

from functools import cache

import numpy as np

from tbwiv_core.common.caching import cached_property
from tbwiv_core.common.errors import FitFailure
from tbwiv_core.model.hazard.varying import Varying
from tbwiv_core.model.joint import JointModel
from tbwiv_core.verdicts.past.filter import Filter
from tbwiv_core.verdicts.past.regression import Predictor, Regression
from tbwiv_core.verdicts.past.risk_sets import RiskSets, risk_sets
from tbwiv_core.verdicts.past.terms import Expected, expected_terms
from tbwiv_core.verdicts.plan import KINDS
from tbwiv_core.verdicts.ratio import Estimate
from tbwiv_core.verdicts.readings import Readings

LEAST_SETS = 5


def covariate(term: str) -> str:
    """Its name among a regression's predictors, which no term of the marker can have."""
    return f"covariate {term}"


class Past:
    """``model`` has every term that will be asked for. Cause 0 is the main event.

    A term enters as its expected value, so its coefficient is per unit of the true term. Times the
    true term's SD, that is on the joint model's scale.
    """

    def __init__(self, readings: Readings, model: JointModel) -> None:
        self._readings, self._model = readings, model
        self._sets, self._terms = cache(self._sets_of), cache(self._terms_of)

    def spread(self, name: str) -> tuple[float, float]:
        """A term's SD among those at risk of the main event, and its reliability."""
        return self._terms(0, False)[name].spread(self._sets(0))

    def regression(self, model: JointModel, cause: int = 0, lagged: bool = False) -> Regression:
        """With the same terms and priors as this joint model, on its scale."""
        return self._regression(model, self._sets(cause), self._terms(cause, lagged))

    def regression_on(self, model: JointModel, sets: RiskSets) -> Regression:
        """The same, on other risk sets."""
        expected = expected_terms(self._readings, self._model, self._filter, sets, 0.0)
        return self._regression(model, sets, expected)

    def estimates(self, model: JointModel, regression: Regression) -> dict[str, Estimate]:
        """By kind."""
        coefficients, found = regression.coefficients(), {}
        for kind, name in KINDS.items():
            if name in model.terms:
                (mean, covariance), sd = coefficients[name], self.spread(name)[0]
                found[kind] = Estimate.of(
                    mean[0] * sd,
                    covariance[0, 0] ** 0.5 * sd,
                    sd * model.unit(name),
                    prior_sd=np.inf,  # here a vague estimate only fails to support the other
                    events=len(regression.sets.times),
                )
        return found

    def _regression(
        self, model: JointModel, sets: RiskSets, expected: dict[str, Expected]
    ) -> Regression:
        cohort, scales, prior_sds = self._readings.cohort, model.scales, model.alpha_prior_sds
        varying = Varying.of(cohort, scales).at(sets.subject, scales.time(sets.times)[sets.owner])
        covariates = np.hstack([scales.covariates(cohort.hazard_covariates)[sets.subject], varying])
        predictors = {
            name: Predictor(expected[name].values, prior_sds[place])
            for name, place in model.places.items()
        }
        of_centres = cohort.centre_terms  # each set is within one
        for name, values in zip(cohort.hazard_terms, covariates.T, strict=True):
            if name not in of_centres:
                predictors[covariate(name)] = Predictor(
                    values[:, None], model.priors.coefficient_sd
                )
        return Regression(sets, predictors)

    @cached_property
    def _filter(self) -> Filter:
        return Filter(self._readings.learned, self._readings.visits)

    def _sets_of(self, cause: int) -> RiskSets:
        sets = risk_sets(self._readings.by_visit, cause, self._readings.first_visits)
        if len(sets.times) < LEAST_SETS:
            raise FitFailure("too few events came after the subject's first reading")
        return sets

    def _terms_of(self, cause: int, lagged: bool) -> dict[str, Expected]:
        readings = self._readings
        lag = lagged * readings.last_stretch / readings.scales.time_unit
        return expected_terms(readings, self._model, self._filter, self._sets(cause), lag)
