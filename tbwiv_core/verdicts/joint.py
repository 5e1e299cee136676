"""A study's estimates by the joint model, at the posterior's mode."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from tbwiv_core.common.errors import FitFailure
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.fits.spread import term_sds
from tbwiv_core.model.design import Design
from tbwiv_core.verdicts.ratio import Estimate
from tbwiv_core.verdicts.steps import KINDS

if TYPE_CHECKING:
    from tbwiv_core.engines.laplace.normal import Mode, Normal

_EVENT_TIMES = 20  # at most, over which a term's SD among those at risk is averaged


class JointMethod:
    """The verdict's first method, which fits joint models to one cohort.

    Each model starts from the mode of the first that was fitted.

    Args:
        points: The seed of the points at which the subjects' integrals are taken. A verdict always
            takes the same ones, so that no one can shop for a seed. ``benchmarks.points`` measures
            how much others would move it.
        tick: A function that is called often, and may raise to stop the work.
    """

    def __init__(self, cohort: Cohort, points: int, cores: int, tick: Callable[[], None]) -> None:
        self._cohort = cohort
        self._points = points
        self._cores = cores
        self._tick = tick
        self._first_mode: Mode | None = None

    def estimates(self, design: Design) -> list[dict[str, Estimate]]:
        """Fit the design's model, and return each cause's estimates by kind of variability."""
        model = design.model
        events = self._cohort.events_by_stratum.sum(axis=1)
        terms = {kind: name for kind, name in KINDS.items() if name in model.terms}
        normal = self._normal_approximation(design, list(terms.values()))
        self._first_mode = self._first_mode or normal.mode
        sds = term_sds(
            self._cohort, design, normal.draws, most_times=_EVENT_TIMES, names=terms.values()
        )

        def estimate(name: str, cause: int) -> Estimate:
            place = model.places[name].start
            sd = float(np.sqrt(np.mean(sds[name] ** 2)))
            return Estimate.of(
                normal.draws.of_cause(cause).alpha[0, place] * sd,
                normal.alpha_sds[name][cause] * sd,
                sd * model.unit(name),
                prior_sd=model.alpha_prior_sds[place] * sd,
                events=events[cause],
            )

        causes = range(model.causes)
        return [{kind: estimate(name, cause) for kind, name in terms.items()} for cause in causes]

    def _normal_approximation(self, design: Design, wanted: list[str]) -> "Normal":
        """Approximate the posterior for the wanted terms, and try once more if that fails."""
        from tbwiv_core.engines.laplace.normal import normal_approximation  # slow to import

        try:
            return normal_approximation(
                design, wanted, self._points, self._cores, self._tick, self._first_mode
            )
        except (FitFailure, np.linalg.LinAlgError):  # a start or unlucky points can lead it astray
            return normal_approximation(design, wanted, self._points + 1, self._cores, self._tick)
