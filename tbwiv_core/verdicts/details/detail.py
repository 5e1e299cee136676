"""One answer to a question that follows the verdict."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from tbwiv_core.common.errors import FitFailure, cause_of
from tbwiv_core.verdicts.evidence import Evidence
from tbwiv_core.verdicts.steps import KINDS

_UNMEASURED = "these visits and events cannot measure it"


@dataclass(frozen=True, eq=False)
class Detail:
    """A table that follows the verdict, for one kind of variability.

    Attributes:
        rows: The estimates, for each quartile, value, time or subgroup. There may be none.
        why: Why there are no rows. It is empty if there are some.
        p: For a spline, the p-value of a straight line. For subgroups, that of the interaction.
        landmark: The time from which absolute risks run.
        examples: For the ``low`` and ``high`` groups of risks, some rows of the cohort's subjects.
        is_extrapolated: Whether those groups hardly overlap in level.
    """

    rows: pd.DataFrame = field(default_factory=pd.DataFrame)
    why: str = ""
    p: float = math.nan
    landmark: float = math.nan
    examples: Mapping[str, list[int]] = field(default_factory=dict)
    is_extrapolated: bool = False


ByKind = dict[str, Detail]


def for_each_kind(evidence: Evidence, find: Callable[[Evidence, str], Detail]) -> ByKind:
    """Return each kind's detail by ``find``, or one that says why it has no estimate."""

    def detail_of(kind: str) -> Detail:
        if not evidence.detectability(kind).can_answer:
            return Detail(why=_UNMEASURED)
        try:
            return find(evidence, kind)
        except (FitFailure, np.linalg.LinAlgError) as error:
            return Detail(why=cause_of(error))

    return {kind: detail_of(kind) for kind in KINDS}
