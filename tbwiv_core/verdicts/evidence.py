"""One study's estimates at each step of the plan. Each model is fitted when it is first needed."""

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
from tbwiv_core.verdicts.joint import Joint
from tbwiv_core.verdicts.outlook import Outlook
from tbwiv_core.verdicts.past.method import Past
from tbwiv_core.verdicts.plan import ADJUSTED, ALONE, KINDS, Step
from tbwiv_core.verdicts.ratio import Estimate, Ratio
from tbwiv_core.verdicts.readings import LEAST_VISITS, Readings


class Evidence:
    """``plain`` is the model of the level and curvature. ``tick`` is called often, to cancel.

    Cause 0 is the main event, and the competing ones follow. With other markers among the
    covariates, ``unadjusted`` is the evidence without them.
    """

    def __init__(
        self,
        readings: Readings,
        plain: ModelSpec,
        cores: int = 1,
        tick: Callable[[], None] = lambda: None,
        points: int = 1,
        unadjusted: "Evidence | None" = None,
    ) -> None:
        self.readings, self.plain, self.unadjusted = readings, plain, unadjusted
        self._joint = Joint(readings.cohort, points, cores, tick)
        self._by_joint, self._by_past = cache(self._fit_joint), cache(self._fit_past)
        self._reliability = cache(self._reliability_of)

    def outlook(self, kind: str, cause: int = 0) -> Outlook:
        events = self.readings.cohort.events_by_stratum[cause].sum()
        return Outlook(self._reliability(kind), int(events))

    def estimate(self, kind: str, step: Step, cause: int = 0) -> Estimate:
        found, stretch = self._estimate(kind, step, cause), self.stretch(kind)
        return found._replace(
            ratio=Ratio(*(x**stretch for x in found.ratio)), sd=found.sd * stretch
        )

    def stretch(self, kind: str) -> float:
        """Return the SD that ratios are per, over that of the models' term.

        Other markers take their share of scatter's spread. The ratios stay per SD of all of it, or
        they would shrink even where the adjustment explains nothing.
        """
        if kind != Kind.SCATTER or not (
            self.unadjusted and self.unadjusted.outlook(kind).is_promising
        ):
            return 1.0
        return self.unadjusted.past.spread(KINDS[kind])[0] / self.past.spread(KINDS[kind])[0]

    def _estimate(self, kind: str, step: Step, cause: int) -> Estimate:
        spec = self._spec(kind, step)
        if step.from_past:
            return self._by_past(spec, cause, step.lagged)[kind]
        # Whatever is asked for first, the quickest model is fitted first and starts the others.
        first = Kind.SCATTER if self.readings.learned.subjects_differ else Kind.CURVATURE
        self._by_joint(self._spec(first, ALONE))
        return self._by_joint(spec)[cause][kind]

    @cached_property
    def adjusted(self) -> JointModel:
        """The past's model with all the rivals."""
        return self._of_past(self._spec(Kind.CURVATURE, ADJUSTED))

    @cached_property
    def past(self) -> Past:
        return Past(self.readings, self.adjusted)

    def _spec(self, kind: str, step: Step) -> ModelSpec:
        """If subjects do not differ in scatter, they share one σ. The learned V stays."""
        spec, dropped = step.spec(kind, self.plain), set() if self._can_bend else {"level-spline"}
        if not self.readings.learned.subjects_differ:
            dropped.add(KINDS[Kind.SCATTER])
        terms = tuple(name for name in spec.terms if name not in dropped)
        return replace(
            spec, terms=terms, noise="common" if KINDS[Kind.SCATTER] in dropped else spec.noise
        )

    @cached_property
    def _can_bend(self) -> bool:
        """Whether the marker has enough different values for a spline of its level."""
        return NaturalSpline.suits(self.readings.visits.marker)

    @cached_property
    def _design(self) -> Design:
        """With every term."""
        readings = self.readings
        spec = self._spec(Kind.CURVATURE, ADJUSTED)
        model = JointModel.of(readings.cohort, spec, learned=readings.learned)
        return Design.of(readings.cohort, model, readings.standing)

    def _model(self, spec: ModelSpec) -> JointModel:
        whole = self._design.model
        return JointModel.of(self.readings.cohort, spec, whole.trajectory, whole.learned)

    def _of_past(self, spec: ModelSpec) -> JointModel:
        """The filter takes the learned curves as they are, and needs no principal components."""
        learned = self.readings.learned
        curves = Trajectory(learned.mean, 0, learned.loading, Effects.INDEPENDENT)
        return JointModel.of(self.readings.cohort, spec, curves, learned)

    def _reliability_of(self, kind: str) -> float:
        if not self.readings.span_times(
            TIMES_FOR_CURVATURE if kind == Kind.CURVATURE else LEAST_VISITS
        ):
            return math.nan
        if kind == Kind.SCATTER and not self.readings.learned.subjects_differ:
            return 0.0
        try:
            return self.past.spread(KINDS[kind])[1]
        except FitFailure:  # hardly an event came after a reading
            return math.nan

    def _fit_joint(self, spec: ModelSpec) -> list[dict[str, Estimate]]:
        try:
            return self._joint.estimates(replace(self._design, model=self._model(spec)))
        except (FitFailure, np.linalg.LinAlgError) as error:
            return [_missing(error)] * self._design.model.causes

    def _fit_past(self, spec: ModelSpec, cause: int, lagged: bool) -> dict[str, Estimate]:
        try:
            model = self._of_past(spec)
            return self.past.estimates(model, self.past.regression(model, cause, lagged))
        except (FitFailure, np.linalg.LinAlgError) as error:
            return _missing(error)


def _missing(error: Exception) -> dict[str, Estimate]:
    return dict.fromkeys(KINDS, Estimate(why=cause_of(error)))
