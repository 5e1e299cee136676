"""A finished verdict."""

from collections.abc import Collection, Mapping
from dataclasses import asdict, dataclass, field, replace
from string import Template
from typing import Any

import pandas as pd

from tbwiv_core.common.text import listed
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.data.roles.labels import Labels
from tbwiv_core.fits.labels import amount_text, unit_text
from tbwiv_core.model.hazard.wiv import WIVS
from tbwiv_core.verdicts.details.detail import ByKind, as_saved, from_saved
from tbwiv_core.verdicts.notices import EARLIER_RULE
from tbwiv_core.verdicts.placebo import Placebo
from tbwiv_core.verdicts.plan import KINDS, RULE, plain_model
from tbwiv_core.verdicts.ratio import Ratio
from tbwiv_core.verdicts.rule import Grade

CHECK_COLUMNS = ["kind", "name", *Ratio._fields, "holds"]
SIMPLE_COLUMNS = ["measure", *Ratio._fields]
_PLAIN = (
    *("wiv", "window", "seed", "notices", "outliers", "seconds", "version", "log_shift", "rule"),
    "adjusted_for",
)


@dataclass(frozen=True)
class Answer:
    """For one kind of variability. A figure that the data cannot give is NaN.

    Attributes:
        verdict: ``robust``, ``fragile``, ``none`` or ``undetermined``.
        ratio, lower, upper: The hazard ratio per SD beside all the rivals, and its 95% interval.
            Scatter's is widened to hold that of the method that sees only the past.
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
        if self.verdict != Grade.ROBUST:
            return 0
        return 1 if self.ratio > 1 else -1


@dataclass(frozen=True, eq=False)
class Verdict:
    """Whether curvature and scatter go with the event, once their rivals have had their turn.

    Attributes:
        checks: One row for each kind at each step: its ratio per SD, and whether that ``holds``.
        gaps: Why a row of ``checks`` has no estimate, by its name.
        past: By kind, the ratio beside all the rivals by the method that sees only the past.
        placebo: By kind, how the placebo test went. It is empty if there was none.
        rule: The number of the plan and rule that made it.
        simple: The ratios per SD of SD, CV, ARV and VIM, from Cox models.
        drafts: The answers, with ``$marker``, ``$event`` and ``$sd`` in their sentences, so that
            a new label needs no new verdict.
        log_shift: If the plan took the marker's log, what it added first.
        outliers: The subject and time of each outlying reading. A report leaves them out.
        details: ``quartiles``, ``spline`` and ``risks``, each with a ``Detail`` by kind.
        subgroups: The same, for each column that the subjects were split by.
        adjusted_for: The other markers for whose levels all of it is adjusted.
        unadjusted: If there are any, what ``past`` is without them.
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
    past: dict[str, Ratio] = field(default_factory=dict)
    gaps: dict[str, str] = field(default_factory=dict)
    competing_drafts: dict[str, dict[str, Answer]] = field(default_factory=dict)
    placebo: dict[str, Placebo] = field(default_factory=dict)
    rule: int = RULE
    details: dict[str, ByKind] = field(default_factory=dict)
    subgroups: dict[str, ByKind] = field(default_factory=dict)
    adjusted_for: list[str] = field(default_factory=list)
    unadjusted: dict[str, Ratio] = field(default_factory=dict)

    @property
    def label(self) -> str:
        """What tells it from the other verdicts of its question."""
        return plain_model(self.wiv, self.window).wiv_label + adjustment(self.adjusted_for)

    @property
    def is_fooled(self) -> bool:
        """Private. Whether it had a placebo test, and that found more links than chance allows."""
        tests = self.placebo.values()
        return any(test.fools_the_verdict or test.fools_the_interval for test in tests)

    @property
    def curvature(self) -> Answer:
        return self.answers["curvature"]

    @property
    def scatter(self) -> Answer:
        return self.answers["scatter"]

    @property
    def answers(self) -> dict[str, Answer]:
        return self._worded(self.drafts, self.labels.event)

    @property
    def competing(self) -> dict[str, dict[str, Answer]]:
        """The answers for each competing event, by its status."""
        return {
            status: self._worded(
                drafts, self.labels.given.get(status) or f"the competing event ({status})"
            )
            for status, drafts in self.competing_drafts.items()
        }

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

    def unit(self, kind: str) -> str:
        return unit_text(self.labels, self._time_power(kind))

    def _time_power(self, kind: str) -> float:
        return WIVS[self.wiv].time_power if kind == "curvature" else 0

    def _worded(self, drafts: dict[str, Answer], event: str) -> dict[str, Answer]:
        labels, worded = self.labels, {}
        for kind, draft in drafts.items():
            sd = amount_text(draft.sd, labels, self._time_power(kind))
            headline, reason = (
                Template(text).safe_substitute(marker=labels.marker, event=event, sd=sd)
                for text in (draft.headline, draft.reason)
            )
            headline = f"{headline.removesuffix('.')}{adjustment(self.adjusted_for)}."
            worded[kind] = replace(draft, headline=headline, reason=reason)
        return worded

    @property
    def finding(self) -> str:
        every = (each for own in (self.answers, *self.competing.values()) for each in own.values())
        return " ".join(f"{each.headline} {each.reason}" for each in every)

    @property
    def ratios(self) -> pd.DataFrame:
        """Those of the checks and then of the simple measures, by name."""
        simple = self.simple.assign(name=[f"{each}, Cox model" for each in self.simple["measure"]])
        return pd.concat([self.checks, simple]).set_index("name")[list(Ratio._fields)].astype(float)

    def as_dict(self) -> dict[str, Any]:
        """All but the cohort, as JSON can hold it."""
        checks = [
            row | {"why": self.gaps[row["name"]]} if row["name"] in self.gaps else row
            for row in self.checks.to_dict("records")
        ]
        return {
            **as_dicts(self.drafts),
            "checks": checks,
            "simple": self.simple.to_dict("records"),
            "past": _as_rows(self.past),
            "unadjusted": _as_rows(self.unadjusted),
            "details": as_saved(self.details),
            "competing": {status: as_dicts(own) for status, own in self.competing_drafts.items()},
            **({"placebo": as_dicts(self.placebo)} if self.placebo else {}),
            **{name: getattr(self, name) for name in _PLAIN},
        }

    @classmethod
    def from_dict(cls, cohort: Cohort, saved: dict[str, Any]) -> "Verdict":
        """Those of the first rule have no number, and none of the later parts."""
        saved = {"rule": 1, "past": {}, "competing": {}, "placebo": {}, **saved}
        if saved["rule"] < RULE and EARLIER_RULE not in saved["notices"]:
            saved["notices"] = [EARLIER_RULE, *saved["notices"]]
        return cls(
            cohort,
            drafts=answers_in(saved),
            checks=pd.DataFrame(saved["checks"], columns=CHECK_COLUMNS),
            simple=pd.DataFrame(saved["simple"], columns=SIMPLE_COLUMNS),
            past=_ratios(saved["past"]),
            unadjusted=_ratios(saved.get("unadjusted", {})),
            details=from_saved(saved.get("details", {})),
            gaps={row["name"]: row["why"] for row in saved["checks"] if "why" in row},
            competing_drafts={
                status: answers_in(own) for status, own in saved["competing"].items()
            },
            placebo={kind: Placebo(**counts) for kind, counts in saved["placebo"].items()},
            **{name: saved[name] for name in _PLAIN if name in saved},
        )


def adjustment(markers: Collection[str]) -> str:
    """A clause to end a phrase with, if there are any."""
    return f", adjusted for {listed(markers)}" if markers else ""


def as_dicts(by_kind: Mapping[str, Answer | Placebo]) -> dict[str, dict[str, Any]]:
    return {kind: asdict(each) for kind, each in by_kind.items()}


def _as_rows(by_kind: Mapping[str, Ratio]) -> dict[str, dict[str, float]]:
    return {kind: ratio._asdict() for kind, ratio in by_kind.items()}


def _ratios(saved: Mapping[str, Mapping[str, float]]) -> dict[str, Ratio]:
    return {kind: Ratio(**ratio) for kind, ratio in saved.items()}


def answers_in(saved: dict[str, Any]) -> dict[str, Answer]:
    return {
        kind: Answer(**saved[kind] | {"verdict": Grade(saved[kind]["verdict"])}) for kind in KINDS
    }
