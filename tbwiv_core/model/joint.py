"""A joint model as functions of time: all that is fixed from the data before sampling."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tbwiv_core.basis.natural import NO_SPLINE, NaturalSpline
from tbwiv_core.basis.splines import Domain
from tbwiv_core.common.arrays import Floats
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.model.guards import check_times
from tbwiv_core.model.hazard.baseline import BASELINES, Baseline, baseline_knot
from tbwiv_core.model.hazard.quadrature import panel_edges
from tbwiv_core.model.hazard.stencils import Stencils
from tbwiv_core.model.hazard.term import Link, Term
from tbwiv_core.model.hazard.terms import TERMS, level
from tbwiv_core.model.hazard.wiv import WIVS
from tbwiv_core.model.marker.approaches import APPROACHES
from tbwiv_core.model.marker.trajectory import Trajectory
from tbwiv_core.model.noise.kinds import Noise
from tbwiv_core.model.noise.learned import LearnedModel
from tbwiv_core.model.noise.learning import learn
from tbwiv_core.model.priors import Priors
from tbwiv_core.model.scales import Scales
from tbwiv_core.model.spec import ModelSpec

_USUAL_NOISE = 0.1  # of the marker's variance, about as in the paper's studies


@dataclass(frozen=True, eq=False)
class JointModel:
    """A ``ModelSpec`` with the scales, bases and knots that one cohort gives it.

    It holds nothing about any one subject, so it serves new subjects too. Its times are on the
    model's scale.

    Attributes:
        domain: The times that the trajectories span.
        baseline_knot: The interior knot of a spline baseline hazard.
        panel_edges: The edges of the panels over which the hazard is integrated.
        spline: The natural spline of the level, if the hazard has that term.
        causes: The number of causes. Each has a hazard with all the terms.
        strata: The number of strata. Each cause has a baseline hazard in each.
        learned: What the readings alone say of the noise and the curves, under the learned noise.
    """

    spec: ModelSpec
    scales: Scales
    domain: Domain
    trajectory: Trajectory
    baseline_knot: float
    panel_edges: Floats
    spline: NaturalSpline = NO_SPLINE
    causes: int = 1
    strata: int = 1
    learned: LearnedModel | None = None

    @classmethod
    def of(
        cls,
        cohort: Cohort,
        spec: ModelSpec,
        trajectory: Trajectory | None = None,
        learned: LearnedModel | None = None,
    ) -> "JointModel":
        """Build the model that the spec describes, for this cohort.

        A ``trajectory`` and what is ``learned`` are slow to find, so models of one cohort can share
        them. If ``learned`` is given, the noise's covariance and the priors follow it, whatever
        the spec's noise.
        """
        check_times(cohort, spec)
        scales = Scales.of(cohort)
        if spec.noise_model == Noise.LEARNED:
            learned = learned or learn(cohort)
        event_times = scales.time(cohort.event_times)
        span = scales.risk_span(cohort)
        visits = learned.pattern.habits.visits(cohort) if learned else cohort.visits
        readings = scales.marker(visits["marker"].to_numpy(float))
        has_spline = any(TERMS[name].link == Link.SPLINE for name in spec.terms)
        causes, strata = cohort.events_by_stratum.shape
        return cls(
            spec,
            scales,
            scales.domain(cohort),
            trajectory or _build_trajectory(cohort, spec, scales, learned),
            baseline_knot(event_times, span),
            panel_edges(event_times, spec.panels, span),
            NaturalSpline.of(readings) if has_spline else NO_SPLINE,
            causes,
            strata,
            learned,
        )

    @property
    def has_wiv(self) -> bool:
        return self.spec.wiv != "none"

    @property
    def risk_span(self) -> Domain:
        """The first and last time that the hazard spans."""
        return float(self.panel_edges[0]), float(self.panel_edges[-1])

    @property
    def has_window(self) -> bool:
        """Whether risk starts only where the trajectories end, with an exposure window."""
        return self.risk_span[0] >= self.domain[1]

    @property
    def noise(self) -> Noise:
        return self.spec.noise_model

    @cached_property
    def terms(self) -> dict[str, Term]:
        """The hazard's terms by name, in the order of α. Each is reported as ``alpha_NAME``."""
        terms = {"level": level.TERM} if self.spec.level else {}
        if self.has_wiv:
            terms["wiv"] = self._wiv_term()
        terms |= {name.replace("-", "_"): TERMS[name] for name in self.spec.terms}
        if self.has_window:
            return {name: replace(term, until=self.domain[1]) for name, term in terms.items()}
        return terms

    @cached_property
    def places(self) -> dict[str, slice]:
        """The slice of α that holds each term's coefficients, by the term's name."""
        places = {}
        start = 0
        for name, term in self.terms.items():
            size = self.spline.size if term.link == Link.SPLINE else 1
            places[name] = slice(start, start + size)
            start += size
        return places

    @property
    def alpha_size(self) -> int:
        """The number of association coefficients α in one cause's hazard."""
        return max(place.stop for place in self.places.values())

    @property
    def priors(self) -> Priors:
        """The hyperparameters that the engines use.

        The paper's inverse gamma would swamp a precise marker's variances. So under the learned
        noise, its scale shrinks with σ².
        """
        priors = self.spec.effective_priors
        if not self.learned:
            return priors
        shrink = min(1.0, self.learned.variance / _USUAL_NOISE)
        return replace(priors, variance_scale=priors.variance_scale * shrink)

    @cached_property
    def alpha_units(self) -> Floats:
        """The amount of each term to which the prior of its α refers.

        It is the term's SD between subjects under the learned noise, and otherwise 1.
        """
        units = np.ones(self.alpha_size)
        for name, term in self.terms.items():
            if self.learned and term.link != Link.SPLINE:
                units[self.places[name]] = self.learned.sd_of(term, self.panel_edges[1:-1])
        return units

    @property
    def alpha_prior_sds(self) -> Floats:
        """The SD of each α's normal prior, per model unit of its term."""
        priors = self.priors
        sds = np.empty(self.alpha_size)
        for name, term in self.terms.items():
            if not self.learned:
                sd = priors.association_sd
            elif term.shifted:
                sd = priors.level_ratio_sd
            else:
                sd = priors.ratio_sd
            sds[self.places[name]] = min(sd, term.widest_prior)
        return sds / self.alpha_units

    def unit(self, name: str) -> float:
        """Return one model unit of a term, in the user's units. A spline's functions have none."""
        term = self.terms[name]
        return 1.0 if term.link == Link.SPLINE else self.scales.unit(term.time_power)

    @cached_property
    def stencils(self) -> Stencils:
        """The stencils on the knots of both bases, between which every subject's curve is cubic."""
        breaks = np.r_[self.trajectory.mean.breaks, self.trajectory.subject.breaks, self.domain]
        knots = np.sort(breaks.clip(*self.domain))
        return Stencils(knots[np.diff(knots, prepend=-np.inf) > 1e-8])

    @property
    def baseline(self) -> Baseline:
        return BASELINES[self.spec.baseline]

    @property
    def baseline_size(self) -> int:
        """The number of coefficients in one baseline hazard."""
        return self.baseline_terms(self.panel_edges[-1:]).shape[1]

    @property
    def step_precisions(self) -> Floats:
        """The prior precision of each baseline coefficient less the one before it.

        It is (cause, coefficient), stratum after stratum. This random walk steadies the splines of
        competing causes and of strata, which have fewer events.
        """
        precisions = np.zeros((self.causes, self.strata, self.baseline_size))
        first_cause = 1 if self.strata == 1 else 0  # without strata, the main event needs none
        precisions[first_cause:, :, 1:] = self.baseline.step_sd**-2
        return precisions.reshape(self.causes, -1)

    def baseline_terms(self, times: Floats) -> Floats:
        """Return the functions that make up the log baseline hazard, as (time, function)."""
        return self.baseline.terms(times, self.risk_span, self.baseline_knot)

    def _wiv_term(self) -> Term:
        """Return the hazard's term for the spec's definition of WIV."""
        spec, scales = self.spec, self.scales
        wiv = WIVS[spec.wiv]
        start = scales.origin if spec.wiv_start is None else spec.wiv_start
        meaning = wiv.meaning.format(start=start, window=spec.window)
        if spec.lag:
            meaning += f", as it stood {spec.lag:g} earlier or else at the origin"
        width = (spec.window or 0.0) / scales.time_unit
        lag = (spec.lag or 0.0) / scales.time_unit
        return wiv.term(spec.wiv_label, meaning, scales.time(start), width, lag)


def _build_trajectory(
    cohort: Cohort, spec: ModelSpec, scales: Scales, learned: LearnedModel | None
) -> Trajectory:
    """Build the bases of the spec's approach, allowing for the learned noise if there is one."""
    approach = APPROACHES[spec.approach]
    options = {name: getattr(spec, name) for name in approach.options}
    if not learned:
        return approach.build(cohort, scales, **options)
    if approach.build_under_noise:
        return approach.build_under_noise(cohort, scales, learned, **options)
    return approach.build(learned.pattern.habits.applied_to(cohort), scales, **options)
