"""Put one cohort through the plan, and say what it shows."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import count

import pandas as pd
from threadpoolctl import threadpool_limits

from tbwiv_core.common.codes import Doubt
from tbwiv_core.common.errors import check_range
from tbwiv_core.common.progress import Progress
from tbwiv_core.common.system import usable_cores
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.engines.memory import USUAL_EFFECTS, check_memory
from tbwiv_core.engines.sampling import INSTANT
from tbwiv_core.model.guards import check_fittable
from tbwiv_core.model.spec import ModelSpec
from tbwiv_core.verdicts import notices, sentences
from tbwiv_core.verdicts.details.detail import ByKind, for_each_kind
from tbwiv_core.verdicts.details.graded import quartiles, spline
from tbwiv_core.verdicts.details.risks import risks
from tbwiv_core.verdicts.details.subgroups import groups_of, subgroups
from tbwiv_core.verdicts.evidence import Evidence
from tbwiv_core.verdicts.finding import Finding
from tbwiv_core.verdicts.first_look import FirstLook
from tbwiv_core.verdicts.other_markers import OtherMarkers
from tbwiv_core.verdicts.placebo import MOST_RUNS, Placebo, placebo_test
from tbwiv_core.verdicts.plan import ADJUSTED, ALONE, KINDS, PAST_ADJUSTED, Step, plain_for
from tbwiv_core.verdicts.ratio import Ratio
from tbwiv_core.verdicts.readings import Readings
from tbwiv_core.verdicts.rule import Grade
from tbwiv_core.verdicts.simple import simple_ratios
from tbwiv_core.verdicts.verdict import Answer, Check, Verdict
from tbwiv_core.version import __version__

_DETAILS = {"quartiles": quartiles, "spline": spline, "risks": risks}
_TICKS_A_REPORT = 10
# Evaluations. How many the models will take is not known, so progress only tends to 1.
_HALFWAY = 120


def verdict(
    cohort: Cohort,
    *,
    wiv: str | None = None,
    window: float | None = None,
    seed: int = 1,
    progress: Progress | None = None,
    cores: int | None = None,
    placebo: int = 0,
    by: str | pd.Series | None = None,
    adjust_markers: Sequence[Cohort] = (),
) -> Verdict:
    """Does variability go with the event? Nothing is saved: for that, use ``Workspace.verdict``.

    Args:
        wiv, window: The definition of curvature. Choose it before you look at any result. By
            default it is ``current``, or ``cumulative`` over an exposure window.
        seed: That of the placebo test's outcomes. The rest does not depend on it.
        progress: Called now and then with the stage and the fraction done. To stop, it raises.
        placebo: Also try the verdict on these readings with so many outcomes drawn by chance.
        by: Also give ``subgroups`` by this covariate, or by these values indexed by id.
        adjust_markers: Other markers of the same subjects, for whose levels to adjust it.
    """
    plain, others = plain_for(cohort.columns, wiv, window), OtherMarkers.of(cohort, adjust_markers)
    groups = None if by is None else groups_of(cohort, by)
    found = reach(cohort, plain, others, seed, placebo, progress, cores)
    if groups is None:
        return found
    return replace(found, subgroups={str(groups.name): in_subgroups(cohort, plain, others, groups)})


def in_subgroups(
    cohort: Cohort, plain: ModelSpec, others: OtherMarkers, groups: pd.Series
) -> ByKind:
    with threadpool_limits(1):
        return subgroups(evidence_of(cohort, plain, others), groups)


def evidence_of(
    cohort: Cohort,
    plain: ModelSpec,
    others: OtherMarkers,
    cores: int = 1,
    tick: Callable[[], None] = lambda: None,
) -> Evidence:
    unadjusted = Evidence(Readings(cohort).on_best_scale(), plain, cores, tick)
    if not others.names:
        return unadjusted
    readings = Readings(others.added_to(unadjusted.readings.cohort))
    return Evidence(readings, plain, cores, tick, unadjusted=unadjusted)


def reach(
    cohort: Cohort,
    plain: ModelSpec,
    others: OtherMarkers,
    seed: int,
    placebo: int,
    progress: Progress | None,
    cores: int | None,
    provisional: Callable[[FirstLook], None] | None = None,
) -> Verdict:
    """``provisional`` gets the quick method's answer before any joint model is fitted."""
    check_range("placebo", placebo, 0, MOST_RUNS)
    check_memory(others.added_to(cohort), replace(INSTANT, seed=seed), USUAL_EFFECTS)
    check_fittable(cohort)
    started, cores = time.perf_counter(), cores or usable_cores()
    report = progress or (lambda stage, fraction: None)

    def of_placebo(study: Cohort, run: int) -> Evidence:
        report(stage := "Trying outcomes drawn by chance", done := run / placebo)
        return Evidence(Readings(study), plain, cores, _ticker(report, stage, done))

    with threadpool_limits(1):  # the matrices are small, and the engine needs the cores
        report("Looking at the readings", 0.0)
        tick = _ticker(report, "Fitting the joint models")
        evidence = evidence_of(cohort, plain, others, cores, tick)
        readings, first = evidence.readings, FirstLook.of(cohort, evidence)
        if provisional:
            provisional(first)
        causes = range(len(cohort.cause_names))
        findings = [{kind: Finding(evidence, kind, cause) for kind in KINDS} for cause in causes]
        checks = [
            _check(finding, step)
            for by_kind in findings
            for finding in by_kind.values()
            for step in finding.steps
        ]
        report("Fitting the Cox models", 1.0)
        simple = simple_ratios(readings.by_visit)
        details = {name: for_each_kind(evidence, find) for name, find in _DETAILS.items()}
        unadjusted = _from_past(evidence.unadjusted) if evidence.unadjusted else {}
        tests = placebo_test(readings.cohort, placebo, seed, of_placebo) if placebo else {}

    main, *competing = (
        {kind: _answer(each, tests.get(kind)) for kind, each in own.items()} for own in findings
    )
    return Verdict(
        cohort=cohort,
        wiv=plain.wiv,
        window=plain.window,
        seed=seed,
        drafts=main,
        steps=checks,
        simple_ratios=simple,
        remarks=[
            *first.notices,
            *others.notices(cohort),
            *notices.of_outcome(cohort, bool(checks)),
            *notices.missing(simple),
        ],
        outliers=first.outliers,
        seconds=time.perf_counter() - started,
        version=__version__,
        log_shift=first.log_shift,
        past={kind: each.ratio(PAST_ADJUSTED) for kind, each in findings[0].items()},
        competing_drafts=dict(zip(cohort.columns.competing_names, competing, strict=True)),
        placebo=tests,
        details=details,
        adjusted_for=others.names,
        unadjusted=unadjusted,
        names_in_files=dict(others.names_in_files),
    )


