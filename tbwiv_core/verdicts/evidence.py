"""One cohort's estimates at each step of the verdict. A model is fitted when first needed."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np

from tbwiv_core.basis.natural import NaturalSpline
from tbwiv_core.common.caching import cached_property
from tbwiv_core.common.errors import FitFailure, cause_of
from tbwiv_core.fits.identification import TIMES_FOR_CURVATURE
from tbwiv_core.model.design import Design
from tbwiv_core.model.joint import JointModel
from tbwiv_core.model.kinds import Kind
from tbwiv_core.model.marker.trajectory import Effects, Trajectory
from tbwiv_core.model.spec import ModelSpec
from tbwiv_core.verdicts.detectability import Detectability
from tbwiv_core.verdicts.joint import JointMethod
from tbwiv_core.verdicts.past.method import PastMethod
from tbwiv_core.verdicts.ratio import Estimate, Ratio
from tbwiv_core.verdicts.readings import LEAST_VISITS, Readings
from tbwiv_core.verdicts.steps import ADJUSTED, ALONE, KINDS, Step


class Evidence:
    """One cohort's estimates by both methods, each computed once and only on request.

    In every method, cause 0 is the main event and the competing ones follow.

    Args:
        base_spec: The model of the level and curvature, from which each step's model is built.
        tick: A function that is called often, and may raise to stop the work.
        points: The seed of the joint model's integration points.
        unadjusted: If other markers are among the covariates, the evidence without them.
    """

    def __init__(
        self,
        readings: Readings,
        base_spec: ModelSpec,
        cores: int = 1,
        tick: Callable[[], None] = lambda: None,
        points: int = 1,
        unadjusted: "Evidence | None" = None,
    ) -> None:
        self.readings = readings
        self.base_spec = base_spec
        self.unadjusted = unadjusted
        self._joint = JointMethod(readings.cohort, points, cores, tick)
        self._joint_estimates = cache(self._fit_joint)
        self._past_estimates = cache(self._fit_past)
        self._reliability = cache(self._reliability_of)

    def detectability(self, kind: str, cause: int = 0) -> Detectability:
        """Return what the cohort could detect of this kind. No hazard is fitted for that."""
        events = self.readings.cohort.events_by_stratum[cause].sum()
        return Detectability(self._reliability(kind), int(events))

    def estimate(self, kind: str, step: Step, cause: int = 0) -> Estimate:
        """Return this kind's hazard ratio per SD at this step, or why there is none."""
        estimate = self._estimate_per_term_sd(kind, step, cause)
        factor = self.sd_factor(kind)
        ratio = Ratio(*(value**factor for value in estimate.ratio))
        return estimate._replace(ratio=ratio, sd=estimate.sd * factor)

    def sd_factor(self, kind: str) -> float:
        """Return the SD that ratios are reported per, over the SD of the models' term.

        The factor is 1 unless there are other markers, which take their share of scatter's spread.
        The ratios stay per SD of all of it, or they would shrink even where the adjustment explains
        nothing.
        """
        if kind != Kind.SCATTER or not self.unadjusted:
            return 1.0
        if not self.unadjusted.detectability(kind).can_answer:
            return 1.0
        return self.unadjusted.past.term_sd(KINDS[kind]) / self.past.term_sd(KINDS[kind])

    @cached_property
    def adjusted_model(self) -> JointModel:
        """The model with all the rivals, in the form that ``past`` takes."""
        return self._model_for_past(self._spec(Kind.CURVATURE, ADJUSTED))

    @cached_property
    def past(self) -> PastMethod:
        return PastMethod(self.readings, self.adjusted_model)

    def _estimate_per_term_sd(self, kind: str, step: Step, cause: int) -> Estimate:
        """Return the step's estimate as its method gives it, before ``sd_factor`` is applied."""
        spec = self._spec(kind, step)
        if step.from_past:
            return self._past_estimates(spec, cause, step.lagged)[kind]
        # Whatever is asked for first, the quickest model is fitted first and starts the others.
        quickest = Kind.SCATTER if self.readings.learned.subjects_differ else Kind.CURVATURE
        self._joint_estimates(self._spec(quickest, ALONE))
        return self._joint_estimates(spec)[cause][kind]

    def _spec(self, kind: str, step: Step) -> ModelSpec:
        """Return the step's model, without the terms that these readings cannot support.

        If subjects do not differ in scatter, they share one σ. The learned noise pattern stays.
        """
        spec = step.spec(kind, self.base_spec)
        noise = spec.noise
        dropped = set()
        if not self._suits_level_spline:
            dropped.add("level-spline")
        if not self.readings.learned.subjects_differ:
            dropped.add(KINDS[Kind.SCATTER])
            noise = "common"
        terms = tuple(name for name in spec.terms if name not in dropped)
        return replace(spec, terms=terms, noise=noise)

    @cached_property
    def _suits_level_spline(self) -> bool:
        """Whether the marker has enough different values for a spline of its level."""
        return NaturalSpline.suits(self.readings.visits.marker)

    @cached_property
    def _full_design(self) -> Design:
        """The design of the joint model with every term, which all the joint models share."""
        readings = self.readings
        spec = self._spec(Kind.CURVATURE, ADJUSTED)
        model = JointModel.of(readings.cohort, spec, learned=readings.learned)
        return Design.of(readings.cohort, model, readings.adjusted_readings)

    def _model_for_joint(self, spec: ModelSpec) -> JointModel:
        """Return the model of ``spec``, with the full design's trajectory and noise."""
        full = self._full_design.model
        return JointModel.of(self.readings.cohort, spec, full.trajectory, full.learned)

    def _model_for_past(self, spec: ModelSpec) -> JointModel:
        """Return the model of ``spec`` for the method that sees only the past.

        Its filter takes the learned curves as they are, and needs no principal components.
        """
        learned = self.readings.learned
        curves = Trajectory(learned.mean, 0, learned.loading, Effects.INDEPENDENT)
        return JointModel.of(self.readings.cohort, spec, curves, learned)

    def _reliability_of(self, kind: str) -> float:
        """Return this kind's reliability: NaN if it cannot be told, and 0 if subjects are alike."""
        least_times = TIMES_FOR_CURVATURE if kind == Kind.CURVATURE else LEAST_VISITS
        if not self.readings.has_enough_visits(least_times):
            return math.nan
        if kind == Kind.SCATTER and not self.readings.learned.subjects_differ:
            return 0.0
        try:
            return self.past.reliability(KINDS[kind])
        except FitFailure:  # hardly an event came after a reading
            return math.nan

    def _fit_joint(self, spec: ModelSpec) -> list[dict[str, Estimate]]:
        """Fit one joint model, and return each cause's estimates by kind."""
        try:
            design = replace(self._full_design, model=self._model_for_joint(spec))
            return self._joint.estimates(design)
        except (FitFailure, np.linalg.LinAlgError) as error:
            return [_missing_estimates(error)] * self._full_design.model.causes

    def _fit_past(self, spec: ModelSpec, cause: int, lagged: bool) -> dict[str, Estimate]:
        """Fit one Cox model of the past readings, and return its estimates by kind."""
        try:
            model = self._model_for_past(spec)
            return self.past.estimates(model, self.past.regression(model, cause, lagged))
        except (FitFailure, np.linalg.LinAlgError) as error:
            return _missing_estimates(error)


def _missing_estimates(error: Exception) -> dict[str, Estimate]:
    return dict.fromkeys(KINDS, Estimate(why=cause_of(error)))
