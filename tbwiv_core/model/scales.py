"""The model's own scale. The paper's priors are vague only there, whatever the user's units."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from tbwiv_core.basis.splines import Basis, Domain
from tbwiv_core.common.arrays import Floats
from tbwiv_core.data.cohort.cohort import Cohort

CURVES_END = 10.0

Time = TypeVar("Time", float, Floats)


@dataclass(frozen=True)
class Scales:
    """Time runs from 0 at the origin to 10 at the last exit, or at the exposure window's end.

    The marker is standardised. Covariates are centred, and those with more than two values are
    divided by their SD.
    """

    origin: float
    time_unit: float
    marker_centre: float
    marker_unit: float
    covariate_centres: dict[str, float]
    covariate_units: dict[str, float]

    @classmethod
    def of(cls, cohort: Cohort) -> "Scales":
        terms = dict(cohort.terms.items()) | dict(cohort.varying.items())
        return cls(
            origin=cohort.origin,
            time_unit=(cohort.curve_domain[1] - cohort.origin) / CURVES_END,
            marker_centre=float(cohort.visits["marker"].mean()),
            marker_unit=float(cohort.visits["marker"].std()),
            covariate_centres={str(name): float(x.mean()) for name, x in terms.items()},
            covariate_units={
                str(name): float(x.std() if x.nunique() > 2 else x.max() - x.min())
                for name, x in terms.items()
            },
        )

    def time(self, times: Time) -> Time:
        return (times - self.origin) / self.time_unit

    def domain(self, cohort: Cohort) -> Domain:
        return self.time(cohort.curve_domain[0]), CURVES_END

    def risk_span(self, cohort: Cohort) -> Domain:
        """The times that the hazard spans. After an exposure window they lie beyond the domain."""
        if cohort.columns.exposure_until is None:
            return 0.0, CURVES_END
        return CURVES_END, self.time(cohort.domain[1])

    def marker(self, values: Floats) -> Floats:
        return (values - self.marker_centre) / self.marker_unit

    def user_marker(self, values: Floats) -> Floats:
        return self.marker_centre + self.marker_unit * values

    def user_basis(self, functions: Basis) -> Basis:
        """The same in the user's time and unit, with no centre added."""
        knots = self.origin + self.time_unit * functions.knots
        return Basis(knots, self.marker_unit * functions.coefficients)

    def covariates(self, terms: pd.DataFrame) -> Floats:
        centres = np.array([self.covariate_centres[name] for name in terms.columns])
        return (terms.to_numpy(float) - centres) / self.units_of(terms)

    def units_of(self, terms: Iterable[Any]) -> Floats:
        return np.array([self.covariate_units[name] for name in terms])

    def beta_units(self, cohort: Cohort) -> Floats:
        """The user's value of one model unit of each β."""
        per_time = self.time_unit * self.units_of(cohort.trend_covariates)
        return self.marker_unit / np.r_[self.units_of(cohort.marker_covariates), per_time]

    def unit(self, time_power: float) -> float:
        """The user's value of one model unit of marker / time^power."""
        return self.marker_unit / self.time_unit**time_power
