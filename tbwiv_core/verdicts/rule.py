"""From a kind's ratios at the plan's steps to its grade."""

import math
from collections.abc import Callable, Iterator
from enum import StrEnum

from tbwiv_core.model.kinds import Kind
from tbwiv_core.verdicts.plan import ADJUSTED, ALONE, MARKS, PAST_ADJUSTED, Step
from tbwiv_core.verdicts.ratio import Ratio

MARGIN = 1.5  # for "none", the adjusted interval must exclude this ratio per SD, and its inverse
KEPT = 2 / 3  # of the first log ratio. A step that leaves as much has not moved the association
KEPT_EARLIER = 1 / 2  # of it, without the latest readings. Else it comes mostly from dying
UNTOUCHED = 0.9  # of it. Rivals that leave as much are not at work

# One kind's ratio at a step. It is a function, so that no model is fitted until it is needed.
Ratios = Callable[[Step], Ratio]


class Grade(StrEnum):
    ROBUST = "robust"
    FRAGILE = "fragile"
    NONE = "none"
    UNDETERMINED = "undetermined"


def asked(kind: str, ratios: Ratios) -> Iterator[Step]:
    """The steps that must hold, in order.

    A long decline before death leaves curvature in the joint model even beside the rivals, and much
    less in the past. So that method is tried beside them if they have taken any of the estimate.
    """
    for step in MARKS[kind]:
        is_spared = kind == Kind.CURVATURE and step == PAST_ADJUSTED
        if not (is_spared and ratios(ALONE).side and _share_left(ADJUSTED, ratios) >= UNTOUCHED):
            yield step


def holds(kind: str, step: Step, ratios: Ratios) -> bool:
    """Whether there is a finding beside the level alone, and this step bears it out."""
    side, ratio = ratios(ALONE).side, ratios(step)
    if not (side and ratio.exists):
        return False
    if not side * ratio.z > MARKS[kind].get(step, MARKS[kind][ADJUSTED]):
        return False
    if step.lagged:
        return _share_left(step, ratios) >= KEPT_EARLIER
    # The rivals only stand in for a U shape or a decline, so they leave some of it to curvature.
    return step.from_past or kind == Kind.SCATTER or not has_moved(step, ratios)


def has_moved(step: Step, ratios: Ratios) -> bool:
    """Whether the estimate fell towards 1, and not only its interval widened."""
    return _share_left(step, ratios) < KEPT


def _share_left(step: Step, ratios: Ratios) -> float:
    return math.log(ratios(step).ratio) / math.log(ratios(ALONE).ratio)


def takes_it(kind: str, step: Step, ratios: Ratios) -> bool:
    """Whether there was a finding, and it is lost at this step."""
    is_lost = bool(ratios(ALONE).side) and not holds(kind, step, ratios)
    return is_lost and has_moved(step, ratios)


def published(kind: str, ratios: Ratios) -> Ratio:
    """The joint model's, beside all the rivals. Scatter's interval spans the other method's too.

    On real readings the joint model's ratio for scatter can be off by about one SE.
    """
    joint = ratios(ADJUSTED)
    if not (kind == Kind.SCATTER and joint.exists and (past := ratios(PAST_ADJUSTED)).exists):
        return joint
    return Ratio(joint.ratio, min(joint.lower, past.lower), max(joint.upper, past.upper))


def is_robust(kind: str, ratios: Ratios) -> bool:
    return all(holds(kind, step, ratios) for step in asked(kind, ratios))


def grade(kind: str, ratios: Ratios) -> Grade:
    if is_robust(kind, ratios):
        return Grade.ROBUST
    if any(takes_it(kind, step, ratios) for step in asked(kind, ratios)):
        return Grade.FRAGILE
    alone, adjusted = ratios(ALONE), published(kind, ratios)
    is_quiet = alone.exists and not (alone.side or adjusted.side)
    is_small = adjusted.lower > 1 / MARGIN and adjusted.upper < MARGIN
    return Grade.NONE if is_quiet and is_small else Grade.UNDETERMINED
