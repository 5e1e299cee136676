"""One answer to a question that follows the verdict."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from tbwiv_core.common.errors import FitFailure, cause_of
from tbwiv_core.verdicts.evidence import Evidence
from tbwiv_core.verdicts.plan import KINDS

UNMEASURED = "these visits and events cannot measure it"


@dataclass(frozen=True, eq=False)
class Detail:
    """If there is no estimate it has no ``rows``, and says ``why``.

    Attributes:
        p: Of a spline, the test of a straight line. Of subgroups, that of the interaction.
        landmark: The time from which risks run.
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
    def of(kind: str) -> Detail:
        if not evidence.outlook(kind).is_promising:
            return Detail(why=UNMEASURED)
        try:
            return find(evidence, kind)
        except (FitFailure, np.linalg.LinAlgError) as error:
            return Detail(why=cause_of(error))

    return {kind: of(kind) for kind in KINDS}
