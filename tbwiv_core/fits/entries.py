"""A model's entry in a comparison, which is ranked, not identified or unfinished."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from statistics import NormalDist

from tbwiv_core.fits.comparison import difference, ranked, without_variability
from tbwiv_core.fits.fit import Fit
from tbwiv_core.model.spec import ModelSpec

LEAST_Z = 2.0
LEAST_GAP = 8.0  # 4 in elpd: below it a standard error is not to be trusted
_FALSE_GAINS = 0.05  # the chance allowed that any model with no real gain seems to have one
_MANY_MODELS = 5


class Ending(StrEnum):
    RANKED = "ranked"
    NOT_IDENTIFIED = "not identified"
    UNFINISHED = "unfinished"


@dataclass(frozen=True, eq=False)
class Entry:
    """A model that was asked for. If it has no ``fit``, ``stop`` is a sentence that says why."""

    id: str
    spec: ModelSpec
    fit: Fit | None = None
    stop: str = ""
    is_pending: bool = False

    @classmethod
    def of(cls, fit: Fit) -> "Entry":
        return cls(fit.id, fit.spec, fit)

    @property
    def ending(self) -> Ending:
        if self.fit and self.fit.unidentified:
            return Ending.NOT_IDENTIFIED
        if self.fit and not self.fit.is_doubtful:
            return Ending.RANKED
        return Ending.UNFINISHED


@dataclass(frozen=True, eq=False)
class Gain:
    """How far a fit's LOOIC is below that of its twin without variability.

    It is clear if it exceeds both ``LEAST_GAP`` and ``least_z`` standard errors.
    """

    fit: Fit
    gain: float
    se: float
    least_z: float

    @property
    def is_clear(self) -> bool:
        return self.gain > max(self.least_z * self.se, LEAST_GAP)

    @property
    def is_clear_loss(self) -> bool:
        return -self.gain > max(self.least_z * self.se, LEAST_GAP)


def fits_of(entries: Sequence[Entry]) -> list[Fit]:
    return [entry.fit for entry in entries if entry.fit]


def gains(entries: Sequence[Entry]) -> list[Gain]:
    """Return the gain of each ranked fit that has a ranked twin.

    The margin is Bonferroni's for all the models with curvature, whether or not they have ended.
    So it is the same while a table fills as when it is whole.
    """
    tries = max(1, sum(entry.spec.has_curvature for entry in entries))
    least_z = max(LEAST_Z, NormalDist().inv_cdf(1 - _FALSE_GAINS / tries))
    sound = ranked(fits_of(entries))
    return [
        Gain(fit, *difference(twin, fit), least_z)
        for fit in sound
        if (twin := without_variability(fit, sound))
    ]


def curvature_gains(entries: Sequence[Entry]) -> list[Gain]:
    """Return the gains of the models with curvature, the largest first."""
    of_curvature = [gain for gain in gains(entries) if gain.fit.spec.has_curvature]
    return sorted(of_curvature, key=lambda gain: -gain.gain)


def can_be_told_apart(fit: Fit, other: Fit) -> bool:
    gap, error = difference(fit, other)
    return abs(gap) > max(LEAST_Z * error, LEAST_GAP)


def lead_is_within_chance(fits: Sequence[Fit]) -> bool:
    """Of many models, one is lowest by luck. It must beat the middle one by Bonferroni's margin."""
    ordered = sorted(ranked(fits), key=lambda fit: fit.loo.looic)
    if len(ordered) < _MANY_MODELS:
        return False
    gap, error = difference(ordered[len(ordered) // 2], ordered[0])
    least_z = NormalDist().inv_cdf(1 - 0.025 / (len(ordered) - 1))
    return gap <= max(least_z * error, LEAST_GAP)
