"""A verdict and its outlook, in plain sentences. They are text, never markup.

A headline or a reason is a draft, whose ``$marker``, ``$event`` and ``$sd`` a Verdict fills in.
"""

import math
from collections.abc import Collection

from tbwiv_core.judging.outlook import LEAST_EVENTS, TIMES_FOR_CURVATURE, Outlook, Prospect
from tbwiv_core.judging.plan import ADJUSTED, ALONE, Step
from tbwiv_core.judging.ratio import Ratio
from tbwiv_core.judging.readings import LEAST_VISITS
from tbwiv_core.judging.rule import MARGIN, Grade, holding
from tbwiv_core.judging.simple import LEAST_READINGS, MEASURES
from tbwiv_core.judging.trial import Trial
from tbwiv_core.text import a_few, agreeing, counted, listed
from tbwiv_core.wording.findings import ratio_text

KINDS_IN_WORDS = {
    "curvature": "the trajectory bends",
    "scatter": "readings jump around the trajectory",
}
GRADES = {
    Grade.ROBUST: "The association is clear in every model of the plan.",
    Grade.FRAGILE: "It is clear in some model, and a rival or another approach removes it.",
    Grade.NONE: f"It is clear in none, and a ratio per SD as large as {MARGIN} is ruled out.",
    Grade.UNDETERMINED: "These visits and events cannot tell.",
}
FOREST = (
    "Hazard ratios per SD, with 95% intervals. The rows after 'all the rivals' have those rivals "
    "too."
)
HOLDS = (
    "An association holds in a model if its interval excludes 1, on the same side as in the first "
    "model where it does."
)
SIMPLE_MEASURES = (
    f"{listed(f'{name} is the {meaning}' for name, meaning in MEASURES.items())}. Each is updated "
    f"at every visit from the readings so far, once there are {LEAST_READINGS}, in a Cox model "
    "with their mean and the covariates. They do not tell variability from a trend, and take no "
    "part in the verdict."
)
LIMITS = "A verdict is about association. It does not show that variability causes the event."

_UNRELIABLE = 0.1
_MOST_LISTED = 20


def headline(trial: Trial, kind: str, grade: Grade) -> str:
    what = f"{_label(trial, kind)} of $marker"
    if grade == Grade.ROBUST:
        direction = "higher" if trial.estimate(kind, ADJUSTED).ratio.side > 0 else "lower"
        return f"More {what} goes with a {direction} risk of $event."
    return {
        Grade.FRAGILE: f"The link between the {what} and $event is fragile.",
        Grade.NONE: f"No link was found between the {what} and $event.",
        Grade.UNDETERMINED: f"These data cannot tell whether the {what} matters.",
    }[grade]


def reason(trial: Trial, kind: str, grade: Grade) -> str:
    ratios = dict(zip(trial.steps(kind), trial.ratios(kind), strict=True))
    prospect = trial.outlook.prospects[kind]
    if not ratios:
        return _obstacle(kind, prospect)
    adjusted, figures = ratios[ADJUSTED], _adjusted(trial, kind)
    if grade == Grade.ROBUST:
        return f"The association stays beside each rival and under another approach. {figures}"
    if grade == Grade.FRAGILE:
        return f"{_what_removes_it(kind, ratios)} {figures}".strip()
    if grade == Grade.NONE:
        scope = ", for bends slow enough for these visits to follow" * (kind == "curvature")
        return (
            f"It is clear in no model. {figures} A ratio above {MARGIN} or below "
            f"{1 / MARGIN:.2f} is unlikely{scope}."
        )
    if any(ratio.side for ratio in ratios.values()):
        lacking = _titles(kind, [step for step, ratio in ratios.items() if not ratio.exists])
        return f"It is clear in the models that gave an estimate, but there was none {lacking}."
    if not adjusted.exists:
        return (
            f"Beside all the rivals there was no estimate. Subjects may hardly differ in {kind}, "
            "or need more visits each to show it."
        )
    return (
        f"It is clear in no model, but a large association is not ruled out. {figures} "
        "More events, or more visits for each subject, would narrow that."
    )


