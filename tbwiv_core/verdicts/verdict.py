"""A finished verdict."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from string import Template

import pandas as pd

from tbwiv_core.common.notices import Notice
from tbwiv_core.common.text import listed
from tbwiv_core.common.unsaved import UNSAVED
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.data.roles.labels import Labels
from tbwiv_core.fits.labels import amount_text, unit_text
from tbwiv_core.model.hazard.wiv import WIVS
from tbwiv_core.model.kinds import Kind
from tbwiv_core.verdicts.details.detail import ByKind
from tbwiv_core.verdicts.notices import earlier_rule
from tbwiv_core.verdicts.placebo import Placebo
from tbwiv_core.verdicts.plan import RULE, Step, plain_model
from tbwiv_core.verdicts.ratio import Ratio
from tbwiv_core.verdicts.rule import Grade

_CHECK_COLUMNS = ["kind", "name", *Ratio._fields, "holds"]
_SIMPLE_COLUMNS = ["measure", *Ratio._fields]


@dataclass(frozen=True)
class Check:
    """The ratio per SD of one kind of variability, at one step of the plan.

    Attributes:
        step: The step's key. It is empty in a verdict of the first rule.
        cause: 0 for the main event, and then each competing one.
        name: The row's name in a table.
        why: Why there is no estimate, if there is none.
    """

    kind: str
    step: str
    cause: int
    name: str
    ratio: Ratio
    holds: bool
    why: str = ""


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
    def needs_a_larger_study(self) -> bool:
        """Whether it is undetermined, although such visits can measure this variability."""
        return self.verdict == Grade.UNDETERMINED and self.reliability > 0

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
        steps: Each kind at each step of the plan. ``checks`` is the same as a table.
        remarks: What a reader should know about the study. ``notices`` has them as text.
        past: By kind, the ratio beside all the rivals by the method that sees only the past.
        placebo: By kind, how the placebo test went. It is empty if there was none.
        rule: The number of the plan and rule that made it.
        simple_ratios: The ratios per SD of SD, CV, ARV and VIM, from Cox models.
        drafts: The answers, with ``$marker``, ``$event`` and ``$sd`` in their sentences, so that
            a new label needs no new verdict.
        log_shift: If the plan took the marker's log, what it added first.
        outliers: The subject and time of each outlying reading. A report leaves them out.
        details: ``quartiles``, ``spline`` and ``risks``, each with a ``Detail`` by kind.
        subgroups: The same, for each column that the subjects were split by.
        adjusted_for: The other markers for whose levels all of it is adjusted.
        unadjusted: If there are any, what ``past`` is without them.
        names_in_files: For each of those markers, its column or its test, where that is known.
    """

    cohort: Cohort = field(metadata=UNSAVED)
    wiv: str
    window: float | None
    seed: int
    drafts: dict[str, Answer]
    steps: list[Check]
    simple_ratios: dict[str, Ratio]
    remarks: list[Notice]
    outliers: list[str]
    seconds: float
    version: str
    log_shift: float | None = None
    past: dict[str, Ratio] = field(default_factory=dict)
    competing_drafts: dict[str, dict[str, Answer]] = field(default_factory=dict)
    placebo: dict[str, Placebo] = field(default_factory=dict)
    rule: int = RULE
    details: dict[str, ByKind] = field(default_factory=dict)
    subgroups: dict[str, ByKind] = field(default_factory=dict, metadata=UNSAVED)
    adjusted_for: list[str] = field(default_factory=list)
    unadjusted: dict[str, Ratio] = field(default_factory=dict)
    names_in_files: dict[str, str] = field(default_factory=dict)

    @property
    def label(self) -> str:
        """What tells it from the other verdicts of its question."""
        return plain_model(self.wiv, self.window).wiv_label + adjustment(self.adjusted_for)

    @property
    def checks(self) -> pd.DataFrame:
        """One row for each kind at each step: its ratio per SD, and whether that ``holds``."""
        rows = [(str(step.kind), step.name, *step.ratio, step.holds) for step in self.steps]
        return pd.DataFrame(rows, columns=_CHECK_COLUMNS)

    @property
    def gaps(self) -> dict[str, str]:
        """Why a row of ``checks`` has no estimate, by its name."""
        return {step.name: step.why for step in self.steps if step.why}

    @property
    def simple(self) -> pd.DataFrame:
        rows = [(measure, *ratio) for measure, ratio in self.simple_ratios.items()]
        return pd.DataFrame(rows, columns=_SIMPLE_COLUMNS)

    @property
    def all_remarks(self) -> list[Notice]:
        """Its remarks, after a warning if it was made by an earlier rule."""
        return [earlier_rule(self.rule), *self.remarks] if self.rule < RULE else self.remarks

    @property
    def has_two_methods(self) -> bool:
        """Private. The first rule had the joint model alone."""
        return self.rule > 1

    @property
    def notices(self) -> list[str]:
        return list(map(str, self.all_remarks))

    def ratio_at(self, step: Step, kind: str, cause: int = 0) -> Ratio:
        """Return the ratio at this step of the plan, which is NaN if it was not taken."""
        ratios = {(check.step, check.kind, check.cause): check.ratio for check in self.steps}
        return ratios.get((step.key, kind, cause), Ratio())

    @property
    def is_fooled(self) -> bool:
        """Private. Whether it had a placebo test, and that found more links than chance allows."""
        tests = self.placebo.values()
        return any(test.fools_the_verdict or test.fools_the_interval for test in tests)

    @property
    def curvature(self) -> Answer:
        return self.answers[Kind.CURVATURE]

    @property
    def scatter(self) -> Answer:
        return self.answers[Kind.SCATTER]

    @property
    def answers(self) -> dict[str, Answer]:
        return self._worded(self.drafts, self.labels.event)

    @property
    def competing(self) -> dict[str, dict[str, Answer]]:
        """The answers for each competing event, by its status."""
        return {
            status: self._worded(drafts, self._competing_name(status))
            for status, drafts in self.competing_drafts.items()
        }

    def _competing_name(self, status: str) -> str:
        labels = self.labels
        return labels.given.get(status) or f"the competing event ({labels.competing(status)})"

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
        return WIVS[self.wiv].time_power if kind == Kind.CURVATURE else 0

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


def adjustment(markers: Collection[str]) -> str:
    """A clause to end a phrase with, if there are any."""
    return f", adjusted for {listed(markers)}" if markers else ""
