"""Generated sentences, at counts of 0, 1, 2 and many."""

import re
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from tbwiv_core.cautions.of_data import few_events
from tbwiv_core.cautions.of_fits import pareto_warning
from tbwiv_core.common.codes import Exclusion
from tbwiv_core.common.notices import Notice
from tbwiv_core.fits.entries import Entry
from tbwiv_core.prediction import sentences as accuracy
from tbwiv_core.verdicts import conclusion, notices
from tbwiv_core.verdicts.detectability import Detectability
from tbwiv_core.verdicts.placebo import Placebo
from tbwiv_core.verdicts.sentences import detectability_text, placebo_result
from tbwiv_core.wording import outcomes, ranking

_WRONG = re.compile(
    r"(?<![\d.,])1 (other )?(subject|visit|event|reading|model|other|distinct visit time)s\b"
    r"|(?<![\d.,])1 \w+ (are|were|have|lie)\b|\b(\d*[02-9]|\d+1) \w+ (is|was|has|lies)\b"
    r"|1 of the 1\b|only 0\b|: \.|  "
)


def sentences(count, fits):
    cohort, fit = fits[0].cohort, fits[0]
    first = np.arange(len(cohort.subjects)) < count
    with_events = replace(cohort, subjects=cohort.subjects.assign(event=first))
    censored = replace(cohort, subjects=cohort.subjects.assign(event=~first), censored={"0": count})
    counts = dict.fromkeys(("at_risk", "events", "censored", "competing"), count)
    scored = SimpleNamespace(
        counts=counts, landmark=2, horizon=5, left_out={"had not entered": ["a"] * count}
    )
    others = [
        replace(fit, id=str(k), model=replace(fit.model, spec=replace(fit.spec, panels=30 + k)))
        for k in range(count)
    ]

    yield outcomes.censoring_in_words(censored)
    yield accuracy.who_was_scored(scored, cohort.labels)
    yield detectability_text("scatter", Detectability(0.5, count))
    yield notices.outlying(count)
    yield placebo_result("scatter", Placebo(count, count))
    yield pareto_warning(replace(fit, loo=replace(fit.loo, pareto_k=1.0 * first))) or ""
    yield from conclusion.left_out([fit], others, None, [])
    yield Notice(Exclusion.INCOMPLETE, "no age", subjects=count, visits=count)
    if count:  # a study has an event, and a comparison a second fit
        yield with_events.outcome_in_words
        yield conclusion.study_in_brief(with_events)
        yield few_events(with_events)
        yield " ".join(ranking.conclusion(list(map(Entry.of, [fit, *others]))))


@pytest.mark.parametrize("count", [0, 1, 2, 7])
def test_nouns_and_verbs_agree_with_their_counts(small_fits, count):
    assert [text for text in sentences(count, small_fits) if _WRONG.search(str(text))] == []
