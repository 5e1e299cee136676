"""A way to build trajectories, with what the app says about it."""

from collections.abc import Callable
from dataclasses import dataclass

from tbwiv_core.model.hazard.wiv import WIVS
from tbwiv_core.model.marker.noise import Noise
from tbwiv_core.model.marker.trajectory import Trajectory


@dataclass(frozen=True, kw_only=True)
class Approach:
    """``build`` takes a cohort, its scales, and the settings that ``options`` names as keywords.

    ``meaning`` is for a report's methods, which fills in its sizes. ``noise`` is the approach's own
    model of the noise, if it leaves no choice.
    """

    label: str
    summary: str
    formula: str
    meaning: str
    colour: str
    build: Callable[..., Trajectory]
    options: tuple[str, ...] = ()
    measures: str | None = "curvature"
    noise: Noise | None = None

    def allows(self, wiv: str) -> bool:
        return WIVS[wiv].measures in (None, self.measures)

    @property
    def default_wiv(self) -> str:
        return next(name for name, wiv in WIVS.items() if wiv.measures == self.measures)