def prospect_text(kind: str, prospect: Prospect) -> str:
    if not prospect.is_promising:
        return _obstacle(kind, prospect)
    return (
        f"Past visits explain about {prospect.reliability:.0%} of the differences between subjects "
        f"in {kind}. With {counted(prospect.events, 'event')}, one model could detect a hazard "
        f"ratio of about {prospect.detectable:.1f} per SD."
    )


def advice(outlook: Outlook) -> list[str]:
    """What the readings call for, whatever the outcome."""
    one = len(outlook.outliers) == 1
    them = "it" if one else "them"
    shift = f", after adding {outlook.log_shift:g}" if outlook.log_shift else ""
    texts = {
        "The marker is skewed, and scatters more where it is higher, so its variability would "
        f"stand in for its level. The verdict is therefore for its log{shift}. For other fits, "
        "take the log on the Data page, or with --log.": outlook.was_logged,
        f"{counted(len(outlook.outliers), 'reading')} {'lies' if one else 'lie'} far from the "
        f"subject's own curve. Check {them} for errors. The verdict also tries the model "
        f"without {them}.": bool(outlook.outliers),
    }
    return [text for text, applies in texts.items() if applies]


def which_outliers(outliers: list[str]) -> list[str]:
    return [f"Outlying: {a_few(outliers, _MOST_LISTED)}."] * bool(outliers)


def missing(simple: Collection[str]) -> list[str]:
    if not (names := [name for name in MEASURES if name not in simple]):
        return []
    why = "a marker with a positive mean" if names == ["CV", "VIM"] else "more readings and events"
    return [f"There is no Cox model for {listed(names)}: that needs {why}."]


def _label(trial: Trial, kind: str) -> str:
    is_plain = kind == "scatter" or trial.plain.wiv == "current"
    return kind if is_plain else trial.plain.wiv_label


def _adjusted(trial: Trial, kind: str) -> str:
    if not (ratio := trial.estimate(kind, ADJUSTED).ratio).exists:
        return ""
    return (
        "Beside all the rivals, one SD more ($sd) multiplies the hazard by "
        f"{ratio_text(*ratio, '95% interval ')}."
    )


def _what_removes_it(kind: str, ratios: dict[Step, Ratio]) -> str:
    """The simplest models that fail are named, since the later ones contain them."""
    if not ratios[ALONE].side:
        clear = _titles(kind, [step for step, ratio in ratios.items() if ratio.side])
        alone = f", and not {ALONE.name}" * ratios[ALONE].exists
        return f"It is clear only {clear}{alone}."
    holds = dict(zip(ratios, holding(ratios.values()), strict=True))
    failed = [step for step, ratio in ratios.items() if ratio.exists and not holds[step]]
    before = list(ratios)[: list(ratios).index(ADJUSTED)]
    named = [step for step in failed if step in before] or (
        [ADJUSTED] if ADJUSTED in failed else failed
    )
    return (
        f"It is clear {ALONE.name}, at {ratio_text(*ratios[ALONE])} per SD, but does not hold "
        f"{' or '.join(step.title(kind) for step in named)}."
        + "".join(f" {step.lesson}" for step in named if step.lesson)
    )


def _titles(kind: str, steps: list[Step]) -> str:
    return listed(step.title(kind) for step in steps)


def _obstacle(kind: str, prospect: Prospect) -> str:
    events = counted(prospect.events, "event")
    if math.isnan(prospect.reliability):
        times = f", at {TIMES_FOR_CURVATURE} or more distinct times in all" * (kind == "curvature")
        return (
            f"The visits are too few to measure {kind}. That needs at least {LEAST_VISITS} visits "
            f"a subject{times}, and about 8 would serve better. There should be a few hundred "
            f"events, too; this study has {prospect.events:,}."
        )
    explained = (
        f"Past visits explain about {prospect.reliability:.0%} of the differences between subjects "
        f"in {kind}"
    )
    if prospect.reliability < _UNRELIABLE:
        return (
            f"{explained}, too little for {events}. Either subjects hardly differ in it, or it "
            "takes more visits or more precise readings to show that they do."
        )
    needed = max(LEAST_EVENTS, prospect.events_needed(MARGIN))
    return (
        f"{explained}, and {events} {agreeing(prospect.events, 'is', 'are')} too few. To detect "
        f"a hazard ratio of {MARGIN} per SD would take about {float(f'{needed:.2g}'):,.0f} events, "
        "or more visits for each subject."
    )
