"""A way to build trajectories, with what the app says about it."""

from collections.abc import Callable
from dataclasses import dataclass

from tbwiv_core.model.hazard.wiv import WIVS
from tbwiv_core.model.kinds import Kind
from tbwiv_core.model.marker.trajectory import Trajectory
from tbwiv_core.model.noise.kinds import Noise


@dataclass(frozen=True, kw_only=True)
class Approach:
    """``build`` takes a cohort, its scales, and the settings that ``options`` names as keywords.

    ``build_under_noise`` is for an approach that estimates a covariance, and can allow for the
    learned noise in that. It takes the ``Learned`` third.

    ``meaning`` is for a report's methods, which fills in its sizes. ``noise`` is the approach's own
    model of the noise, if it leaves no choice.
    """

    label: str
    summary: str
    formula: str
    meaning: str
    colour: str
    build: Callable[..., Trajectory]
    build_under_noise: Callable[..., Trajectory] | None = None
    options: tuple[str, ...] = ()
    measures: str | None = Kind.CURVATURE
    noise: Noise | None = None

    def allows(self, wiv: str) -> bool:
        return WIVS[wiv].measures in (None, self.measures)

    @property
    def usual_noise(self) -> Noise:
        """In the app. Scripts have ``common``."""
        return Noise.LEARNED if self.build_under_noise else Noise.COMMON

    @property
    def default_wiv(self) -> str:
        return next(name for name, wiv in WIVS.items() if wiv.measures == self.measures)
