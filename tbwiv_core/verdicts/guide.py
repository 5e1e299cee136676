"""The notes, tables and methods that explain a verdict, on a page and in a report."""

import pandas as pd

from tbwiv_core.common.text import capitalised, listed
from tbwiv_core.model.kinds import Kind
from tbwiv_core.model.priors import Priors
from tbwiv_core.verdicts.ratio import Ratio
from tbwiv_core.verdicts.readings import OUTLYING
from tbwiv_core.verdicts.rule import MARGIN, UNTOUCHED_SHARE, Grade
from tbwiv_core.verdicts.simple import LEAST_READINGS, MEASURES
from tbwiv_core.verdicts.steps import (
    ADJUSTED,
    ALONE,
    MARKS,
    PAST_ADJUSTED,
    PAST_ALONE,
    base_model,
)
from tbwiv_core.verdicts.verdict import Check, Verdict, adjustment, answers_by_cause
from tbwiv_core.wording.findings import ratio_text
from tbwiv_core.wording.noise import METHOD as NOISE_METHOD

KINDS_IN_WORDS: dict[str, str] = {
    Kind.CURVATURE: "the trajectory bends",
    Kind.SCATTER: "readings jump around the trajectory",
}
GRADES = {
    Grade.ROBUST: "The joint model finds it, no rival takes it, and a second method agrees.",
    Grade.FRAGILE: "There was a finding, and a rival, the second method or a placebo test took it.",
    Grade.NONE: f"No link is clear, and the joint model rules out a ratio per SD of {MARGIN}.",
    Grade.UNDETERMINED: "These visits and events cannot tell.",
}
RIVALS = (
    "'Fully adjusted' is for the covariates, the level and the rivals. Those are what could pass "
    "for variability: the slope, an upturn or downturn, a U-shaped risk, the running mean, and the "
    "other kind of variability."
)
PUBLISHED = (
    "Report the verdict with the fully adjusted ratio. For scatter, its interval is widened to "
    f"hold that from past readings. {RIVALS}"
)
SIMPLE_MEASURES = (
    f"{listed(f'{name} is the {meaning}' for name, meaning in MEASURES.items())}. Each is updated "
    f"at every visit from the readings so far, once there are {LEAST_READINGS}, in a Cox model "
    "with their mean and the covariates. They do not tell variability from a trend, and take no "
    "part in the verdict."
)
_ONE_STEP = "No one step is the verdict, or has the interval to report."
LIMITS = "A verdict is about association. It does not show that variability causes the event."
PLACEBO = (
    "A placebo test keeps your readings, and draws each subject's event by chance. Any finding is "
    "then false, so it shows how often readings like yours fool the verdict."
)


def forest_caption(verdict: Verdict) -> str:
    """Return the caption of the forest plot of the steps' ratios."""
    rest = (
        "Rows 'from past readings' are by the second method, and the other coloured ones by the "
        "joint model."
        if verdict.has_two_methods
        else "The rows after 'all the rivals' have those rivals too."
    )
    return f"Hazard ratios per SD, with 95% intervals. {rest}"


def holds_note(verdict: Verdict) -> str:
    """Return the note that says what it means to pass a step."""
    if not verdict.has_two_methods:
        return (
            f"{_ONE_STEP} An association passes a step if its interval excludes 1, on the same "
            "side as in the first model where it does."
        )
    return (
        f"{_ONE_STEP} An association passes a step if it is clear when {ALONE.name}, and reaches "
        "that step's mark on the same side. The supplementary methods give the marks."
    )


def steps(verdict: Verdict) -> pd.DataFrame:
    """Return each ratio in the order for reading, with the simple measures under the main event.

    The index has the names that scripts know, and ``label`` has the user's name for the event.
    """
    cohort = verdict.cohort

    def label(check: Check) -> str:
        if not check.cause:
            return check.name
        name, users_name = cohort.cause_names[check.cause], cohort.cause_labels[check.cause]
        return check.name.replace(f"({name})", f"({users_name})")

    ratios = verdict.ratios
    checks = verdict.steps
    simple_names = ratios.index[len(checks) :]
    blanks = [""] * len(simple_names)
    rows = ratios.assign(
        label=[*map(label, checks), *simple_names],
        kind=[str(check.kind) for check in checks] + blanks,
        cause=[check.cause for check in checks] + [0] * len(simple_names),
        passes=[_passes(check) for check in checks] + blanks,
        why=[check.why for check in checks] + blanks,
    )
    return rows.sort_values("cause", kind="stable")


