"""The entries of a comparison of models, and the rule for a clear difference in their LOOICs."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from statistics import NormalDist

from tbwiv_core.fits.comparison import looic_difference, ranked, without_variability
from tbwiv_core.fits.fit import Fit
from tbwiv_core.model.spec import ModelSpec

_LEAST_Z = 2.0  # standard errors, however few models are tried
LEAST_GAP = 8.0  # 4 in elpd: below it a standard error is not to be trusted
_FALSE_GAINS = 0.05  # the chance allowed that any model with no real gain seems to have one


class Ending(StrEnum):
    """The state in which a model's fitting ended. One that failed its checks is unfinished."""

    RANKED = "ranked"
    NOT_IDENTIFIED = "not identified"
    UNFINISHED = "unfinished"


@dataclass(frozen=True, eq=False)
class Entry:
    """A model in a comparison, whether or not it has a ``fit``.

    If it has none, ``stop`` is a sentence that says why, and ``is_pending`` says whether it is
    still queued or running.
    """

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
        """The state in which its fitting ended, or stands for now."""
        if self.fit and self.fit.unidentified:
            return Ending.NOT_IDENTIFIED
        if self.fit and not self.fit.is_doubtful:
            return Ending.RANKED
        return Ending.UNFINISHED


@dataclass(frozen=True, eq=False)
class Gain:
    """How far a fit's LOOIC is below a rival's, with the standard error of that difference.

    The one rule of a comparison is that a difference is clear if it exceeds its ``margin``.
    """

    fit: Fit
    rival: Fit
    gain: float
    se: float
    least_z: float

    @classmethod
    def of(cls, fit: Fit, rival: Fit, entries: Sequence[Entry]) -> "Gain":
        """Return a fit's gain over a rival, with the margin for a comparison of these entries."""
        gain, se = looic_difference(rival, fit)
        return cls(fit, rival, gain, se, least_z(entries))

    @property
    def margin(self) -> float:
        """The difference in LOOIC that must be exceeded, in either direction, to be clear."""
        return max(self.least_z * self.se, LEAST_GAP)

    @property
    def is_clear(self) -> bool:
        return self.gain > self.margin

    @property
    def is_clear_loss(self) -> bool:
        return -self.gain > self.margin


def fits_of(entries: Sequence[Entry]) -> list[Fit]:
    """Return the fits of the entries that have one, ranked or not."""
    return [entry.fit for entry in entries if entry.fit]


def least_z(entries: Sequence[Entry]) -> float:
    """Return the number of standard errors that a clear difference needs.

    This is Bonferroni's margin for all the models with curvature, whether or not they have ended.
    So it is the same while a table fills as when it is whole.
    """
    tries = max(1, sum(entry.spec.has_curvature for entry in entries))
    return max(_LEAST_Z, NormalDist().inv_cdf(1 - _FALSE_GAINS / tries))


def gains(entries: Sequence[Entry]) -> list[Gain]:
    """Return each ranked fit's gain over its twin without variability, if that is ranked too."""
    ranked_fits = ranked(fits_of(entries))
    pairs = [(fit, without_variability(fit, ranked_fits)) for fit in ranked_fits]
    return [Gain.of(fit, twin, entries) for fit, twin in pairs if twin]


def curvature_gains(entries: Sequence[Entry]) -> list[Gain]:
    """Return the gains of the models with curvature, the largest first."""
    with_curvature = [gain for gain in gains(entries) if gain.fit.spec.has_curvature]
    return sorted(with_curvature, key=lambda gain: -gain.gain)


def by_looic(entries: Sequence[Entry]) -> list[Fit]:
    """Return the ranked fits, the lowest LOOIC first."""
    return sorted(ranked(fits_of(entries)), key=lambda fit: fit.loo.looic)


def gains_of_lowest(entries: Sequence[Entry]) -> list[Gain]:
    """Return the gain of the lowest LOOIC over each of the other ranked fits."""
    fits = by_looic(entries)
    return [Gain.of(fits[0], other, entries) for other in fits[1:]]


def close_to_lowest(entries: Sequence[Entry]) -> list[Fit]:
    """Return the ranked fits that cannot be told apart from the lowest."""
    return [lead.rival for lead in gains_of_lowest(entries) if not lead.is_clear]
