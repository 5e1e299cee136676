"""A finished verdict."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from string import Template

import pandas as pd

from tbwiv_core.common.digests import UNSAVED
from tbwiv_core.common.notices import Notice
from tbwiv_core.common.text import listed
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.data.roles.labels import Labels
from tbwiv_core.fits.labels import amount_text, unit_text
from tbwiv_core.model.hazard.wiv import WIVS
from tbwiv_core.model.kinds import Kind
from tbwiv_core.verdicts.details.detail import ByKind
from tbwiv_core.verdicts.notices import earlier_rule
from tbwiv_core.verdicts.placebo import Placebo
from tbwiv_core.verdicts.ratio import Ratio
from tbwiv_core.verdicts.rule import Grade
from tbwiv_core.verdicts.steps import RULE, Step, base_model

_CHECK_COLUMNS = ["kind", "name", *Ratio._fields, "holds"]
_SIMPLE_COLUMNS = ["measure", *Ratio._fields]


@dataclass(frozen=True)
class Check:
    """The ratio per SD of one kind of variability, at one step of the verdict.

    Attributes:
        step: The step's key. It is empty in a verdict of the first rule.
        cause: 0 for the main event, and then each competing one.
        name: The row's name in a table.
        holds: Whether the first step had a finding, and this one bears it out.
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
    """The verdict on one kind of variability. A figure that the data cannot give is NaN.

    Attributes:
        verdict: The grade, which is ``robust``, ``fragile``, ``none`` or ``undetermined``.
        ratio, lower, upper: The hazard ratio per SD beside all the rivals, and its 95% interval.
            Scatter's is widened to hold that of the method that sees only the past.
        sd: The size of that SD, in the user's units.
        reliability: The share of its variance between subjects that their past visits explain.
        detectable: About the least ratio per SD that one model would find with 80% power.
        headline: The answer in one sentence.
        reason: The sentences that explain the grade.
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
        """The direction of a robust link: 1 for a higher risk, −1 for a lower, and else 0."""
        if self.verdict != Grade.ROBUST:
            return 0
        return 1 if self.ratio > 1 else -1


@dataclass(frozen=True, eq=False)
class Verdict:
    """Whether curvature and scatter go with the event, once their rivals have had their turn.

    Read ``curvature`` and ``scatter`` for the two answers, or ``finding`` for all of it in words.

    Attributes:
        wiv, window: The definition of curvature.
        seed: The seed of the placebo test's outcomes.
        drafts: The main event's answers by kind, with ``$marker``, ``$event`` and ``$sd`` in their
            sentences, so that a new label needs no new verdict. ``answers`` fills those in.
        steps: Each kind's ratio at each step. ``checks`` has them as a table.
        simple_ratios: The ratios per SD of SD, CV, ARV and VIM, from Cox models.
        remarks: What a reader should know about the study. ``notices`` has them as text.
        outliers: The subject and time of each outlying reading. A report leaves them out.
        seconds, version: How long the verdict took, and the release that made it.
        log_shift: If the verdict took the marker's log, what it added first.
        past: By kind, the ratio beside all the rivals by the method that sees only the past.
        competing_drafts: The drafts for each competing event, by its status.
        placebo: By kind, how the placebo test went. It is empty if there was none.
        rule: The number of the steps and rule that made the verdict.
        details: ``quartiles``, ``spline`` and ``risks``, each with a ``Detail`` by kind.
        subgroups: A ``Detail`` by kind, for each column that the subjects were split by.
        adjusted_for: The other markers for whose levels the whole verdict is adjusted.
        unadjusted: If there are other markers, what ``past`` is without them.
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
        """The words that tell this verdict from the others of its question."""
        return base_model(self.wiv, self.window).wiv_label + adjustment(self.adjusted_for)

    @property
    def checks(self) -> pd.DataFrame:
        """A table of each kind at each step, with its ratio per SD and whether it ``holds``."""
        rows = [(str(step.kind), step.name, *step.ratio, step.holds) for step in self.steps]
        return pd.DataFrame(rows, columns=_CHECK_COLUMNS)

    @property
    def gaps(self) -> dict[str, str]:
        """The reason for each row of ``checks`` that has no estimate, by the row's name."""
        return {step.name: step.why for step in self.steps if step.why}

    @property
    def simple(self) -> pd.DataFrame:
        """A table of the simple measures' hazard ratios per SD."""
        rows = [(measure, *ratio) for measure, ratio in self.simple_ratios.items()]
        return pd.DataFrame(rows, columns=_SIMPLE_COLUMNS)

    @property
    def all_remarks(self) -> list[Notice]:
        """The remarks, after a warning if the verdict was made by an earlier rule."""
        return [earlier_rule(self.rule), *self.remarks] if self.rule < RULE else self.remarks

    @property
    def has_two_methods(self) -> bool:
        """Whether both methods were used, which the first rule did not do. Not public API."""
        return self.rule > 1

    @property
    def notices(self) -> list[str]:
        """What a reader should know about the study, as text."""
        return list(map(str, self.all_remarks))

    def ratio_at(self, step: Step, kind: str, cause: int = 0) -> Ratio:
        """Return the ratio at this step, which is NaN if the step was not taken."""
        ratios = {(check.step, check.kind, check.cause): check.ratio for check in self.steps}
        return ratios.get((step.key, kind, cause), Ratio())

    @property
    def is_fooled(self) -> bool:
        """Whether a placebo test found more links than chance allows. Not public API."""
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
        """The main event's answers by kind, in the user's own labels."""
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
        """The cohort's labels, with the marker on the scale that was analysed."""
        labels = self.cohort.labels
        if self.log_shift is None:
            return labels
        return replace(labels, columns=replace(labels.columns, log=True, log_shift=self.log_shift))

    @property
    def marker(self) -> str:
        """The marker's label, on the scale that was analysed."""
        return self.labels.marker

    def unit(self, kind: str) -> str:
        """Return the unit of this kind of variability, in the user's labels."""
        return unit_text(self.labels, self._time_power(kind))

    def _time_power(self, kind: str) -> float:
        """Return the power of time by which this kind's unit divides the marker's."""
        return WIVS[self.wiv].time_power if kind == Kind.CURVATURE else 0

    def _worded(self, drafts: dict[str, Answer], event: str) -> dict[str, Answer]:
        """Return the drafts with their placeholders filled in, and any adjustment named."""
        labels = self.labels
        worded = {}
        for kind, draft in drafts.items():
            sd = amount_text(draft.sd, labels, self._time_power(kind))
            words = {"marker": labels.marker, "event": event, "sd": sd}
            headline = Template(draft.headline).safe_substitute(words)
            headline = f"{headline.removesuffix('.')}{adjustment(self.adjusted_for)}."
            reason = Template(draft.reason).safe_substitute(words)
            worded[kind] = replace(draft, headline=headline, reason=reason)
        return worded

    @property
    def finding(self) -> str:
        """Every answer's headline and reason, for the main event and then any competing ones."""
        return " ".join(
            f"{answer.headline} {answer.reason}"
            for answers in answers_by_cause(self)
            for answer in answers.values()
        )

    @property
    def ratios(self) -> pd.DataFrame:
        """A table of the steps' ratios and then the simple measures', indexed by name."""
        simple = self.simple.assign(name=[f"{name}, Cox model" for name in self.simple["measure"]])
        return pd.concat([self.checks, simple]).set_index("name")[list(Ratio._fields)].astype(float)


def answers_by_cause(verdict: Verdict) -> list[dict[str, Answer]]:
    """Return the main event's answers by kind, and then each competing event's."""
    return [verdict.answers, *verdict.competing.values()]


def adjustment(markers: Collection[str]) -> str:
    """Return the clause ", adjusted for ..." that names these markers, or nothing for none."""
    return f", adjusted for {listed(markers)}" if markers else ""
