"""How to read a verdict, for a page and for a report."""

import pandas as pd

from tbwiv_core.model.priors import Priors
from tbwiv_core.text import listed
from tbwiv_core.verdicts.plan import ADJUSTED, ALONE, MARKS, PAST_ALONE, RULE, plain_model
from tbwiv_core.verdicts.rule import MARGIN, UNTOUCHED, Grade
from tbwiv_core.verdicts.simple import LEAST_READINGS, MEASURES
from tbwiv_core.verdicts.verdict import Verdict
from tbwiv_core.wording.findings import ratio_text
from tbwiv_core.wording.noise import METHOD as NOISE_METHOD

KINDS_IN_WORDS = {
    "curvature": "the trajectory bends",
    "scatter": "readings jump around the trajectory",
}
GRADES = {
    Grade.ROBUST: "The joint model finds it, no rival takes it, and a second method agrees.",
    Grade.FRAGILE: "There was a finding, and a rival, the second method or a placebo test took it.",
    Grade.NONE: f"There is no clear association, and a ratio per SD of {MARGIN} is ruled out.",
    Grade.UNDETERMINED: "These visits and events cannot tell.",
}
RIVALS = (
    "The rivals are what could pass for variability: the slope, an upturn or downturn, a U-shaped "
    "risk, the running mean, and the other kind of variability."
)
SIMPLE_MEASURES = (
    f"{listed(f'{name} is the {meaning}' for name, meaning in MEASURES.items())}. Each is updated "
    f"at every visit from the readings so far, once there are {LEAST_READINGS}, in a Cox model "
    "with their mean and the covariates. They do not tell variability from a trend, and take no "
    "part in the verdict."
)
LIMITS = "A verdict is about association. It does not show that variability causes the event."
PLACEBO = (
    "A placebo test keeps your readings, and draws each subject's event by chance. Any finding is "
    "then false, so it shows how often readings like yours fool the verdict."
)


def forest_caption(verdict: Verdict) -> str:
    rest = (
        "Rows 'from past readings' are by the second method, and the other coloured ones by the "
        "joint model."
        if verdict.rule == RULE
        else "The rows after 'all the rivals' have those rivals too."
    )
    return f"Hazard ratios per SD, with 95% intervals. {rest}"


def holds_note(verdict: Verdict) -> str:
    if verdict.rule < RULE:
        return (
            "An association holds in a model if its interval excludes 1, on the same side as in "
            "the first model where it does."
        )
    return (
        f"An association holds at a step if it is clear {ALONE.name}, and the step passes its mark "
        "on the same side. Methods gives the marks."
    )


def table(verdict: Verdict) -> pd.DataFrame:
    """Each check, and then the simple measures."""
    ratios, checks = verdict.ratios, verdict.checks
    holds = [
        "" if pd.isna(ratio) else "Yes" if held else "No"
        for ratio, held in zip(checks["ratio"], checks["holds"], strict=True)
    ]
    texts = [
        f"no estimate: {verdict.gaps[name]}" if name in verdict.gaps else ratio_text(*row)
        for name, row in zip(ratios.index, ratios.to_numpy(), strict=True)
    ]
    holds += [""] * len(verdict.simple)
    return pd.DataFrame({"Model": ratios.index, "Hazard ratio per SD": texts, "Holds": holds})


def methods(verdict: Verdict) -> list[str]:
    """Paragraphs."""
    opening = (
        f"The verdict followed TB-WIV {verdict.version}'s fixed plan, for the "
        f"{plain_model(verdict.wiv, verdict.window).wiv_label} of each subject's trajectory of "
        f"{verdict.marker} and for their residual SD (scatter). Trajectories were P-splines whose "
        "covariance between subjects was estimated from the readings alone."
    )
    *first, last = f"{opening} {NOISE_METHOD}", _BOTH_METHODS, _RULE
    if verdict.rule < RULE:
        first, last = [], f"{opening} {_EARLIER_PLAN}"
    if verdict.checks["kind"].nunique() < len(verdict.answers):
        last += " A kind that the visits and events could not measure has no estimates."
    return [*first, last, *([_PLACEBO_METHOD] if verdict.placebo else [])]


_BOTH_METHODS = (
    "In the joint model, each kind of variability entered the hazard beside the current level, and "
    "then beside all its rivals: the slope and its absolute value, the signed curvature, the "
    "running mean, a natural spline of the level, and the other kind if subjects differed in it. "
    "The log baseline hazard was a cubic spline. Log hazard ratios per SD had N(0, "
    f"{Priors().ratio_sd:g}²) priors, or N(0, {Priors().level_ratio_sd:g}²) for the level and "
    "running mean and N(0, 1) for the spline. Subjects' effects were integrated out numerically, "
    "and intervals came from a normal approximation at the posterior's mode. The second method "
    "filtered each subject's readings forward in time, and put the expected values of the same "
    "terms, given only the readings before each event time, in a Cox model with the same priors. "
    "Where risk sets were large, controls were sampled from them. For scatter it was repeated "
    "without the readings of the last two usual gaps between visits, or of a fifth of the median "
    "time at risk, or of any shorter exposure window, if longer."
)
_RULE = (
    "The reported ratio is the joint model's beside all the rivals. For scatter, its interval was "
    "widened to hold the Cox model's too. "
    "An association was called robust if the joint model's z beside the level alone passed "
    f"{MARKS['scatter'][ALONE]:.2f}, and the other steps agreed in sign. For scatter, the 95% "
    "interval had to exclude 1 beside all the rivals in the joint model and in both Cox models, of "
    "which the second had to keep half of the first log ratio. For curvature, the Cox model's z "
    f"beside the level alone had to pass {MARKS['curvature'][PAST_ALONE]:.2f}, as it did beside "
    f"all the rivals if they took over {1 - UNTOUCHED:.0%} of the joint model's log ratio. Beside "
    "them the joint model had to keep two thirds of its log ratio with z past "
    f"{MARKS['curvature'][ADJUSTED]:.2f}. It was fragile if its interval excluded 1 beside the "
    "level alone, and a step that failed left under two thirds of that log ratio; the rivals were "
    "then tried singly if together they had done so. It was none if neither joint model excluded 1 "
    f"and, beside all the rivals, the interval lay between {1 / MARGIN:.2f} and {MARGIN}. "
    "Otherwise it was undetermined."
)
_PLACEBO_METHOD = (
    "For the placebo test, each subject was given an exponential event time, at one rate for all "
    "that gave about half an event. It was censored at the real exit, later readings were dropped, "
    "and the whole plan was repeated."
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
