"""From a kind's ratios, in the plan's order, to its grade."""

from collections.abc import Iterable, Iterator, Sequence
from enum import StrEnum

from tbwiv_core.judging.ratio import Ratio

MARGIN = 1.5  # for "none", the adjusted interval must exclude this ratio per SD, and its inverse


class Grade(StrEnum):
    ROBUST = "robust"
    FRAGILE = "fragile"
    NONE = "none"
    UNDETERMINED = "undetermined"


def holding(ratios: Iterable[Ratio]) -> Iterator[bool]:
    """Whether each is clear, and on the side of the first one that is."""
    side = 0
    for ratio in ratios:
        side = side or ratio.side
        yield bool(side) and ratio.side == side


def is_robust(ratios: Iterable[Ratio]) -> bool:
    """It takes no more ratios than it needs."""
    holds = holding(ratios)
    return next(holds, False) and all(holds)


def grade(ratios: Sequence[Ratio], adjusted: Ratio) -> Grade:
    if is_robust(ratios):
        return Grade.ROBUST
    if any(ratio.side for ratio in ratios):
        removed = not is_robust(ratio for ratio in ratios if ratio.exists)
        return Grade.FRAGILE if removed else Grade.UNDETERMINED
    is_small = adjusted.lower > 1 / MARGIN and adjusted.upper < MARGIN
    return Grade.NONE if is_small else Grade.UNDETERMINED
