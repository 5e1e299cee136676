"""A joint model as functions of time: all that is learned from the data before sampling."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from tbwiv_core.arrays import Floats
from tbwiv_core.basis.splines import Basis, Domain
from tbwiv_core.data.cohort import Cohort
from tbwiv_core.errors import InputError
from tbwiv_core.model.hazard.baseline import BASELINES, baseline_knot
from tbwiv_core.model.hazard.quadrature import panel_edges
from tbwiv_core.model.hazard.stencils import Stencils
from tbwiv_core.model.hazard.wiv import WIVS
from tbwiv_core.model.marker.approaches import APPROACHES
from tbwiv_core.model.marker.trajectory import Trajectory
from tbwiv_core.model.scales import Scales
from tbwiv_core.model.spec import ModelSpec


@dataclass(frozen=True, eq=False)
class JointModel:
    """It holds nothing about any one subject. Its times are on the model's scale."""

    spec: ModelSpec
    scales: Scales
    domain: Domain
    trajectory: Trajectory
    baseline_knot: float
    panel_edges: Floats

    @classmethod
    def of(cls, cohort: Cohort, spec: ModelSpec) -> "JointModel":
        if (
            spec.wiv_start is not None
            and not cohort.origin <= spec.wiv_start < cohort.event_times[-1]
        ):
            raise InputError(
                f"Curvature must start to accumulate between the origin ({cohort.origin:g}) and "
                f"the last event ({cohort.event_times[-1]:g}), not at {spec.wiv_start:g}."
            )
        scales = Scales.of(cohort)
        event_times = scales.time(cohort.event_times)
        return cls(
            spec,
            scales,
            scales.domain(cohort),
            APPROACHES[spec.approach].build(cohort, scales, spec),
            baseline_knot(event_times),
            panel_edges(event_times, spec.panels),
        )

    @property
    def has_wiv(self) -> bool:
        return self.spec.wiv != "none"

    @property
    def wiv_unit(self) -> float:
        return self.scales.unit(WIVS[self.spec.wiv].time_power)

    @cached_property
    def stencils(self) -> Stencils:
        """On the knots of both bases, so that every subject's curve is cubic between them."""
        breaks = np.r_[self.trajectory.mean.breaks, self.trajectory.subject.breaks, self.domain]
        knots = np.sort(breaks.clip(*self.domain))
        return Stencils(knots[np.diff(knots, prepend=-np.inf) > 1e-8])

    def knot_values(self, basis: Basis) -> Floats:
        """The basis at the knots, above its second derivative there."""
        return np.vstack([basis(self.stencils.knots), basis(self.stencils.knots, 2)])

    def wiv_squared(self, times: Floats) -> sparse.csr_array:
        spec, scales = self.spec, self.scales
        start = 0.0 if spec.wiv_start is None else scales.time(spec.wiv_start)
        width = (spec.window or 0.0) / scales.time_unit
        return WIVS[spec.wiv].squared(self.stencils, times, start, width)

    def wiv_function(self, times: Floats) -> Callable[[Floats], Floats]:
        """The map from μ'' at the knots, as (knot, ...), to WIV, as (time, ...)."""
        stencil = self.wiv_squared(times)

        def wiv(curvature: Floats) -> Floats:
            squared = stencil @ self.stencils.products(curvature.reshape(len(curvature), -1))
            np.sqrt(squared.clip(min=0, out=squared), out=squared)
            return squared.reshape(len(times), *curvature.shape[1:])

        return wiv

    @property
    def baseline_size(self) -> int:
        return self.baseline_terms(np.ones(1)).shape[1]

    def baseline_terms(self, times: Floats) -> Floats:
        return BASELINES[self.spec.baseline].terms(times, self.baseline_knot)
