"""Regression splines (equation 5): μ_i(t) = Σ_k (β_k + b_ik) B_k(t), b_i ~ N(0, Σ)."""

import numpy as np

from tbwiv_core.basis.splines import clamped_bsplines
from tbwiv_core.common.errors import InputError
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.model.marker.approach import Approach, Effect
from tbwiv_core.model.marker.trajectory import Effects, Trajectory
from tbwiv_core.model.scales import Scales

MOST_KNOTS = 10


def build(cohort: Cohort, scales: Scales, *, knots: str | tuple[float, ...]) -> Trajectory:
    interior = [scales.time(knot) for knot in _interior_knots(cohort, knots)]
    basis = clamped_bsplines(scales.domain(cohort), interior)
    return Trajectory(mean=basis, smooth=0, subject=basis, effects=Effects.CORRELATED)


def _interior_knots(cohort: Cohort, rule: str | tuple[float, ...]) -> list[float]:
    """Return the knots in the user's time, from a rule's name or from the times that were given."""
    start, stop = cohort.curve_domain
    if rule == "midpoint":
        return [(cohort.origin + stop) / 2]
    if isinstance(rule, str):
        quartiles = np.unique(np.quantile(cohort.visits["time"], [0.25, 0.5, 0.75]))
        return [float(knot) for knot in quartiles if start < knot < stop]  # ties give fewer
    if len(rule) > MOST_KNOTS or not all(start < knot < stop for knot in rule):
        raise InputError(f"Give at most {MOST_KNOTS} knots, each between {start:g} and {stop:g}.")
    return list(rule)


APPROACH = Approach(
    label="R-spline",
    summary="Splines on a few chosen knots. The paper advises against it: results hang on them.",
    formula=r"\mu_i(t)=\sum_k(\beta_k+b_{ik})B_k(t)",
    meaning="cubic B-splines with interior knots at {knots}, and correlated random coefficients",
    colour="#CC79A7",
    effects=(Effect("Coefficient of B-spline {}"),),
    build=build,
    options=("knots",),
)
