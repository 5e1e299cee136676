"""The model's own scale. The paper's priors are vague only there, whatever the user's units."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from tbwiv_core.basis.splines import Basis, Domain
from tbwiv_core.common.arrays import Floats
from tbwiv_core.data.cohort.cohort import Cohort

CURVES_END = 10.0  # the time at which the trajectories end, on the model's scale

Time = TypeVar("Time", float, Floats)


@dataclass(frozen=True)
class Scales:
    """The conversions between the user's units and the model's scale.

    On that scale, time runs from 0 at the origin to 10 at the last exit, or at the exposure
    window's end. The marker is standardised. Covariates are centred, and divided by their SD, or
    by their range if they have only two values. Each ``unit`` is one model unit in the user's.
    """

    origin: float
    time_unit: float
    marker_centre: float
    marker_unit: float
    covariate_centres: dict[str, float]
    covariate_units: dict[str, float]

    @classmethod
    def of(cls, cohort: Cohort) -> "Scales":
        """Return the scales that this cohort's times, readings and covariates set."""
        terms = dict(cohort.terms.items()) | dict(cohort.varying.items())
        return cls(
            origin=cohort.origin,
            time_unit=(cohort.curve_domain[1] - cohort.origin) / CURVES_END,
            marker_centre=float(cohort.visits["marker"].mean()),
            marker_unit=float(cohort.visits["marker"].std()),
            covariate_centres={str(name): float(values.mean()) for name, values in terms.items()},
            covariate_units={str(name): _covariate_unit(values) for name, values in terms.items()},
        )

    def time(self, times: Time) -> Time:
        """Convert the user's times to the model's scale."""
        return (times - self.origin) / self.time_unit

    def domain(self, cohort: Cohort) -> Domain:
        """Return the times that the trajectories span. A visit before the origin is below 0."""
        return self.time(cohort.curve_domain[0]), CURVES_END

    def risk_span(self, cohort: Cohort) -> Domain:
        """Return the times that the hazard spans. With an exposure window they begin at its end."""
        if cohort.columns.exposure_until is None:
            return 0.0, CURVES_END
        return CURVES_END, self.time(cohort.domain[1])

    def marker(self, values: Floats) -> Floats:
        """Convert the user's marker values to the model's scale."""
        return (values - self.marker_centre) / self.marker_unit

    def user_marker(self, values: Floats) -> Floats:
        """Convert marker values on the model's scale back to the user's unit."""
        return self.marker_centre + self.marker_unit * values

    def user_basis(self, functions: Basis) -> Basis:
        """Convert functions on the model's scale to the user's units, with no centre added."""
        knots = self.origin + self.time_unit * functions.knots
        return Basis(knots, self.marker_unit * functions.coefficients)

    def covariates(self, terms: pd.DataFrame) -> Floats:
        """Convert a table of covariates' terms to a matrix on the model's scale."""
        centres = np.array([self.covariate_centres[name] for name in terms.columns])
        return (terms.to_numpy(float) - centres) / self.units_of(terms)

    def units_of(self, terms: Iterable[Any]) -> Floats:
        """Return the unit of each covariate's term, given their names or a table of them."""
        return np.array([self.covariate_units[name] for name in terms])

    def beta_units(self, cohort: Cohort) -> Floats:
        """Return one model unit of each β, in the user's units."""
        per_time = self.time_unit * self.units_of(cohort.trend_covariates)
        return self.marker_unit / np.r_[self.units_of(cohort.marker_covariates), per_time]

    def unit(self, time_power: float) -> float:
        """Return one model unit of marker / time^``time_power``, in the user's units."""
        return self.marker_unit / self.time_unit**time_power


def _covariate_unit(values: pd.Series) -> float:
    return float(values.std() if values.nunique() > 2 else values.max() - values.min())
