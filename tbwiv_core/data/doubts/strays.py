"""Values that lie far from all the others."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from tbwiv_core.common.arrays import Floats
from tbwiv_core.common.codes import Doubt
from tbwiv_core.common.notices import Notice
from tbwiv_core.common.text import counted
from tbwiv_core.data.remedies import missing_code_remedies
from tbwiv_core.data.roles.clock import Column

LEAST_VALUES = 20
_LEAST_DISTINCT = 5


def strays(values: pd.Series, ranges: float, least_gap: float = 0) -> pd.Series:
    """Return which values lie beyond a gap over ``ranges`` times as wide as the rest's range.

    The gap must also be wider than ``least_gap``. Among too few values, none is a stray.
    """
    ordered = np.sort(values.dropna().to_numpy(float))
    if len(ordered) < LEAST_VALUES:
        return pd.Series(False, values.index)
    highest = _last_before_gap(ordered, ranges, least_gap)
    lowest = -_last_before_gap(-ordered[::-1], ranges, least_gap)
    return (values < lowest) | (values > highest)


def doubts_about_cells(
    column: Column,
    which: pd.Series,
    code: Doubt,
    sign: str,
    cases: Callable[[pd.Series], tuple[str, ...]],
    advice: str = "",
) -> list[Notice]:
    """Return a doubt about the cells in ``which``, if any, and offer to declare them missing.

    ``sign`` ends the sentence "In 3 rows, 'y' ...". ``cases`` turns the cells into its cases.
    """
    cells = column.table.text(column.name)[which]
    reason = f"In {counted(len(cells), 'row')}, {column.name!r} {sign}"
    remedies = missing_code_remedies(column.name, cells.unique())
    return [Notice(code, reason, advice, remedies, cases=cases(cells))] if len(cells) else []


def _last_before_gap(ordered: Floats, ranges: float, least_gap: float) -> float:
    """Return the value below the first wide gap in the upper half, or else the largest.

    The rest's range starts at the 2nd percentile, so that strays below do not hide those above.
    """
    gaps = np.diff(ordered)
    spans = ordered[:-1] - ordered[len(ordered) // 50]
    has_enough_below = np.cumsum(gaps > 0) >= _LEAST_DISTINCT
    is_wide = (gaps > np.maximum(ranges * spans, least_gap)) & has_enough_below
    is_wide[: len(ordered) // 2] = False
    return float(ordered[is_wide.argmax()] if is_wide.any() else ordered[-1])