def _passes(check: Check) -> str:
    if not check.ratio.exists:
        return ""
    return "Yes" if check.holds else "No"


def table(verdict: Verdict) -> pd.DataFrame:
    """Return each step's ratio and each simple measure's, written out for a reader."""
    rows = steps(verdict).reset_index(drop=True)
    figures = rows[list(Ratio._fields)].to_numpy()
    texts = [
        f"no estimate: {why}" if why else ratio_text(*ratio)
        for why, ratio in zip(rows["why"], figures, strict=True)
    ]
    return pd.DataFrame(
        {"Model": rows["label"], "Hazard ratio per SD": texts, "Passes this step": rows["passes"]}
    )


def grades(verdict: Verdict) -> pd.DataFrame:
    """Return each event's and kind's grade, with the ratio and the interval to publish."""
    by_event = zip(verdict.cohort.cause_labels, answers_by_cause(verdict), strict=False)
    rows = [
        (event, str(kind), str(answer.verdict), answer.ratio, answer.lower, answer.upper)
        for event, answers in by_event
        for kind, answer in answers.items()
    ]
    table = pd.DataFrame(rows, columns=["event", "kind", "verdict", *Ratio._fields])
    return table.assign(adjusted_for=", ".join(verdict.adjusted_for))


def brief_table(verdict: Verdict) -> pd.DataFrame:
    """Return a report's main table: a heading for each event, and under it a row for each kind."""
    rows = []
    by_event = zip(verdict.cohort.cause_labels, answers_by_cause(verdict), strict=False)
    for cause, (event, answers) in enumerate(by_event):
        rows.append([capitalised(event) + adjustment(verdict.adjusted_for), "", "", "", ""])
        for kind, answer in answers.items():
            alone = ratio_text(*verdict.ratio_at(ALONE, kind, cause))
            past = ratio_text(*verdict.ratio_at(PAST_ADJUSTED, kind, cause))
            adjusted = ratio_text(answer.ratio, answer.lower, answer.upper)
            rows.append([f"  {capitalised(kind)}", answer.verdict, alone, adjusted, past])
    titles = [
        "Variability",
        "Verdict",
        "Adjusted for the level only",
        "Fully adjusted",
        "From past readings",
    ]
    table = pd.DataFrame(rows, columns=titles)
    if verdict.has_two_methods:
        return table
    return table.drop(columns=["Adjusted for the level only", "From past readings"])


def methods(verdict: Verdict) -> list[str]:
    """Return the paragraphs that describe the verdict's methods in a paper's main text."""
    opening = (
        f"We followed TB-WIV {verdict.version}'s fixed plan for two kinds of variability: the "
        f"{base_model(verdict.wiv, verdict.window).wiv_label} of each subject's trajectory of "
        f"{verdict.marker}, and scatter, which is their residual SD around it."
    )
    if verdict.log_shift is not None:
        opening += (
            " The plan took the log, since the marker was skewed and scattered more when high."
        )
    if not len(verdict.checks):
        return [
            f"{opening} The visits and events could measure neither, so no joint model was fitted."
        ]
    opening += (
        " Trajectories were P-splines whose covariance between subjects was estimated from the "
        "readings alone."
    )
    if verdict.adjusted_for:
        opening += (
            f" Every model was also adjusted for the level of {listed(verdict.adjusted_for)}."
        )
    if verdict.has_two_methods:
        paragraphs = [f"{opening} {NOISE_METHOD}", _both_methods(verdict), _RULE_IN_BRIEF]
    else:
        paragraphs = [f"{opening} {_EARLIER_PLAN}"]
    if verdict.checks["kind"].nunique() < len(verdict.answers):
        paragraphs[-1] += " A kind that the visits and events could not measure has no estimates."
    return paragraphs


def _both_methods(verdict: Verdict) -> str:
    """Return the paragraph that describes the joint model and the Cox model of past readings."""
    text = _BOTH_METHODS
    if verdict.rule > 2:
        text += " Tied times were handled by Efron's rule, or in sampled sets by a random order."
    if verdict.cohort.columns.centre:
        text += " Each risk set was within one centre."
    return text


