"""A study's estimates by the joint model, at the posterior's mode."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from tbwiv_core.common.errors import FitFailure
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.fits.spread import term_sds
from tbwiv_core.model.design import Design
from tbwiv_core.verdicts.plan import KINDS
from tbwiv_core.verdicts.ratio import Estimate

if TYPE_CHECKING:
    from tbwiv_core.engines.laplace.normal import Mode, Normal

_EVENT_TIMES = 20


class Joint:
    """Each model starts from the mode of the first that was fitted.

    ``points`` seeds those of the subjects' integrals. A verdict always takes the same ones, so that
    no one can shop for a seed. ``benchmarks.points`` measures how much others would move it.
    """

    def __init__(self, cohort: Cohort, points: int, cores: int, tick: Callable[[], None]) -> None:
        self._cohort, self._points, self._cores, self._tick = cohort, points, cores, tick
        self._first: Mode | None = None

    def estimates(self, design: Design) -> list[dict[str, Estimate]]:
        """For each cause, by kind."""
        model, events = design.model, self._cohort.events_by_stratum.sum(axis=1)
        kinds = {kind: name for kind, name in KINDS.items() if name in model.terms}
        normal = self._normal(design, list(kinds.values()))
        self._first = self._first or normal.mode
        sds = term_sds(
            self._cohort, design, normal.draws, most_times=_EVENT_TIMES, names=kinds.values()
        )

        def estimate(name: str, cause: int) -> Estimate:
            place, sd = model.places[name].start, float(np.sqrt(np.mean(sds[name] ** 2)))
            return Estimate.of(
                normal.draws.of_cause(cause).alpha[0, place] * sd,
                normal.alpha_sds[name][cause] * sd,
                sd * model.unit(name),
                prior_sd=model.alpha_prior_sds[place] * sd,
                events=events[cause],
            )

        causes = range(model.causes)
        return [{kind: estimate(name, cause) for kind, name in kinds.items()} for cause in causes]

    def _normal(self, design: Design, wanted: list[str]) -> "Normal":
        from tbwiv_core.engines.laplace.normal import normal_approximation  # slow to import

        try:
            return normal_approximation(
                design, wanted, self._points, self._cores, self._tick, self._first
            )
        except (FitFailure, np.linalg.LinAlgError):  # a start or unlucky points can lead it astray
            return normal_approximation(design, wanted, self._points + 1, self._cores, self._tick)
