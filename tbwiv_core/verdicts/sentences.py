"""A verdict in plain sentences. They are text, never markup.

A headline or a reason is a draft, whose ``$marker``, ``$event`` and ``$sd`` a Verdict fills in.
"""

import math

from tbwiv_core.common.numerals import roughly
from tbwiv_core.common.text import agreeing, counted
from tbwiv_core.exploration.noise import follows_the_level, level_factor
from tbwiv_core.fits.identification import TIMES_FOR_CURVATURE
from tbwiv_core.model.kinds import Kind
from tbwiv_core.verdicts.chances import growth_to_settle
from tbwiv_core.verdicts.detectability import LEAST_EVENTS, Detectability
from tbwiv_core.verdicts.grading import Grading
from tbwiv_core.verdicts.placebo import CLEAR_BY_CHANCE, ROBUST_BY_CHANCE, Placebo
from tbwiv_core.verdicts.readings import LEAST_VISITS
from tbwiv_core.verdicts.rule import MARGIN, Grade
from tbwiv_core.verdicts.steps import ADJUSTED, ALONE, PAST_ADJUSTED, Step
from tbwiv_core.wording.findings import ratio_text

_UNRELIABLE = 0.1  # under this reliability, the visits are blamed and not the events


def headline(grading: Grading, grade: Grade) -> str:
    """Return the answer's first sentence, for this grade, which may overrule the rule's."""
    base_spec = grading.evidence.base_spec
    label = grading.kind
    if grading.kind == Kind.CURVATURE and base_spec.wiv != "current":
        label = base_spec.wiv_label
    what = f"{label} of $marker"
    if grade == Grade.ROBUST:
        direction = "higher" if grading.ratio(ALONE).side > 0 else "lower"
        return f"More {what} goes with a {direction} risk of $event."
    return {
        Grade.FRAGILE: f"The link between the {what} and $event is fragile.",
        Grade.NONE: f"No link was found between the {what} and $event.",
        Grade.UNDETERMINED: f"These data cannot tell whether the {what} matters for $event.",
    }[grade]


def reason(grading: Grading) -> str:
    """Return the sentences that explain the rule's grade."""
    if not grading.detectability.can_answer:
        return what_could_be_shown(grading)
    why = {
        Grade.ROBUST: _why_robust,
        Grade.FRAGILE: _why_fragile,
        Grade.NONE: _why_none,
        Grade.UNDETERMINED: _why_undetermined,
    }[grading.grade]
    return " ".join(filter(None, why(grading)))


def _why_robust(grading: Grading) -> list[str]:
    """Say that the methods agree, and give the figures to report."""
    how = "agrees" if grading.ratio(PAST_ADJUSTED).side else "points the same way, less clearly"
    agree = f"The joint model finds it, and a second method that sees only past readings {how}."
    if grading.published.side:
        return [agree, _adjusted_ratio(grading)]
    return [
        agree,
        f"{_clear_alone(grading)}. Full adjustment leaves most of that, but widens its interval "
        "past 1, so report both figures.",
        _adjusted_ratio(grading),
    ]


def _why_fragile(grading: Grading) -> list[str]:
    """Name the steps at which the association was lost."""
    culprits = grading.culprits
    sentences = [
        f"{_clear_alone(grading)}, but does not hold {_clauses(grading, culprits, ', nor ')}.",
        *(step.meaning_if_lost for step in culprits),
    ]
    if grading.is_lost_at(ADJUSTED):
        sentences.append("Full adjustment takes over a third of it.")
    sentences.append(_adjusted_ratio(grading))
    if grading.published.side:
        sentences.append("Do not report that as a finding.")
    return sentences


