"""Corrections that changed a model's numbers.

Each result is saved with the revision that computed it. A correction gives the models that it
concerns new ids, so they are computed afresh; their earlier results still open, and say so.
"""

from collections.abc import Callable
from dataclasses import dataclass

from tbwiv_core.model.spec import ModelSpec

FIRST_REVISION = 1  # also that of a result which was saved with none


@dataclass(frozen=True)
class Correction:
    revision: int
    concerns: Callable[[ModelSpec], bool]
    fault: str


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
)

REVISION = max(correction.revision for correction in _CORRECTIONS)


def last_corrected(spec: ModelSpec, latest: int = REVISION) -> int:
    """The revision, up to the ``latest``, since which this model has stayed the same."""
    concerned = (each.revision for each in _CORRECTIONS if each.concerns(spec))
    return max((revision for revision in concerned if revision <= latest), default=FIRST_REVISION)


def revision_key(spec: ModelSpec) -> dict[str, int]:
    """What an id gains. A model that has never been corrected keeps its id."""
    return {"revision": revision} if (revision := last_corrected(spec)) > FIRST_REVISION else {}


def faults(spec: ModelSpec, revision: int) -> list[str]:
    """What has been corrected in this model since a result was computed."""
    return [each.fault for each in _CORRECTIONS if each.revision > revision and each.concerns(spec)]
