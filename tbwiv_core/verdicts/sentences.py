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
from tbwiv_core.verdicts.finding import Finding
from tbwiv_core.verdicts.outlook import LEAST_EVENTS, Outlook
from tbwiv_core.verdicts.placebo import CLEAR_BY_CHANCE, ROBUST_BY_CHANCE, Placebo
from tbwiv_core.verdicts.plan import ADJUSTED, ALONE, PAST_ADJUSTED, Step
from tbwiv_core.verdicts.readings import LEAST_VISITS
from tbwiv_core.verdicts.rule import MARGIN, Grade
from tbwiv_core.wording.findings import ratio_text

_UNRELIABLE = 0.1


def headline(finding: Finding, grade: Grade) -> str:
    plain = finding.evidence.plain
    label = (
        finding.kind if finding.kind == Kind.SCATTER or plain.wiv == "current" else plain.wiv_label
    )
    what = f"{label} of $marker"
    if grade == Grade.ROBUST:
        direction = "higher" if finding.ratio(ALONE).side > 0 else "lower"
        return f"More {what} goes with a {direction} risk of $event."
    return {
        Grade.FRAGILE: f"The link between the {what} and $event is fragile.",
        Grade.NONE: f"No link was found between the {what} and $event.",
        Grade.UNDETERMINED: f"These data cannot tell whether the {what} matters for $event.",
    }[grade]


def reason(finding: Finding) -> str:
    if not finding.outlook.is_promising:
        return outlook(finding)
    why = {
        Grade.ROBUST: _why_robust,
        Grade.FRAGILE: _why_fragile,
        Grade.NONE: _why_none,
        Grade.UNDETERMINED: _why_undetermined,
    }[finding.grade]
    return " ".join(filter(None, why(finding)))


def _why_robust(finding: Finding) -> list[str]:
    how = "agrees" if finding.ratio(PAST_ADJUSTED).side else "points the same way, less clearly"
    agree = f"The joint model finds it, and a second method that sees only past readings {how}."
    if finding.published.side:
        return [agree, _adjusted(finding)]
    return [
        agree,
        f"{_alone(finding)}. Full adjustment leaves most of that, but widens its interval past 1, "
        "so report both figures.",
        _adjusted(finding),
    ]


def _why_fragile(finding: Finding) -> list[str]:
    culprits = finding.culprits
    return [
        f"{_alone(finding)}, but does not hold {_titles(finding, culprits, ', nor ')}.",
        *(step.lesson for step in culprits),
        "Full adjustment takes over a third of it." if finding.takes_it(ADJUSTED) else "",
        _adjusted(finding),
        "Do not report that as a finding." if finding.published.side else "",
    ]


def _why_none(finding: Finding) -> list[str]:
    scope = (
        ", for bends slow enough for these visits to follow"
        if finding.kind == Kind.CURVATURE
        else ""
    )
    joint, past = finding.published, finding.ratio(PAST_ADJUSTED)
    who, lower, upper = "The joint model rules", joint.lower, joint.upper
    if past.exists:
        who, lower, upper = "Both methods rule", min(lower, past.lower), max(upper, past.upper)
    return [
        _adjusted(finding),
        f"{who} out a ratio above {upper:.2f} or below {lower:.2f} per SD{scope}.",
        f"Past readings by themselves give {ratio_text(*past)}, but the joint model's interval "
        "includes 1."
        if past.side
        else "",
    ]


def _why_undetermined(finding: Finding) -> list[str]:
    alone, adjusted = finding.ratio(ALONE), finding.published
    gaps = [
        f"There was no estimate {step.clause(finding.kind)}: {finding.estimate(step).why}."
        for step in finding.asked
        if not finding.ratio(step).exists
    ]
    if gaps:
        way_on = (
            "That is a failure to compute, and not the lack of a link. Try fewer covariates, or "
            "open the joint model on Results, which samples it."
        )
        return [*gaps, way_on, f"{_alone(finding)}." if alone.side else "", _adjusted(finding)]
    if not alone.side:
        found = (
            f"It is clear only when {ADJUSTED.name}, and not when {ALONE.name}."
            if adjusted.side
            else "There is no clear association, but a large one is not ruled out."
        )
        return [found, _adjusted(finding), _what_would_settle(finding)]
    unsure = [step for step in finding.asked if not finding.holds(step)]
    doubt = (
        "but so narrowly that chance could explain it, with two kinds of variability tried"
        if ALONE in unsure
        else f"and its size stays, but it is too uncertain {_titles(finding, unsure, ' and ')}"
    )
    return [f"{_alone(finding)}, {doubt}.", _adjusted(finding), _what_would_settle(finding)]