def _why_none(grading: Grading) -> list[str]:
    """Say which sizes of ratio are ruled out, by both methods if both gave an estimate."""
    scope = ""
    if grading.kind == Kind.CURVATURE:
        scope = ", for bends slow enough for these visits to follow"
    joint = grading.published
    past = grading.ratio(PAST_ADJUSTED)
    who = "The joint model rules"
    lower, upper = joint.lower, joint.upper
    if past.exists:
        who = "Both methods rule"
        lower, upper = min(lower, past.lower), max(upper, past.upper)
    sentences = [
        _adjusted_ratio(grading),
        f"{who} out a ratio above {upper:.2f} or below {lower:.2f} per SD{scope}.",
    ]
    if past.side:
        sentences.append(
            f"Past readings by themselves give {ratio_text(*past)}, but the joint model's interval "
            "includes 1."
        )
    return sentences


def _why_undetermined(grading: Grading) -> list[str]:
    """Say which step gave no estimate, or else what is uncertain and what would settle it."""
    alone = grading.ratio(ALONE)
    adjusted = grading.published
    gaps = [
        f"There was no estimate {step.clause(grading.kind)}: {grading.estimate(step).why}."
        for step in grading.required_steps
        if not grading.ratio(step).exists
    ]
    if gaps:
        advice = (
            "That is a failure to compute, and not the lack of a link. Try fewer covariates, or "
            "open the joint model on Results, which samples it."
        )
        return [
            *gaps,
            advice,
            f"{_clear_alone(grading)}." if alone.side else "",
            _adjusted_ratio(grading),
        ]
    if not alone.side:
        what_is_seen = (
            f"It is clear only when {ADJUSTED.name}, and not when {ALONE.name}."
            if adjusted.side
            else "There is no clear association, but a large one is not ruled out."
        )
        return [what_is_seen, _adjusted_ratio(grading), _what_would_settle(grading)]
    unsure = [step for step in grading.required_steps if not grading.holds(step)]
    doubt = (
        "but so narrowly that chance could explain it, with two kinds of variability tried"
        if ALONE in unsure
        else f"and its size stays, but it is too uncertain {_clauses(grading, unsure, ' and ')}"
    )
    return [
        f"{_clear_alone(grading)}, {doubt}.",
        _adjusted_ratio(grading),
        _what_would_settle(grading),
    ]


def _what_would_settle(grading: Grading) -> str:
    """Say about how many more events would settle an undetermined verdict."""
    growth = growth_to_settle(grading.kind, grading.ratio)
    if growth is None:
        return "More events alone are unlikely to settle it. More visits for each subject might."
    more = roughly(grading.detectability.events * (growth - 1))
    return (
        f"About {more} more events, among subjects like these, would probably settle it: the "
        "chance is about two in three."
    )


def _clear_alone(grading: Grading) -> str:
    """Say that the first step found an association. The caller ends the sentence."""
    return f"It is clear when {ALONE.name}, at {ratio_text(*grading.ratio(ALONE))} per SD"


def _adjusted_ratio(grading: Grading) -> str:
    """Give the ratio to publish in a sentence, which is empty if there is no such ratio."""
    ratio = grading.published
    if not ratio.exists:
        return ""
    is_widened = ratio != grading.ratio(ADJUSTED)
    interval = "95% interval, over both methods, " if is_widened else "95% interval "
    return (
        "Fully adjusted, one SD more ($sd) multiplies the hazard by "
        f"{ratio_text(*ratio, interval)}."
    )


def _clauses(grading: Grading, steps: list[Step], between: str) -> str:
    return between.join(step.clause(grading.kind) for step in steps)


def provisional(grading: Grading) -> str:
    """Say what the method that sees only the past finds, which needs no joint model."""
    if not grading.detectability.can_answer:
        return what_could_be_shown(grading)
    estimate = grading.estimate(PAST_ADJUSTED)
    if not estimate.ratio.exists:
        return f"The quick method gave no estimate: {estimate.why}."
    return (
        f"From past readings, and fully adjusted, one SD more {grading.kind} multiplies the "
        f"hazard by {ratio_text(*estimate.ratio, '95% interval ')}."
    )


def fooled_by_placebo(grading: Grading, placebo: Placebo) -> str:
    """Return the reason for calling a robust link fragile after a placebo test."""
    return (
        f"Both methods find it, but these readings fool them: {placebo.robust} of "
        f"{counted(placebo.runs, 'outcome')} drawn by chance were robust too, which is more than "
        f"chance allows. {_adjusted_ratio(grading)} Do not report that as a finding."
    )


