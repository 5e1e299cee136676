"""Corrections that changed a model's numbers.

Each result is saved with the revision that computed it. A correction gives the models that it
concerns new ids, so they are computed afresh; their earlier results still open, and say so.
"""

from collections.abc import Callable
from dataclasses import dataclass

from tbwiv_core.model.noise.kinds import Noise
from tbwiv_core.model.spec import ModelSpec

FIRST_REVISION = 1  # also that of a result which was saved with none


@dataclass(frozen=True)
class Correction:
    """A change to the code that altered some models' results.

    Attributes:
        revision: The first revision that has the correction.
        concerns: Whether it altered a given model.
        fault: What an earlier result may have wrong, as a clause for the user.
        of_instant_fits: Whether it altered only the instant engine's fits, and so no other engine,
            fold or simulated replicate.
    """

    revision: int
    concerns: Callable[[ModelSpec], bool]
    fault: str
    of_instant_fits: bool = False


_CORRECTIONS = (
    Correction(
        2,
        lambda spec: spec.approach == "location-scale",
        "its baseline hazard may have had a narrow prior, which biased α₂",
    ),
    Correction(
        2,
        lambda spec: spec.baseline == "weibull",
        "its hazard was integrated poorly if the Weibull shape was under 0.5",
    ),
    Correction(
        2,
        lambda spec: spec.wiv_start is not None,
        "its ratio per SD was too near 1, because times before t₀ counted in the SD",
    ),
    Correction(
        3,
        lambda spec: True,
        "subjects' bands came from too few points, and a few wild draws could spoil the LOOIC",
        of_instant_fits=True,
    ),
    Correction(
        4,
        lambda spec: spec.noise_model == Noise.LEARNED,
        "its noise was learned about a mean that could swing between scheduled visits, and took "
        "no account of covariates that change",
    ),
)

REVISION = max(correction.revision for correction in _CORRECTIONS)


def last_corrected(spec: ModelSpec, latest: int = REVISION, *, is_instant_fit: bool = False) -> int:
    """Return the revision, up to the ``latest``, in which this model last changed."""
    revisions = (correction.revision for correction in _corrections(spec, is_instant_fit))
    return max((revision for revision in revisions if revision <= latest), default=FIRST_REVISION)


def revision_key(spec: ModelSpec, *, is_instant_fit: bool = False) -> dict[str, int]:
    """Return what the model's revision adds to the digest of an id.

    It is empty for a model that has never been corrected, which so keeps its id.
    """
    revision = last_corrected(spec, is_instant_fit=is_instant_fit)
    return {"revision": revision} if revision > FIRST_REVISION else {}


def faults(spec: ModelSpec, revision: int, *, is_instant_fit: bool = False) -> list[str]:
    """Return what has been corrected in this model since ``revision`` computed a result."""
    corrections = _corrections(spec, is_instant_fit)
    return [correction.fault for correction in corrections if correction.revision > revision]


def _corrections(spec: ModelSpec, is_instant_fit: bool) -> list[Correction]:
    """Return every correction that concerns this model."""
    return [
        correction
        for correction in _CORRECTIONS
        if correction.concerns(spec) and (is_instant_fit or not correction.of_instant_fits)
    ]