def further_methods(verdict: Verdict) -> list[str]:
    """Return the further paragraphs of methods, for a paper's supplement."""
    paragraphs = []
    if verdict.has_two_methods and len(verdict.checks):
        paragraphs += [_RULE, _OUTLIERS]
    if verdict.placebo:
        paragraphs.append(_PLACEBO_METHOD)
    if len(verdict.simple):
        paragraphs.append(SIMPLE_MEASURES)
    return paragraphs


_BOTH_METHODS = (
    "The first method was a Bayesian joint model of the readings and the hazard, extended from "
    "Chen et al. Each kind of variability was adjusted for the current level, and then fully: also "
    "for the slope and its absolute value, the signed curvature, the running mean, a natural "
    "spline of the level, and the other kind if subjects differed in it. The log baseline hazard "
    f"was a cubic spline. Log hazard ratios per SD had N(0, {Priors().ratio_sd:g}²) priors, or "
    f"N(0, {Priors().level_ratio_sd:g}²) for the level and running mean, N(0, 1) for the spline "
    f"and N(0, {Priors().coefficient_sd:g}²) for standardised covariates. Variances had vague "
    "inverse-gamma priors, and the spread of subjects' residual SDs a half-Cauchy. Subjects' "
    "effects were integrated out numerically, and intervals came from a normal approximation at "
    "the posterior's mode. The second method filtered each subject's readings forward in time. It "
    "put the expected values of the same terms, given only the readings before each event time, in "
    "a Cox model with the same priors. Where risk sets were large, controls were sampled from them."
)
_RULE_IN_BRIEF = (
    "We report the fully adjusted joint model's hazard ratio. For scatter, its 95% interval was "
    "widened to hold the Cox model's too. By a rule that was fixed in advance (see the "
    "supplement), an association was robust if both methods supported it and it outlasted "
    "adjustment; fragile if it was found and then lost; none if neither joint model found it and a "
    f"ratio of {MARGIN} per SD was ruled out; and otherwise undetermined."
)
_RULE = (
    "An association was called robust if the joint model's z, adjusted for the level only, passed "
    f"{MARKS['scatter'][ALONE]:.2f}, and the other steps agreed in sign. For scatter, the fully "
    "adjusted 95% interval had to exclude 1 in the joint model, in the Cox model, and in a second "
    "Cox model that had to keep half of the first log ratio. That one lacked the readings of the "
    "last two usual gaps between visits, or if longer those of a fifth of the median time at risk, "
    "or of any shorter exposure window. For curvature, the Cox model's z had to pass "
    f"{MARKS['curvature'][PAST_ALONE]:.2f} when adjusted for the level only, and also when fully "
    f"adjusted if that took over {1 - UNTOUCHED_SHARE:.0%} of the joint model's log ratio. The "
    "fully adjusted joint model had to keep two thirds of its log ratio, with z past "
    f"{MARKS['curvature'][ADJUSTED]:.2f}. It was fragile if its interval excluded 1 when adjusted "
    "for the level only, and a step that failed left under two thirds of that log ratio; the "
    "rivals were then tried singly if together they had done so. It was none if neither joint "
    f"model excluded 1, and the fully adjusted interval lay between {1 / MARGIN:.2f} and {MARGIN}."
)
_OUTLIERS = (
    f"A reading was called outlying if its residual was over {OUTLYING:g} times the SD of the "
    "subject's other residuals, or of the usual subject's if that was larger. It was kept, with "
    "less weight."
)
_PLACEBO_METHOD = (
    "For the placebo test, each subject was given an exponential event time, at one rate for all "
    "that gave about half of them an event. It was censored at the real exit, later readings were "
    "dropped, and the whole plan was repeated."
)
_EARLIER_PLAN = (
    "Each kind of variability entered the hazard beside the current level; then beside the slope "
    "and its absolute value, the signed curvature, a natural spline of the level and the other "
    "kind, one at a time and all together. The last model was refitted with FPCA trajectories, "
    "without any outlying readings and, for scatter, without each subject's last readings. "
    "Subjects' effects were integrated out numerically, and intervals came from a normal "
    "approximation at the posterior's mode. An association was called robust if its 95% interval "
    "excluded 1, on the same side, in every model; fragile if it did so only in some; and none if "
    "it did in none and, beside all the rivals, lay between 0.67 and 1.5. Otherwise it was "
    "undetermined."
)
