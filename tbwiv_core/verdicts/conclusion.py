"""The one conclusion that opens a report."""

from collections.abc import Sequence

from tbwiv_core.analysis.comparison import distinct_labels, leading_fit
from tbwiv_core.analysis.fit import Fit
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.text import a_few, agreeing, capitalised, counted
from tbwiv_core.verdicts.disagreement import disagreements
from tbwiv_core.verdicts.guide import KINDS_IN_WORDS
from tbwiv_core.verdicts.plan import plain_model
from tbwiv_core.verdicts.sentences import placebo_result
from tbwiv_core.verdicts.verdict import Verdict
from tbwiv_core.wording.findings import finding

_NO_VERDICT = (
    "There is no verdict for these data. A single model cannot tell variability from its rivals, "
    "such as a rising marker or a U-shaped risk."
)


def conclusion(
    verdict: Verdict | None, shown: Sequence[Fit], tried: Sequence[Fit]
) -> tuple[str, list[str]]:
    """A headline, and the paragraphs behind it. ``tried`` has the ``shown`` fits and the rest."""
    if verdict:
        return _of_verdict(verdict)
    labels, names = distinct_labels(shown), shown[0].cohort.labels
    for fit in shown:
        if others := disagreements(fit, tried, []):
            headline = (
                f"These models disagree about the variability of {names.marker} and "
                f"{names.event}, so they support no conclusion."
            )
            own = f"{labels[fit.id]}: {finding(fit)[1]}"
            return headline, [" ".join([own, *others]), _NO_VERDICT]
    headline, detail = finding(fit := leading_fit(shown))
    return headline, [f"{labels[fit.id]}: {detail}", _NO_VERDICT]


def _of_verdict(verdict: Verdict) -> tuple[str, list[str]]:
    paragraphs = [
        f"{capitalised(kind)} (how much {KINDS_IN_WORDS[kind]}): {answer.verdict}. {answer.reason}"
        for kind, answer in verdict.answers.items()
    ]
    for answers in verdict.competing.values():
        paragraphs.append(" ".join(f"{each.headline} {each.reason}" for each in answers.values()))
    if verdict.placebo:
        paragraphs.append(" ".join(placebo_result(*each) for each in verdict.placebo.items()))
    return " ".join(answer.headline for answer in verdict.answers.values()), paragraphs


def study_in_brief(cohort: Cohort) -> str:
    counts = cohort.counts
    return (
        f"This rests on {counted(counts['visits'], 'reading')} in "
        f"{counted(counts['subjects'], 'subject')}, with {counted(counts['events'], 'event')} "
        f"({cohort.cause_labels[0]})."
    )


def left_out(
    shown: Sequence[Fit], tried: Sequence[Fit], verdict: Verdict | None, verdicts: Sequence[Verdict]
) -> list[str]:
    """A reader should know what else was tried."""
    specs = [fit.spec for fit in shown]
    models = list(dict.fromkeys(fit.spec.label for fit in tried if fit.spec not in specs))
    others = [
        f"{plain_model(each.wiv, each.window).wiv_label} ({each.curvature.verdict})"
        for each in verdicts
        if not verdict
        or (each.wiv, each.window, each.seed) != (verdict.wiv, verdict.window, verdict.seed)
    ]
    was, is_ = (agreeing(len(models), *forms) for forms in (("was", "were"), ("is", "are")))
    texts = {
        f"{counted(len(models), 'other model')} {was} fitted to these data and {is_} not shown: "
        f"{a_few(map(repr, models))}.": models,
        f"A verdict was also sought for {a_few(others)}.": others,
    }
    return [text for text, applies in texts.items() if applies]