def event_defined_by_marker(grading: Grading) -> str:
    """Return the reason for calling a link fragile where the marker defines the event."""
    return (
        f"{_clear_alone(grading)}. But the event seems to be a reading that passes a threshold, "
        "which variable readings do sooner by definition. Do not report that as a finding."
    )


def weights_unused(grading: Grading) -> str:
    """Return the reason for ruling nothing out where the subjects have sampling weights."""
    return (
        "There is no clear association in this sample. But its subjects seem to have weights, "
        f"which no model here uses, so no size of ratio is ruled out. {_adjusted_ratio(grading)}"
    )


def placebo_result(kind: str, placebo: Placebo) -> str:
    """Give a placebo test's counts for one kind, and say whether chance explains them."""
    runs = f"{counted(placebo.runs, 'outcome')} drawn by chance"
    if not placebo.estimated:
        return f"None of {runs} gave an estimate for {kind}, so the test says nothing of it."
    if placebo.estimated < placebo.runs:
        runs += f", of which {placebo.estimated} gave an estimate"
    if placebo.fools_the_verdict:
        meaning = "That is more than chance allows, so no verdict on it is robust here."
    elif placebo.fools_the_interval:
        meaning = "The interval was fooled more than chance allows, so do not rely on its limits."
    else:
        meaning = "That is within chance."
    return (
        f"With {runs}, {kind} was falsely robust {counted(placebo.robust, 'time')}, and its "
        f"interval falsely showed a link {counted(placebo.clear, 'time')}. Chance would give about "
        f"{ROBUST_BY_CHANCE:.0%} and {CLEAR_BY_CHANCE:.0%}. {meaning}"
    )


def what_could_be_shown(grading: Grading) -> str:
    """Say what the study could detect, or why its scatter has no ratio to estimate."""
    if grading.kind != Kind.SCATTER or grading.detectability.reliability != 0:
        return detectability_text(grading.kind, grading.detectability)
    learned = grading.evidence.readings.learned
    factor = level_factor(learned)
    if not follows_the_level(learned):
        return (
            "These readings show no difference between subjects in scatter, beyond what is usual "
            "for the time, level and covariates. So there is no ratio to estimate."
        )
    return (
        f"Scatter {'grows' if factor > 1 else 'shrinks'} with the level, and beyond that these "
        "readings show no difference between subjects in it. So any effect of scatter cannot be "
        "told from that of the level."
    )


def detectability_text(kind: str, detectability: Detectability) -> str:
    """Say what such visits and events could detect, or what more they would need."""
    events = counted(detectability.events, "event")
    if math.isnan(detectability.reliability):
        times = (
            f", at {TIMES_FOR_CURVATURE} or more distinct times in all"
            if kind == Kind.CURVATURE
            else ""
        )
        return (
            f"The visits are too few to measure {kind}. That needs at least {LEAST_VISITS} visits "
            f"a subject{times}, and about 8 would serve better. There should be a few hundred "
            f"events, too; this study has {detectability.events:,}."
        )
    explained = (
        f"Past visits explain about {detectability.reliability:.0%} of the differences between "
        f"subjects in {kind}"
    )
    if detectability.can_answer:
        return (
            f"{explained}. With {events}, one model could detect a hazard ratio of about "
            f"{detectability.detectable:.1f} per SD."
        )
    if detectability.reliability < _UNRELIABLE:
        return (
            f"{explained}, too little for {events}. Either subjects hardly differ in it, or it "
            "takes more visits or more precise readings to show that they do."
        )
    needed = max(LEAST_EVENTS, detectability.events_needed(MARGIN))
    return (
        f"{explained}, and {events} {agreeing(detectability.events, 'is', 'are')} too few. To "
        f"detect a hazard ratio of {MARGIN} per SD would take about "
        f"{roughly(needed - detectability.events)} more events, or more visits for each subject."
    )
