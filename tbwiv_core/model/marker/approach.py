"""A way to build trajectories, with what the app says about it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from tbwiv_core.model.hazard.wiv import WIVS
from tbwiv_core.model.kinds import Kind
from tbwiv_core.model.marker.trajectory import Trajectory
from tbwiv_core.model.noise.kinds import Noise


class Effect(NamedTuple):
    """A random effect's name and unit, which is marker^``marker_power`` / time^``time_power``.

    An effect that repeats has ``{}`` in its name, for its number.
    """

    name: str
    marker_power: int = 1
    time_power: float = 0


RANDOM_LINE = (Effect("Intercept, at the origin"), Effect("Slope", time_power=1))
FPCA_SCORE = Effect("Score on component {}", time_power=-0.5)  # since ∫ψ² dt = 1


@dataclass(frozen=True, kw_only=True)
class Approach:
    """A way to model subjects' trajectories, with what the app says about it.

    Attributes:
        label, summary, formula: The approach's name, a sentence on it, and its LaTeX.
        meaning: The definition for a report's methods, which fills in its sizes.
        colour: The approach's colour in every figure.
        effects: A subject's random effects, in order. The last stands for any more.
        build: The function that makes the ``Trajectory``. It takes a cohort, its scales, and the
            ``options`` as keywords.
        build_under_noise: The same function for an approach that estimates a covariance, and can
            allow for the learned noise in doing so. Its third argument is what was learned.
        options: The fields of ``ModelSpec`` that the approach reads.
        measures: The variability that it can measure, as in ``Wiv.measures``.
        noise: The approach's own model of the noise, if it leaves no choice.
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
        """Return whether this approach can be used with the definition of WIV of that name."""
        return WIVS[wiv].measures in (None, self.measures)

    @property
    def usual_noise(self) -> Noise:
        """The model of the noise that the app preselects. Scripts default to ``common``."""
        return Noise.LEARNED if self.build_under_noise else Noise.COMMON

    @property
    def default_wiv(self) -> str:
        """The name of the first definition of WIV of the kind that this approach measures."""
        return next(name for name, wiv in WIVS.items() if wiv.measures == self.measures)
