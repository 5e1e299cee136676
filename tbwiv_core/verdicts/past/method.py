"""A study's estimates by the method that sees only the past."""

from functools import cache, cached_property

import numpy as np

from tbwiv_core.errors import FitFailure
from tbwiv_core.model.design import Design
from tbwiv_core.model.joint import JointModel
from tbwiv_core.verdicts.past.cox import cox
from tbwiv_core.verdicts.past.filter import Known, filtered
from tbwiv_core.verdicts.past.risk_sets import RiskSets, risk_sets
from tbwiv_core.verdicts.past.terms import Expected, expected_terms
from tbwiv_core.verdicts.plan import KINDS
from tbwiv_core.verdicts.ratio import Estimate
from tbwiv_core.verdicts.readings import Readings

_LEAST_SETS = 5


class Past:
    """``design`` has every term that will be asked for. Cause 0 is the main event.

    A term enters as its expected value, so its coefficient is per unit of the true term. Times the
    true term's SD, that is on the joint model's scale.
    """

    def __init__(self, readings: Readings, design: Design) -> None:
        self._readings, self._design = readings, design
        self._sets, self._terms = cache(self._sets_of), cache(self._terms_of)

    def spread(self, name: str) -> tuple[float, float]:
        """A term's SD among those at risk of the main event, and its reliability."""
        return self._terms(0, False)[name].spread(self._sets(0))

    def estimates(self, model: JointModel, cause: int, lagged: bool) -> dict[str, Estimate]:
        """By kind, from a Cox model with the same terms and priors as this joint one."""
        design, sets, expected = self._design, self._sets(cause), self._terms(cause, lagged)
        varying = design.varying.at(sets.subject, model.scales.time(sets.times)[sets.owner])
        terms = np.hstack([expected[name].values for name in model.terms]) / model.alpha_units
        prior_sds = model.alpha_prior_sds * model.alpha_units
        alpha, errors = cox(
            np.hstack([terms, design.hazard_covariates[sets.subject], varying]),
            sets,
            np.r_[prior_sds, np.full(design.gamma_size, model.priors.coefficient_sd)],
        )
        found = {}
        for kind, name in KINDS.items():
            if name in model.terms:
                place, sd = model.places[name].start, self.spread(name)[0]
                per_sd = sd / model.alpha_units[place]
                found[kind] = Estimate.of(
                    alpha[place] * per_sd,
                    errors[place] * per_sd,
                    sd * model.unit(name),
                    prior_sd=np.inf,  # here a vague estimate only fails to support the other
                    events=len(sets.times),
                )
        return found

    @cached_property
    def _known(self) -> Known:
        return filtered(self._readings.learned, self._readings.visits)

    def _sets_of(self, cause: int) -> RiskSets:
        cohort = self._readings.by_visit
        sets = risk_sets(cohort, cause, cohort.visits.groupby("subject")["time"].first().to_numpy())
        if len(sets.times) < _LEAST_SETS:
            raise FitFailure("too few events came after the subject's first reading")
        return sets

    def _terms_of(self, cause: int, lagged: bool) -> dict[str, Expected]:
        readings = self._readings
        lag = lagged * readings.last_stretch / readings.scales.time_unit
        return expected_terms(self._design, readings.learned, self._known, self._sets(cause), lag)
