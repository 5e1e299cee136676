"""The one conclusion that opens a report, and the notices of what else was tried."""

from collections.abc import Iterator, Sequence

from tbwiv_core.common.codes import Caution, Note
from tbwiv_core.common.notices import Notice, present
from tbwiv_core.common.text import a_few, agreeing, capitalised, counted, listed
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.fits.comparison import leading_fit, ranked
from tbwiv_core.fits.entries import Entry
from tbwiv_core.fits.fit import Fit
from tbwiv_core.fits.names import distinct_labels
from tbwiv_core.verdicts.disagreement import disagreements
from tbwiv_core.verdicts.explained import other_markers
from tbwiv_core.verdicts.guide import KINDS_IN_WORDS
from tbwiv_core.verdicts.sentences import placebo_result
from tbwiv_core.verdicts.verdict import Answer, Verdict, answers_by_cause
from tbwiv_core.wording import ranking
from tbwiv_core.wording.findings import competing_links, finding

_NO_VERDICT = (
    "There is no verdict for these data. A single model cannot tell variability from its rivals, "
    "such as a rising marker or a U-shaped risk."
)


def conclusion(
    verdict: Verdict | None,
    shown: Sequence[Fit],
    tried: Sequence[Fit],
    unfinished: Sequence[Entry] = (),
    adjusted: Sequence[Verdict] = (),
) -> tuple[str, list[str]]:
    """Return a report's headline, and the paragraphs behind it.

    A verdict outweighs a comparison of fits, and that outweighs any one fit's interval.

    Args:
        shown: The fits in the report.
        tried: Every fit of these data, whether it is shown or not.
        unfinished: The models of a comparison that have no fit.
        adjusted: The same verdict, once adjusted for other markers.
    """
    entries = [*map(Entry.of, shown), *unfinished]
    if verdict:
        headline, paragraphs = _conclusion_of_verdict(verdict)
        for other in adjusted:
            headline = " ".join([headline, *_links_changed_by(other, verdict)])
            paragraphs.append(" ".join(other_markers(other, kind) for kind in other.answers))
        if _compares_curvature(entries):
            paragraphs.append(" ".join(["Single models:", *ranking.conclusion(entries)]))
    elif _compares_curvature(entries):
        headline, detail = ranking.conclusion(entries)
        paragraphs = [f"{detail} {ranking.clear_difference_rule(entries)}", _NO_VERDICT]
    else:
        headline, paragraphs = _conclusion_of_fits(shown, tried)
    cohort = verdict.cohort if verdict else shown[0].cohort
    if not cohort.given_labels.get(cohort.columns.event_name):
        event = cohort.labels.event
        headline = headline.replace(event, f"{event} ({cohort.event_label})", 1)
    return headline, paragraphs


def _compares_curvature(entries: Sequence[Entry]) -> bool:
    """Return whether some model with curvature has its twin without variability among these."""
    specs = {entry.spec for entry in entries}
    return any(spec.has_curvature and spec.yardstick in specs for spec in specs)


def _conclusion_of_fits(shown: Sequence[Fit], tried: Sequence[Fit]) -> tuple[str, list[str]]:
    """Return the leading fit's finding, unless no fit is sound or the fits disagree."""
    fit_labels = distinct_labels(shown)
    names = shown[0].cohort.labels
    about = f"the variability of {names.marker} and {names.event}"
    sound = ranked(shown)
    if not sound:
        return f"No fit has passed its checks, so there is no conclusion on {about}.", [_NO_VERDICT]
    for fit in sound:
        if objections := disagreements(fit, tried, []):
            headline = f"These models disagree about {about}, so they support no conclusion."
            claim = f"{fit_labels[fit.id]}: {finding(fit)[1]}"
            return headline, [" ".join([claim, *objections]), _NO_VERDICT]
    leader = leading_fit(sound)
    headline, detail = finding(leader)
    paragraph = " ".join([f"{fit_labels[leader.id]}: {detail}", *competing_links(leader)])
    return headline, [paragraph, _NO_VERDICT]


