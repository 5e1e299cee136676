"""One study on trial. Each of the plan's models is fitted once, when it is first needed."""

import math
from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np

from tbwiv_core.data.cohort import Cohort
from tbwiv_core.errors import Cancelled, InputError
from tbwiv_core.judging.estimates import Estimate, estimates
from tbwiv_core.judging.outlook import Outlook, outlook_of
from tbwiv_core.judging.plan import STEPS, Step
from tbwiv_core.judging.ratio import Ratio
from tbwiv_core.judging.readings import Readings
from tbwiv_core.model.guards import check_fittable
from tbwiv_core.model.joint import JointModel
from tbwiv_core.model.marker.trajectory import Trajectory
from tbwiv_core.model.spec import ModelSpec

NO_ESTIMATE = Estimate(Ratio(), math.nan)


class Trial:
    """``plain`` is the model of the level and curvature. ``tick`` is called often, to cancel."""

    def __init__(
        self,
        cohort: Cohort,
        plain: ModelSpec,
        seed: int = 1,
        cores: int = 1,
        tick: Callable[[], None] = lambda: None,
    ) -> None:
        check_fittable(cohort)
        self.readings, self.plain = Readings(cohort).on_best_scale(), plain
        self._was_logged = self.readings.cohort is not cohort
        self._seed, self._cores, self._tick = seed, cores, tick
        self._fitted: dict[tuple[object, ModelSpec], dict[str, Estimate]] = {}
        self._trajectories: dict[tuple[object, str], Trajectory] = {}

    @cached_property
    def outlook(self) -> Outlook:
        return outlook_of(self.readings, self.plain, was_logged=self._was_logged)

    def steps(self, kind: str) -> list[Step]:
        """None, if the study cannot answer for this kind."""
        if not self.outlook.prospects[kind].is_promising:
            return []
        return [step for step in STEPS if step.applies(kind, self.readings)]

    def ratios(self, kind: str) -> Iterator[Ratio]:
        return (self.estimate(kind, step).ratio for step in self.steps(kind))

    def estimate(self, kind: str, step: Step) -> Estimate:
        spec = step.spec(kind, self.plain)
        if (step.edit, spec) not in self._fitted:
            self._fitted[step.edit, spec] = self._fit(step, spec)
        return self._fitted[step.edit, spec].get(kind, NO_ESTIMATE)

    def _fit(self, step: Step, spec: ModelSpec) -> dict[str, Estimate]:
        cohort = step.edit(self.readings) if step.edit else self.readings.cohort
        try:
            model = JointModel.of(cohort, spec, self._trajectories.get((step.edit, spec.approach)))
            self._trajectories[step.edit, spec.approach] = model.trajectory
            return estimates(cohort, model, self._seed, self._cores, self._tick)
        except Cancelled:
            raise
        except (InputError, np.linalg.LinAlgError):  # these readings cannot carry this model
            return {}
