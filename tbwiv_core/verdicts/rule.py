"""The rule that grades one kind of variability, from its ratios at the verdict's steps.

There is a finding if the interval at the first step, ``ALONE``, excludes 1. Each later step is
judged by its z, and by the share of the first step's log ratio that it leaves.
"""

import math
from collections.abc import Callable, Iterator
from enum import StrEnum

from tbwiv_core.model.kinds import Kind
from tbwiv_core.verdicts.ratio import Ratio
from tbwiv_core.verdicts.steps import ADJUSTED, ALONE, MARKS, PAST_ADJUSTED, Step

MARGIN = 1.5  # for "none", the adjusted interval must exclude this ratio per SD, and its inverse

# Shares of the first step's log ratio.
LEAST_SHARE_KEPT = 2 / 3  # a step that leaves as much has not moved the association
LEAST_SHARE_LAGGED = 1 / 2  # if less is left without the latest readings, it comes from dying
UNTOUCHED_SHARE = 0.9  # rivals that leave as much are not at work

# One kind's ratio at a step. It is a function, so that no model is fitted until it is needed.
Ratios = Callable[[Step], Ratio]


class Grade(StrEnum):
    """The four answers that a verdict can give. ``guide.GRADES`` says what each means."""

    ROBUST = "robust"
    FRAGILE = "fragile"
    NONE = "none"
    UNDETERMINED = "undetermined"


def required_steps(kind: str, ratios: Ratios) -> Iterator[Step]:
    """Yield the steps that must hold for a robust grade, in order.

    A long decline before death leaves curvature in the joint model even beside the rivals, and much
    less in the past readings. So curvature must also hold from past readings beside the rivals,
    unless they have left the joint model's estimate almost untouched.
    """
    for step in MARKS[kind]:
        is_optional = kind == Kind.CURVATURE and step == PAST_ADJUSTED
        if is_optional and ratios(ALONE).side and _share_left(ADJUSTED, ratios) >= UNTOUCHED_SHARE:
            continue
        yield step


def holds(kind: str, step: Step, ratios: Ratios) -> bool:
    """Return whether there is a finding at the first step, and this step bears it out."""
    side = ratios(ALONE).side
    ratio = ratios(step)
    if not (side and ratio.exists):
        return False
    mark = MARKS[kind].get(step, MARKS[kind][ADJUSTED])  # a single rival has no mark of its own
    if not side * ratio.z > mark:
        return False
    if step.lagged:
        return _share_left(step, ratios) >= LEAST_SHARE_LAGGED
    # The rivals only stand in for a U shape or a decline, so they leave some of it to curvature.
    return step.from_past or kind == Kind.SCATTER or not _has_moved(step, ratios)


def _has_moved(step: Step, ratios: Ratios) -> bool:
    """Return whether the estimate fell towards 1 at this step, and did not just widen."""
    return _share_left(step, ratios) < LEAST_SHARE_KEPT


def _share_left(step: Step, ratios: Ratios) -> float:
    """Return this step's log ratio as a share of the first step's."""
    return math.log(ratios(step).ratio) / math.log(ratios(ALONE).ratio)


def is_lost_at(kind: str, step: Step, ratios: Ratios) -> bool:
    """Return whether there was a finding, and this step both fails it and moves it towards 1."""
    is_lost = bool(ratios(ALONE).side) and not holds(kind, step, ratios)
    return is_lost and _has_moved(step, ratios)


def published(kind: str, ratios: Ratios) -> Ratio:
    """Return the ratio to publish, which is the fully adjusted joint model's.

    Scatter's interval is widened to span the other method's too, because on real readings the joint
    model's ratio for scatter can be off by about one SE.
    """
    joint = ratios(ADJUSTED)
    if kind != Kind.SCATTER or not joint.exists:
        return joint
    past = ratios(PAST_ADJUSTED)
    if not past.exists:
        return joint
    return Ratio(joint.ratio, min(joint.lower, past.lower), max(joint.upper, past.upper))


def is_robust(kind: str, ratios: Ratios) -> bool:
    """Return whether every required step holds. No model is fitted after one has failed."""
    return all(holds(kind, step, ratios) for step in required_steps(kind, ratios))


def grade(kind: str, ratios: Ratios) -> Grade:
    """Return the grade that these ratios earn."""
    if is_robust(kind, ratios):
        return Grade.ROBUST
    if any(is_lost_at(kind, step, ratios) for step in required_steps(kind, ratios)):
        return Grade.FRAGILE
    alone = ratios(ALONE)
    adjusted = published(kind, ratios)
    shows_no_link = alone.exists and not (alone.side or adjusted.side)
    is_small = adjusted.lower > 1 / MARGIN and adjusted.upper < MARGIN
    return Grade.NONE if shows_no_link and is_small else Grade.UNDETERMINED