def _conclusion_of_verdict(verdict: Verdict) -> tuple[str, list[str]]:
    """Return a verdict's headline and paragraphs. A robust link leads, for whichever event."""
    paragraphs = [
        f"{capitalised(kind)} (how much {KINDS_IN_WORDS[kind]}): {answer.verdict}. {answer.reason}"
        for kind, answer in verdict.answers.items()
    ]
    leading = list(verdict.answers.values())
    for answers in verdict.competing.values():
        leading += [answer for answer in answers.values() if answer.side]
        paragraphs.append(" ".join(map(_competing_event_text, answers.values())))
    if verdict.placebo:
        results = [placebo_result(kind, counts) for kind, counts in verdict.placebo.items()]
        paragraphs.append(" ".join(results))
    leading.sort(key=lambda answer: not answer.side)
    return " ".join(answer.headline for answer in leading), paragraphs


def _competing_event_text(answer: Answer) -> str:
    """Return the headline, with the reason wherever a clear link would make a reader ask."""
    if answer.side or answer.lower > 1 or answer.upper < 1:
        return f"{answer.headline} {answer.reason}"
    return answer.headline


def _links_changed_by(adjusted: Verdict, verdict: Verdict) -> Iterator[str]:
    """Yield a sentence on each robust link, of any event, that does not outlast the adjustment."""
    by_event = zip(
        verdict.cohort.cause_labels,
        answers_by_cause(verdict),
        answers_by_cause(adjusted),
        strict=False,
    )
    for event, before, after in by_event:
        for kind, answer in before.items():
            if not answer.side or answer.side == after[kind].side:
                continue
            if after[kind].side:
                now = "reversed"
            else:
                now = f"no longer robust: its grade is '{after[kind].verdict}'"
            yield (
                f"But once adjusted for {listed(adjusted.adjusted_for)}, the link between "
                f"{kind} and {event} is {now}."
            )


def study_in_brief(cohort: Cohort) -> str:
    """Say how many readings, subjects and events the conclusion rests on."""
    counts = cohort.counts
    return (
        f"This rests on {counted(counts['visits'], 'reading')} in "
        f"{counted(counts['subjects'], 'subject')}, with {counted(counts['events'], 'event')} "
        f"({cohort.cause_labels[0]})."
    )


def left_out(
    shown: Sequence[Fit], tried: Sequence[Fit], verdict: Verdict | None, verdicts: Sequence[Verdict]
) -> list[Notice]:
    """Return notes on the models and verdicts that were tried, but are not in the report."""
    return present(_models_left_out(shown, tried), _verdicts_left_out(verdict, verdicts))


def _models_left_out(shown: Sequence[Fit], tried: Sequence[Fit]) -> Notice | None:
    """Return a note that names the fitted models that are not shown, if there are any."""
    specs = [fit.spec for fit in shown]
    models = list(dict.fromkeys(fit.spec.full_label for fit in tried if fit.spec not in specs))
    if not models:
        return None
    count = len(models)
    fact = (
        f"{counted(count, 'other model')} {agreeing(count, 'was', 'were')} fitted to these data "
        f"and {agreeing(count, 'is', 'are')} not shown: {a_few(map(repr, models))}."
    )
    return Notice(Note.OTHER_MODELS, fact)


def _verdicts_left_out(shown: Verdict | None, verdicts: Sequence[Verdict]) -> Notice | None:
    """Return a note with the grades of the verdicts that are not shown, if there are any."""
    shown_key = (shown.label, shown.seed) if shown else None
    others = {other.label: other for other in verdicts if (other.label, other.seed) != shown_key}
    if not others:
        return None
    graded = [
        f"{label} (curvature {other.curvature.verdict}, scatter {other.scatter.verdict})"
        for label, other in others.items()
    ]
    return Notice(Note.OTHER_VERDICTS, f"A verdict was also sought for {a_few(graded)}.")


def among_others(analyses: int) -> Notice | None:
    """Return a caveat if this is one of several analyses of its study."""
    if analyses < 2:
        return None
    return Notice(
        Caution.MANY_ANALYSES,
        f"This is one of {analyses} analyses of the study, which the supplement lists. Nothing is "
        "corrected for their number.",
    )