def _from_past(evidence: Evidence) -> dict[str, Ratio]:
    """By kind, the fully adjusted ratio from past readings."""
    return {kind: Finding(evidence, kind).ratio(PAST_ADJUSTED) for kind in KINDS}


def _ticker(report: Progress, stage: str, fraction: float | None = None) -> Callable[[], None]:
    ticks = count()

    def tick() -> None:
        if not (done := next(ticks)) % _TICKS_A_REPORT:
            report(stage, done / (done + _HALFWAY) if fraction is None else fraction)

    return tick


def _answer(finding: Finding, placebo: Placebo | None) -> Answer:
    grade, reason = finding.grade, sentences.reason(finding)
    if grade == Grade.ROBUST and placebo and placebo.fools_the_verdict:
        grade, reason = Grade.FRAGILE, sentences.fooled(finding, placebo)
    cohort = finding.evidence.readings.cohort
    if (
        cohort.has_notice(Doubt.EVENT_FROM_MARKER)
        and not finding.cause
        and finding.ratio(ALONE).side
    ):
        grade, reason = Grade.FRAGILE, sentences.by_definition(finding)
    if grade == Grade.NONE and cohort.has_notice(Doubt.SAMPLING_WEIGHTS):
        grade, reason = Grade.UNDETERMINED, sentences.without_weights(finding)
    return Answer(
        grade,
        *finding.published,
        sd=finding.estimate(ADJUSTED).sd,
        reliability=finding.outlook.reliability,
        detectable=finding.outlook.detectable,
        headline=sentences.headline(finding, grade),
        reason=reason,
    )


def _check(finding: Finding, step: Step) -> Check:
    events, estimate = finding.evidence.readings.cohort.cause_names, finding.estimate(step)
    name = step.row_name(finding.kind, events[finding.cause] if finding.cause else "")
    holds = bool(finding.holds(step))
    return Check(finding.kind, step.key, finding.cause, name, estimate.ratio, holds, estimate.why)
