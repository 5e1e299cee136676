"""Putting one cohort through the verdict's steps, and assembling the result."""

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
from tbwiv_core.verdicts.first_look import FirstLook
from tbwiv_core.verdicts.grading import Grading
from tbwiv_core.verdicts.other_markers import OtherMarkers
from tbwiv_core.verdicts.placebo import MOST_RUNS, Placebo, placebo_test
from tbwiv_core.verdicts.ratio import Ratio
from tbwiv_core.verdicts.readings import Readings
from tbwiv_core.verdicts.rule import Grade
from tbwiv_core.verdicts.simple import simple_ratios
from tbwiv_core.verdicts.steps import ADJUSTED, ALONE, KINDS, PAST_ADJUSTED, Step, base_model_for
from tbwiv_core.verdicts.verdict import Answer, Check, Verdict
from tbwiv_core.version import __version__

_DETAILS = {"quartiles": quartiles, "spline": spline, "risks": risks}
_TICKS_A_REPORT = 10
# The ticks at which progress is a half. Their total is not known, so progress only tends to 1.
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
    """Judge whether the marker's curvature and scatter go with the event.

    Nothing is saved: for that, use ``Workspace.verdict``.

    Args:
        cohort: The checked data, as ``load_cohort`` returns them.
        wiv: The definition of curvature. Choose it before you look at any result. By default it is
            ``current``, or ``cumulative`` over an exposure window.
        window: The width that a definition such as ``window`` needs, in the user's time units.
        seed: The seed of the placebo test's outcomes. The rest does not depend on it.
        progress: A function that is called now and then with the stage and the fraction done. It
            may raise to stop the work.
        cores: The number of cores to use, which by default is all the usable ones.
        placebo: The number of outcomes to draw by chance, with which the verdict is tried again.
        by: A covariate's name, or values indexed by id, by which to give ``subgroups``.
        adjust_markers: Cohorts of the same subjects' other markers, for whose levels to adjust.

    Returns:
        The verdict, whose ``curvature`` and ``scatter`` each have a grade, a hazard ratio per SD
        and a reason.
    """
    base_spec = base_model_for(cohort.columns, wiv, window)
    others = OtherMarkers.of(cohort, adjust_markers)
    groups = None if by is None else groups_of(cohort, by)
    result = reach_verdict(cohort, base_spec, others, seed, placebo, progress, cores)
    if groups is None:
        return result
    by_kind = in_subgroups(cohort, base_spec, others, groups)
    return replace(result, subgroups={str(groups.name): by_kind})


def in_subgroups(
    cohort: Cohort, base_spec: ModelSpec, others: OtherMarkers, groups: pd.Series
) -> ByKind:
    """Return each kind's ratios within the subgroups that ``groups`` puts the subjects in."""
    with threadpool_limits(1):
        return subgroups(evidence_of(cohort, base_spec, others), groups)


def evidence_of(
    cohort: Cohort,
    base_spec: ModelSpec,
    others: OtherMarkers,
    cores: int = 1,
    tick: Callable[[], None] = lambda: None,
) -> Evidence:
    """Return the cohort's evidence on its best scale, adjusted for any other markers."""
    unadjusted = Evidence(Readings(cohort).on_best_scale(), base_spec, cores, tick)
    if not others.names:
        return unadjusted
    readings = Readings(others.added_to(unadjusted.readings.cohort))
    return Evidence(readings, base_spec, cores, tick, unadjusted=unadjusted)