def _what_would_settle(finding: Finding) -> str:
    growth = growth_to_settle(finding.kind, finding.ratio)
    if growth is None:
        return "More events alone are unlikely to settle it. More visits for each subject might."
    more = roughly(finding.outlook.events * (growth - 1))
    return (
        f"About {more} more events, among subjects like these, would probably settle it: the "
        "chance is about two in three."
    )


def _alone(finding: Finding) -> str:
    return f"It is clear when {ALONE.name}, at {ratio_text(*finding.ratio(ALONE))} per SD"


def _adjusted(finding: Finding) -> str:
    if not (ratio := finding.published).exists:
        return ""
    interval = (
        "95% interval " if ratio == finding.ratio(ADJUSTED) else "95% interval, over both methods, "
    )
    return (
        "Fully adjusted, one SD more ($sd) multiplies the hazard by "
        f"{ratio_text(*ratio, interval)}."
    )


def _titles(finding: Finding, steps: list[Step], between: str) -> str:
    return between.join(step.clause(finding.kind) for step in steps)


def provisional(finding: Finding) -> str:
    if not finding.outlook.is_promising:
        return outlook(finding)
    if not (estimate := finding.estimate(PAST_ADJUSTED)).ratio.exists:
        return f"The quick method gave no estimate: {estimate.why}."
    return (
        f"From past readings, and fully adjusted, one SD more {finding.kind} multiplies the "
        f"hazard by {ratio_text(*estimate.ratio, '95% interval ')}."
    )


def fooled(finding: Finding, placebo: Placebo) -> str:
    return (
        f"Both methods find it, but these readings fool them: {placebo.robust} of "
        f"{counted(placebo.runs, 'outcome')} drawn by chance were robust too, which is more than "
        f"chance allows. {_adjusted(finding)} Do not report that as a finding."
    )


def by_definition(finding: Finding) -> str:
    return (
        f"{_alone(finding)}. But the event seems to be a reading that passes a threshold, which "
        "variable readings do sooner by definition. Do not report that as a finding."
    )


def without_weights(finding: Finding) -> str:
    return (
        "There is no clear association in this sample. But its subjects seem to have weights, "
        f"which no model here uses, so no size of ratio is ruled out. {_adjusted(finding)}"
    )


def placebo_result(kind: str, placebo: Placebo) -> str:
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


def outlook(finding: Finding) -> str:
    if finding.kind != Kind.SCATTER or finding.outlook.reliability != 0:
        return outlook_text(finding.kind, finding.outlook)
    learned = finding.evidence.readings.learned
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


def outlook_text(kind: str, outlook: Outlook) -> str:
    events = counted(outlook.events, "event")
    if math.isnan(outlook.reliability):
        times = (
            f", at {TIMES_FOR_CURVATURE} or more distinct times in all"
            if kind == Kind.CURVATURE
            else ""
        )
        return (
            f"The visits are too few to measure {kind}. That needs at least {LEAST_VISITS} visits "
            f"a subject{times}, and about 8 would serve better. There should be a few hundred "
            f"events, too; this study has {outlook.events:,}."
        )
    explained = (
        f"Past visits explain about {outlook.reliability:.0%} of the differences between subjects "
        f"in {kind}"
    )
    if outlook.is_promising:
        return (
            f"{explained}. With {events}, one model could detect a hazard ratio of about "
            f"{outlook.detectable:.1f} per SD."
        )
    if outlook.reliability < _UNRELIABLE:
        return (
            f"{explained}, too little for {events}. Either subjects hardly differ in it, or it "
            "takes more visits or more precise readings to show that they do."
        )
    needed = max(LEAST_EVENTS, outlook.events_needed(MARGIN))
    return (
        f"{explained}, and {events} {agreeing(outlook.events, 'is', 'are')} too few. To detect "
        f"a hazard ratio of {MARGIN} per SD would take about "
        f"{roughly(needed - outlook.events)} more events, or more visits for each subject."
    )
