"""A finished verdict."""

from dataclasses import asdict, dataclass
from typing import Any

import pandas as pd

from tbwiv_core.data.cohort import Cohort
from tbwiv_core.judging.plan import KINDS
from tbwiv_core.judging.ratio import Ratio
from tbwiv_core.judging.rule import Grade

CHECK_COLUMNS = ["kind", "name", *Ratio._fields, "holds"]
SIMPLE_COLUMNS = ["measure", *Ratio._fields]


@dataclass(frozen=True)
class Answer:
    """For one kind of variability. A figure that the data cannot give is NaN.

    Attributes:
        verdict: ``robust``, ``fragile``, ``none`` or ``undetermined``.
        ratio, lower, upper: The hazard ratio per SD beside all the rivals, and its 95% interval.
        sd: The size of that SD, in the user's units.
        reliability: The share of its variance between subjects that their past visits explain.
        detectable: About the least ratio per SD that one model would find with 80% power.
    """

    verdict: Grade
    ratio: float
    lower: float
    upper: float
    sd: float
    reliability: float
    detectable: float
    headline: str
    reason: str

    @property
    def side(self) -> int:
        """Of a robust association, 1 if it is with a higher risk and −1 if a lower. Else 0."""
        return Ratio(self.ratio, self.lower, self.upper).side * (self.verdict == Grade.ROBUST)


@dataclass(frozen=True, eq=False)
class Verdict:
    """Whether curvature and scatter go with the event, once their rivals have had their turn.

    Attributes:
        checks: One row for each kind in each model: its ratio per SD, and whether that ``holds``.
        simple: The ratios per SD of SD, CV, ARV and VIM, from Cox models.
        marker: Its name on the scale that was analysed.
        outliers: The subject and time of each outlying reading. A report leaves them out.
    """

    cohort: Cohort
    wiv: str
    window: float | None
    seed: int
    marker: str
    curvature: Answer
    scatter: Answer
    checks: pd.DataFrame
    simple: pd.DataFrame
    notices: list[str]
    outliers: list[str]
    seconds: float
    version: str

    @property
    def answers(self) -> dict[str, Answer]:
        return {"curvature": self.curvature, "scatter": self.scatter}

    @property
    def finding(self) -> str:
        return " ".join(f"{each.headline} {each.reason}" for each in self.answers.values())

    @property
    def ratios(self) -> pd.DataFrame:
        """Those of the checks and then of the simple measures, by name."""
        simple = self.simple.assign(name=[f"{each}, Cox model" for each in self.simple["measure"]])
        return pd.concat([self.checks, simple]).set_index("name")[list(Ratio._fields)].astype(float)

    def as_dict(self) -> dict[str, Any]:
        """All but the cohort, as JSON can hold it."""
        plain = ("wiv", "window", "seed", "marker", "notices", "outliers", "seconds", "version")
        return (
            {kind: asdict(answer) for kind, answer in self.answers.items()}
            | {"checks": self.checks.to_dict("records"), "simple": self.simple.to_dict("records")}
            | {name: getattr(self, name) for name in plain}
        )

    @classmethod
    def from_dict(cls, cohort: Cohort, saved: dict[str, Any]) -> "Verdict":
        parts: dict[str, Any] = {
            kind: Answer(**saved[kind] | {"verdict": Grade(saved[kind]["verdict"])})
            for kind in KINDS
        }
        parts["checks"] = pd.DataFrame(saved["checks"], columns=CHECK_COLUMNS)
        parts["simple"] = pd.DataFrame(saved["simple"], columns=SIMPLE_COLUMNS)
        return cls(cohort, **saved | parts)
