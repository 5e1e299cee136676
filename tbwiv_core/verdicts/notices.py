"""What a reader of a verdict should know about the study behind it."""

from collections.abc import Collection

from tbwiv_core.cautions.of_data import extrapolation, few_events, late_start
from tbwiv_core.common.codes import Caution, Note
from tbwiv_core.common.notices import Notice, present
from tbwiv_core.common.text import a_few, agreeing, counted, listed
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.exploration.noise import follows_the_level, level_factor
from tbwiv_core.model.noise.learned import LearnedModel
from tbwiv_core.model.noise.notices import habit_notices
from tbwiv_core.verdicts.readings import LEAST_VISITS, Readings
from tbwiv_core.verdicts.simple import MEASURES
from tbwiv_core.wording.noise import times_as_large
from tbwiv_core.wording.outcomes import cause_specific

_FAULTS_OF_RULE = {
    1: "took each subject's noise to be even and had no second method. Real readings could fool it",
    2: "could be biased by scheduled visits, wild readings, tied times, covariates that change or "
    "an adjustment for another marker",
}
_ASSOCIATIONS = 9  # the number in the model with all the rivals
_MOST_LISTED = 20


def earlier_rule(rule: int) -> Notice:
    """Return the warning for a saved verdict that was made by this earlier rule."""
    return Notice(
        Caution.EARLIER_RULE,
        f"This verdict was made by an earlier rule, which {_FAULTS_OF_RULE[rule]}.",
        "Get the verdict again before you report it.",
    )


def of_readings(readings: Readings, log_shift: float | None) -> list[Notice]:
    """Return the notices that do not depend on the outcome."""
    notices = habit_notices(readings.cohort, are_handled=True)
    if log_shift is not None:
        shift = f", after adding {log_shift:g}" if log_shift else ""
        fact = (
            "The marker is skewed, and scatters more where it is higher, so its variability would "
            f"stand in for its level. The verdict is therefore for its log{shift}."
        )
        notices.append(Notice(Note.LOG_TAKEN, fact))
    if readings.has_enough_visits(LEAST_VISITS):
        notices += present(_scatter_with_level(readings.learned), outlying(len(readings.outliers)))
    return notices


def _scatter_with_level(learned: LearnedModel) -> Notice | None:
    """Return a note if scatter grows or shrinks with the level."""
    if not follows_the_level(learned):
        return None
    factor = level_factor(learned)
    return Notice(
        Note.SCATTER_FOLLOWS_LEVEL,
        f"Scatter {'grows' if factor > 1 else 'shrinks'} with the level: it is "
        f"{times_as_large(factor, 'at high levels', 'at low levels')}. That part counts as the "
        "level's, so the verdict on scatter is about what is left.",
    )


def outlying(count: int) -> Notice | None:
    """Return a caution that counts the outlying readings, if there are any."""
    if not count:
        return None
    return Notice(
        Caution.OUTLYING_READINGS,
        f"{counted(count, 'reading')} {agreeing(count, 'lies', 'lie')} far from the subject's own "
        "curve. Such a reading is given less weight.",
        f"Check {agreeing(count, 'it', 'them')} for errors.",
    )


def which_outliers(outliers: list[str]) -> list[Notice]:
    """Return a note that names the outlying readings by subject and time, if there are any."""
    if not outliers:
        return []
    return [Notice(Note.WHICH_OUTLIERS, f"Outlying: {a_few(outliers, _MOST_LISTED)}.")]


def of_outcome(cohort: Cohort, was_fitted: bool) -> list[Notice]:
    """Return the notices that depend on the follow-up and the events."""
    notices = present(late_start(cohort), extrapolation(cohort))
    if was_fitted:
        notices += present(few_events(cohort, _ASSOCIATIONS))
    if fact := cause_specific(cohort):
        notices.append(Notice(Note.CAUSE_SPECIFIC, fact))
    return notices


def of_missing_measures(estimated: Collection[str]) -> list[Notice]:
    """Return a note on the simple measures that have no Cox model, given those that have one."""
    names = [name for name in MEASURES if name not in estimated]
    if not names:
        return []
    why = "a marker with a positive mean" if names == ["CV", "VIM"] else "more readings and events"
    fact = f"There is no Cox model for {listed(names)}: that needs {why}."
    return [Notice(Note.NO_SIMPLE_MEASURE, fact)]