def reach_verdict(
    cohort: Cohort,
    base_spec: ModelSpec,
    others: OtherMarkers,
    seed: int,
    placebo: int,
    progress: Progress | None,
    cores: int | None,
    provisional: Callable[[FirstLook], None] | None = None,
) -> Verdict:
    """Take the cohort through every step, and return its verdict.

    The arguments are those of ``verdict``. ``provisional`` is given the first look, before any
    joint model is fitted.
    """
    check_range("placebo", placebo, 0, MOST_RUNS)
    check_memory(others.added_to(cohort), replace(INSTANT, seed=seed), USUAL_EFFECTS)
    check_fittable(cohort)
    started = time.perf_counter()
    cores = cores or usable_cores()
    report = progress or (lambda stage, fraction: None)

    def placebo_evidence(placebo_cohort: Cohort, run: int) -> Evidence:
        stage = "Trying outcomes drawn by chance"
        done = run / placebo
        report(stage, done)
        return Evidence(Readings(placebo_cohort), base_spec, cores, _ticker(report, stage, done))

    with threadpool_limits(1):  # the matrices are small, and the engine needs the cores
        report("Looking at the readings", 0.0)
        tick = _ticker(report, "Fitting the joint models")
        evidence = evidence_of(cohort, base_spec, others, cores, tick)
        readings = evidence.readings
        first_look = FirstLook.of(cohort, evidence)
        if provisional:
            provisional(first_look)
        causes = range(len(cohort.cause_names))
        gradings = [{kind: Grading(evidence, kind, cause) for kind in KINDS} for cause in causes]
        checks = [
            _check(grading, step)
            for by_kind in gradings
            for grading in by_kind.values()
            for step in grading.steps
        ]
        report("Fitting the Cox models", 1.0)
        simple = simple_ratios(readings.by_visit)
        details = {name: for_each_kind(evidence, find) for name, find in _DETAILS.items()}
        unadjusted = _ratios_from_past(evidence.unadjusted) if evidence.unadjusted else {}
        placebos = placebo_test(readings.cohort, placebo, seed, placebo_evidence) if placebo else {}

    main, *competing = [
        {kind: _answer(grading, placebos.get(kind)) for kind, grading in by_kind.items()}
        for by_kind in gradings
    ]
    return Verdict(
        cohort=cohort,
        wiv=base_spec.wiv,
        window=base_spec.window,
        seed=seed,
        drafts=main,
        steps=checks,
        simple_ratios=simple,
        remarks=[
            *first_look.notices,
            *others.notices(cohort),
            *notices.of_outcome(cohort, bool(checks)),
            *notices.of_missing_measures(simple),
        ],
        outliers=first_look.outliers,
        seconds=time.perf_counter() - started,
        version=__version__,
        log_shift=first_look.log_shift,
        past={kind: grading.ratio(PAST_ADJUSTED) for kind, grading in gradings[0].items()},
        competing_drafts=dict(zip(cohort.columns.competing_names, competing, strict=True)),
        placebo=placebos,
        details=details,
        adjusted_for=others.names,
        unadjusted=unadjusted,
        names_in_files=dict(others.names_in_files),
    )


def _ratios_from_past(evidence: Evidence) -> dict[str, Ratio]:
    """Return each kind's fully adjusted ratio from past readings."""
    return {kind: Grading(evidence, kind).ratio(PAST_ADJUSTED) for kind in KINDS}


def _ticker(report: Progress, stage: str, fraction: float | None = None) -> Callable[[], None]:
    """Return a function for the engine to call often, which now and then reports progress.

    Without a fixed ``fraction``, the progress grows with the number of calls.
    """
    ticks = count()

    def tick() -> None:
        done = next(ticks)
        if done % _TICKS_A_REPORT == 0:
            report(stage, done / (done + _HALFWAY) if fraction is None else fraction)

    return tick


def _answer(grading: Grading, placebo: Placebo | None) -> Answer:
    """Return the draft answer: the rule's grade, unless a placebo or the design overrules it."""
    grade = grading.grade
    reason = sentences.reason(grading)
    if grade == Grade.ROBUST and placebo and placebo.fools_the_verdict:
        grade = Grade.FRAGILE
        reason = sentences.fooled_by_placebo(grading, placebo)
    cohort = grading.evidence.readings.cohort
    is_defined_by_marker = cohort.has_notice(Doubt.EVENT_FROM_MARKER) and grading.cause == 0
    if is_defined_by_marker and grading.ratio(ALONE).side:
        grade = Grade.FRAGILE
        reason = sentences.event_defined_by_marker(grading)
    if grade == Grade.NONE and cohort.has_notice(Doubt.SAMPLING_WEIGHTS):
        grade = Grade.UNDETERMINED
        reason = sentences.weights_unused(grading)
    return Answer(
        grade,
        *grading.published,
        sd=grading.estimate(ADJUSTED).sd,
        reliability=grading.detectability.reliability,
        detectable=grading.detectability.detectable,
        headline=sentences.headline(grading, grade),
        reason=reason,
    )


def _check(grading: Grading, step: Step) -> Check:
    """Return the saved record of one step."""
    events = grading.evidence.readings.cohort.cause_names
    estimate = grading.estimate(step)
    name = step.row_name(grading.kind, events[grading.cause] if grading.cause else "")
    holds = bool(grading.holds(step))
    return Check(grading.kind, step.key, grading.cause, name, estimate.ratio, holds, estimate.why)
