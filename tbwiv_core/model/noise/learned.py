"""The marker's model, as the readings alone give it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tbwiv_core.basis.splines import Basis
from tbwiv_core.common.arrays import Floats
from tbwiv_core.model.hazard.expectations import Forms
from tbwiv_core.model.hazard.term import Feature, Term
from tbwiv_core.model.noise.batches import Batches
from tbwiv_core.model.noise.covariance import Covariance
from tbwiv_core.model.noise.mixed import errors_given
from tbwiv_core.model.noise.pattern import Pattern
from tbwiv_core.model.noise.subjects import Subjects
from tbwiv_core.model.noise.visits import Visits

CLEAR_SPREAD = 3  # standard errors by which κ² must exceed 0, for subjects to differ in scatter
_LEAST_PRIOR_SPREAD = 0.15  # or scatter's α would have no prior where subjects hardly differ
_LEAST_SD = 1e-4
_ROUNDS = 8


class Standing(NamedTuple):
    """How some visits enter a model: their values, with those at a limit moved beyond it, and V.

    ``residual`` is about the subject's curve, in units of what is usual for such a visit.
    """

    marker: Floats
    covariance: Covariance
    residual: Floats


@dataclass(frozen=True, eq=False)
class Learned:
    """What the readings say of the population, on the model's scale.

    Attributes:
        variance, spread: σ² and κ.
        spread_error: The standard error of κ² if subjects did not differ.
        mean, loading: A subject's curve is the first, plus the second times standard normals.
        beta: The covariates' effects on the marker, which are added to that.
    """

    pattern: Pattern
    variance: float
    spread: float
    spread_error: float
    mean: Basis
    loading: Basis
    beta: Floats

    @property
    def subjects_differ(self) -> bool:
        """Whether some scatter more than is usual for their time, level and covariates."""
        return self.spread**2 > CLEAR_SPREAD * self.spread_error

    @property
    def curves(self) -> Basis:
        """The mean, and then the loading."""
        both = np.hstack([self.mean.coefficients, self.loading.coefficients])
        return Basis(self.mean.knots, both)

    def deviation(self, visits: Visits, marker: Floats) -> Floats:
        """From the mean for the subject's covariates."""
        return marker - self.mean(visits.time)[:, 0] - visits.marker_terms @ self.beta

    def standing(self, visits: Visits) -> Standing:
        """Each subject's part rests on its own readings alone."""
        pattern, batches, rows = self.pattern, Batches(visits.subject), self.loading(visits.time)
        level, leverage = pattern.pilot.levels(visits)
        sd = np.exp((pattern.apart_from_level(visits) + pattern.of_level(level)) / 2)
        subjects, precision = Subjects(visits, leverage), 1 / (4 * self.spread**2)
        for _ in range(_ROUNDS):
            covariance = subjects.covariance(sd, pattern.correlation(visits))
            deviation, variances = (
                self.deviation(visits, subjects.marker),
                subjects.variances(self.variance),
            )
            errors = errors_given(batches, rows, deviation, covariance, variances)
            score, information = subjects.learn_from(errors, covariance, self.variance)[0]
            pull = subjects.total @ score - precision * subjects.own
            subjects.own += pull / (subjects.total @ information + precision)
        unsure = errors.variance / (sd**2 * variances[visits.subject])
        return Standing(
            subjects.marker,
            subjects.covariance(sd, pattern.correlation(visits)),
            errors.mean / (sd * np.sqrt(self.variance * (1 - unsure).clip(min=1e-3))),
        )

    def sd_of(self, term: Term, times: Floats) -> float:
        """A term's SD between subjects, at the median of these times."""
        if term.feature == Feature.NOISE:
            stretch = np.exp(max(self.spread, _LEAST_PRIOR_SPREAD) ** 2)
            return float(np.sqrt(self.variance * stretch * (stretch - 1)))
        times, size = times.clip(min=term.start + (times[-1] - term.start) / 10), self.loading.size
        everyone = np.zeros((len(times), size)), np.tile(np.eye(size), (len(times), 1, 1))
        variances = Forms.of(term, self.curves, times).moments(np.arange(len(times)), *everyone)[1]
        return max(float(np.sqrt(np.median(variances))), _LEAST_SD)
