"""The one conclusion that opens a report."""

from collections.abc import Iterator, Sequence

from tbwiv_core.common.codes import Caution, Note
from tbwiv_core.common.notices import Notice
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
from tbwiv_core.verdicts.verdict import Answer, Verdict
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
    """A headline, and the paragraphs behind it. ``tried`` has the ``shown`` fits and the rest.

    A verdict outweighs a comparison of fits, and that outweighs any one fit's interval.
    ``adjusted`` has the same verdict, once adjusted for other markers.
    """
    entries = [*map(Entry.of, shown), *unfinished]
    if verdict:
        headline, paragraphs = _of_verdict(verdict)
        for other in adjusted:
            headline = " ".join([headline, *_changed_by(other, verdict)])
            paragraphs.append(" ".join(other_markers(other, kind) for kind in other.answers))
        if _compares_curvature(entries):
            paragraphs.append(" ".join(["Single models:", *ranking.conclusion(entries)]))
    elif _compares_curvature(entries):
        headline, detail = ranking.conclusion(entries)
        paragraphs = [f"{detail} {ranking.rule(entries)}", _NO_VERDICT]
    else:
        headline, paragraphs = _of_fits(shown, tried)
    cohort = verdict.cohort if verdict else shown[0].cohort
    if not cohort.given_labels.get(cohort.columns.event_name):
        event = cohort.labels.event
        headline = headline.replace(event, f"{event} ({cohort.event_label})", 1)
    return headline, paragraphs


def _compares_curvature(entries: Sequence[Entry]) -> bool:
    specs = {entry.spec for entry in entries}
    return any(spec.has_curvature and spec.yardstick in specs for spec in specs)


def _of_fits(shown: Sequence[Fit], tried: Sequence[Fit]) -> tuple[str, list[str]]:
    labels, names = distinct_labels(shown), shown[0].cohort.labels
    about = f"the variability of {names.marker} and {names.event}"
    if not (sound := ranked(shown)):
        return f"No fit has passed its checks, so there is no conclusion on {about}.", [_NO_VERDICT]
    for fit in sound:
        if others := disagreements(fit, tried, []):
            headline = f"These models disagree about {about}, so they support no conclusion."
            own = f"{labels[fit.id]}: {finding(fit)[1]}"
            return headline, [" ".join([own, *others]), _NO_VERDICT]
    headline, detail = finding(fit := leading_fit(sound))
    return headline, [" ".join([f"{labels[fit.id]}: {detail}", *competing_links(fit)]), _NO_VERDICT]


def _of_verdict(verdict: Verdict) -> tuple[str, list[str]]:
    """What is robust leads, of whichever event."""
    paragraphs = [
        f"{capitalised(kind)} (how much {KINDS_IN_WORDS[kind]}): {answer.verdict}. {answer.reason}"
        for kind, answer in verdict.answers.items()
    ]
    leading = list(verdict.answers.values())
    for answers in verdict.competing.values():
        leading += [each for each in answers.values() if each.side]
        paragraphs.append(" ".join(map(_of_competing_event, answers.values())))
    if verdict.placebo:
        paragraphs.append(" ".join(placebo_result(*each) for each in verdict.placebo.items()))
    leading.sort(key=lambda answer: not answer.side)
    return " ".join(answer.headline for answer in leading), paragraphs


def _of_competing_event(answer: Answer) -> str:
    """Give the reason too wherever the interval excludes 1, since a reader will ask for it."""
    if answer.side or answer.lower > 1 or answer.upper < 1:
        return f"{answer.headline} {answer.reason}"
    return answer.headline


def _changed_by(adjusted: Verdict, verdict: Verdict) -> Iterator[str]:
    """Say which robust links do not outlast the adjustment, for whichever event."""
    of_events = zip(
        verdict.cohort.cause_labels,
        [verdict.answers, *verdict.competing.values()],
        [adjusted.answers, *adjusted.competing.values()],
        strict=False,
    )
    for event, before, after in of_events:
        for kind, answer in before.items():
            if answer.side and answer.side != after[kind].side:
                now = (
                    "reversed"
                    if after[kind].side
                    else f"no longer robust: its grade is '{after[kind].verdict}'"
                )
                yield (
                    f"But once adjusted for {listed(adjusted.adjusted_for)}, the link between "
                    f"{kind} and {event} is {now}."
                )


def study_in_brief(cohort: Cohort) -> str:
    counts = cohort.counts
    return (
        f"This rests on {counted(counts['visits'], 'reading')} in "
        f"{counted(counts['subjects'], 'subject')}, with {counted(counts['events'], 'event')} "
        f"({cohort.cause_labels[0]})."
    )


def left_out(
    shown: Sequence[Fit], tried: Sequence[Fit], verdict: Verdict | None, verdicts: Sequence[Verdict]
) -> list[Notice]:
    """A reader should know what else was tried."""
    specs = [fit.spec for fit in shown]
    models = list(dict.fromkeys(fit.spec.full_label for fit in tried if fit.spec not in specs))
    own = (verdict.label, verdict.seed) if verdict else None
    others = {
        each.label: (each.curvature.verdict, each.scatter.verdict)
        for each in verdicts
        if (each.label, each.seed) != own
    }
    found = []
    if models:
        was, is_ = (agreeing(len(models), *forms) for forms in (("was", "were"), ("is", "are")))
        fact = (
            f"{counted(len(models), 'other model')} {was} fitted to these data and {is_} not "
            f"shown: {a_few(map(repr, models))}."
        )
        found.append(Notice(Note.OTHER_MODELS, fact))
    if others:
        graded = (f"{name} (curvature {a}, scatter {b})" for name, (a, b) in others.items())
        found.append(Notice(Note.OTHER_VERDICTS, f"A verdict was also sought for {a_few(graded)}."))
    return found


def among_others(analyses: int) -> Notice | None:
    """Return a caveat, if this is one of several that were made of its study."""
    if analyses < 2:
        return None
    return Notice(
        Caution.MANY_ANALYSES,
        f"This is one of {analyses} analyses of the study, which the supplement lists. Nothing is "
        "corrected for their number.",
    )
