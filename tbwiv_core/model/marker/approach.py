"""A way to build trajectories, with what the app says about it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from tbwiv_core.model.hazard.wiv import WIVS
from tbwiv_core.model.kinds import Kind
from tbwiv_core.model.marker.trajectory import Trajectory
from tbwiv_core.model.noise.kinds import Noise


class Effect(NamedTuple):
    """A random effect, whose unit is marker^``marker_power`` / time^``time_power``.

    One that repeats has ``{}`` in its name, for its number.
    """

    name: str
    marker_power: int = 1
    time_power: float = 0


RANDOM_LINE = (Effect("Intercept, at the origin"), Effect("Slope", time_power=1))
FPCA_SCORE = Effect("Score on component {}", time_power=-0.5)  # since ∫ψ² dt = 1


@dataclass(frozen=True, kw_only=True)
class Approach:
    """``build`` takes a cohort, its scales, and the settings that ``options`` names as keywords.

    ``build_under_noise`` is for an approach that estimates a covariance, and can allow for the
    learned noise in that. It takes the ``Learned`` third.

    ``meaning`` is for a report's methods, which fills in its sizes. ``noise`` is the approach's own
    model of the noise, if it leaves no choice. ``effects`` names a subject's random effects in
    order, and the last stands for any more.
    """

    label: str
    summary: str
    formula: str
    meaning: str
    colour: str
    effects: tuple[Effect, ...]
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
