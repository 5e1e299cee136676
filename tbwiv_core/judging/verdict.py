"""A finished verdict."""

from dataclasses import asdict, dataclass, replace
from string import Template
from typing import Any

import pandas as pd

from tbwiv_core.analysis.labels import amount_text
from tbwiv_core.data.cohort import Cohort
from tbwiv_core.data.labels import Labels
from tbwiv_core.judging.plan import KINDS
from tbwiv_core.judging.ratio import Ratio
from tbwiv_core.judging.rule import Grade
from tbwiv_core.model.hazard.wiv import WIVS

CHECK_COLUMNS = ["kind", "name", *Ratio._fields, "holds"]
SIMPLE_COLUMNS = ["measure", *Ratio._fields]
_PLAIN = ("wiv", "window", "seed", "notices", "outliers", "seconds", "version", "log_shift")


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
        drafts: The answers, with ``$marker``, ``$event`` and ``$sd`` in their sentences, so that
            a new label needs no new verdict.
        log_shift: If the plan took the marker's log, what it added first.
        outliers: The subject and time of each outlying reading. A report leaves them out.
    """

    cohort: Cohort
    wiv: str
    window: float | None
    seed: int
    drafts: dict[str, Answer]
    checks: pd.DataFrame
    simple: pd.DataFrame
    notices: list[str]
    outliers: list[str]
    seconds: float
    version: str
    log_shift: float | None = None

    @property
    def curvature(self) -> Answer:
        return self._worded("curvature", WIVS[self.wiv].time_power)

    @property
    def scatter(self) -> Answer:
        return self._worded("scatter", 0)

    @property
    def answers(self) -> dict[str, Answer]:
        return {"curvature": self.curvature, "scatter": self.scatter}

    @property
    def labels(self) -> Labels:
        """With the marker on the scale that was analysed."""
        labels = self.cohort.labels
        if self.log_shift is None:
            return labels
        return replace(labels, columns=replace(labels.columns, log=True, log_shift=self.log_shift))

    @property
    def marker(self) -> str:
        return self.labels.marker

    def _worded(self, kind: str, time_power: float) -> Answer:
        draft, labels = self.drafts[kind], self.labels
        sd = amount_text(draft.sd, labels, time_power)
        headline, reason = (
            Template(text).safe_substitute(marker=labels.marker, event=labels.event, sd=sd)
            for text in (draft.headline, draft.reason)
        )
        return replace(draft, headline=headline, reason=reason)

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
        return (
            {kind: asdict(draft) for kind, draft in self.drafts.items()}
            | {"checks": self.checks.to_dict("records"), "simple": self.simple.to_dict("records")}
            | {name: getattr(self, name) for name in _PLAIN}
        )

    @classmethod
    def from_dict(cls, cohort: Cohort, saved: dict[str, Any]) -> "Verdict":
        return cls(
            cohort,
            drafts={
                kind: Answer(**saved[kind] | {"verdict": Grade(saved[kind]["verdict"])})
                for kind in KINDS
            },
            checks=pd.DataFrame(saved["checks"], columns=CHECK_COLUMNS),
            simple=pd.DataFrame(saved["simple"], columns=SIMPLE_COLUMNS),
            **{name: saved[name] for name in _PLAIN if name in saved},
        )
