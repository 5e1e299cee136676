"""Notices of how the readings were taken, and of what a model does about it."""

import numpy as np

from tbwiv_core.common.codes import Caution, Failure
from tbwiv_core.common.errors import FitFailure
from tbwiv_core.common.notices import Notice, Remedy
from tbwiv_core.common.text import agreeing, counted
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.model.noise.habits import RecordingHabits

_WORTH_NAMING = 0.01  # of the visits, with several readings
_COARSE = 0.2  # of the readings, that equal the one before
_LEAST_STUCK = 4  # visits
_REMEDY = "The verdict and the learned noise"


def habit_notices(cohort: Cohort, *, are_handled: bool) -> list[Notice]:
    """Return a notice of each habit in the readings, which says what the model does about it.

    The habits ``are_handled`` in the verdict and under the learned noise. Each check returns its
    notice's text, which is empty if the readings lack that habit.
    """
    habits = RecordingHabits.of(cohort)
    checks = {
        Caution.SEVERAL_READINGS: _several_readings_text,
        Caution.CARRIED_FORWARD: _copies_text,
        Caution.FLOOR_OR_CEILING: _limits_text,
        Caution.CENSORED_READINGS: _censored_text,
        Caution.SAME_FIRST_READINGS: _same_first_text,
        Caution.ROUNDED_READINGS: _rounding_text,
    }
    facts = {code: check(cohort, habits, are_handled) for code, check in checks.items()}
    return [Notice(code, fact) for code, fact in facts.items() if fact]


def carried_forward(cohort: Cohort) -> Notice | None:
    """Return a notice of any copies among the readings, for use before a model is chosen."""
    fact = _describe_copies(cohort, RecordingHabits.of(cohort))
    if not fact:
        return None
    return Notice(Caution.CARRIED_FORWARD, f"{fact} {_REMEDY} leave them out.")


def steady_subjects(cohort: Cohort) -> FitFailure | None:
    """Return the failure that subjects whose readings never change cause, or None if none do.

    They make a model with a σ_i for each subject fail, unless its noise is learned.
    """
    readings = cohort.visits.groupby("subject")["marker"]
    count = int(np.sum((readings.nunique() == 1) & (readings.size() >= _LEAST_STUCK)))
    if not count:
        return None
    cause = (
        f"{counted(count, 'subject')} with {_LEAST_STUCK} or more readings "
        f"{agreeing(count, 'has', 'have')} the same value every time, so a residual SD of their "
        "own runs to 0."
    )
    limits = _describe_limits(cohort, RecordingHabits.of(cohort))
    way_on = "The learned noise allows for this, and gives an estimate"
    remedy = Remedy("Use the learned noise", "noise", "learned")
    sentences = filter(None, [cause, limits, way_on])
    return FitFailure(" ".join(sentences), Failure.STEADY_SUBJECTS, [remedy])


def _several_readings_text(cohort: Cohort, habits: RecordingHabits, are_handled: bool) -> str:
    """Say how many visits have several readings. A few are mentioned only if they are merged."""
    has_several = habits.merged(cohort.visits)["readings"] > 1
    count = int(has_several.sum())
    if not count or (has_several.mean() < _WORTH_NAMING and not are_handled):
        return ""
    fact = f"{counted(count, 'visit')} {agreeing(count, 'has', 'have')} several readings."
    if are_handled:
        return f"{fact} Each visit counts once, by its mean."
    return (
        f"{fact} This model counts each as a visit, which hides scatter and can turn it into "
        f"curvature. {_REMEDY} use each visit's mean."
    )


def _describe_copies(cohort: Cohort, habits: RecordingHabits) -> str:
    """Return a sentence that counts the readings carried forward, or "" if there are none."""
    if not habits.carries_forward:
        return ""
    copies = habits.copies(habits.merged(cohort.visits))
    return (
        f"{counted(int(copies.sum()), 'reading')} ({copies.mean():.0%}) equal the one before, far "
        "more than rounding explains, so they seem to be carried forward."
    )


def _copies_text(cohort: Cohort, habits: RecordingHabits, are_handled: bool) -> str:
    """Say how many readings are carried forward, and whether the model counts them."""
    fact = _describe_copies(cohort, habits)
    if not fact:
        return ""
    if are_handled:
        return f"{fact} They are not counted as readings."
    return (
        f"{fact} This model counts them, so those subjects look steady. {_REMEDY} leave them out."
    )


def _limits_text(cohort: Cohort, habits: RecordingHabits, are_handled: bool) -> str:
    """Say where readings pile up at a floor or ceiling, and whether the model censors them."""
    fact = _describe_limits(cohort, habits)
    if not fact:
        return ""
    if are_handled:
        return f"{fact} Such a reading is taken to mean that value or beyond."
    return f"{fact} Taken as exact, they make those subjects look steady. {_REMEDY} allow for it."


def _describe_limits(cohort: Cohort, habits: RecordingHabits) -> str:
    """Return a sentence on the floor and one on the ceiling, or "" if there is neither."""
    visits = cohort.visits
    sentences = []
    for name, end, value in (
        ("floor", "lowest", habits.floor),
        ("ceiling", "highest", habits.ceiling),
    ):
        if value is None:
            continue
        is_there = (visits["marker"] == value).groupby(visits["subject"])
        sentence = (
            f"The marker has a {name}: {is_there.sum().sum() / len(visits):.0%} of the readings "
            f"are at its {end} value, {_as_recorded(cohort, value):g}"
        )
        stuck = int(np.sum(is_there.all() & (is_there.size() >= _LEAST_STUCK)))
        if stuck:
            sentence += (
                f", and {counted(stuck, 'subject')} with {_LEAST_STUCK} or more visits never "
                f"{agreeing(stuck, 'leaves', 'leave')} it"
            )
        sentences.append(f"{sentence}.")
    return " ".join(sentences)


def _as_recorded(cohort: Cohort, value: float) -> float:
    """Return a value of the marker as it stood in the file, before any log."""
    columns = cohort.columns
    return round(np.exp(value) - columns.log_shift, 12) if columns.log else value


def _censored_text(cohort: Cohort, habits: RecordingHabits, are_handled: bool) -> str:
    """Say how many readings are beyond a declared limit, and whether the model censors them."""
    count = int(np.count_nonzero(cohort.visits.get("limit", 0)))
    if not count:
        return ""
    fact = (
        f"{counted(count, 'reading')} ({count / len(cohort.visits):.0%}) "
        f"{agreeing(count, 'is', 'are')} known only to be beyond a limit."
    )
    if are_handled:
        return f"{fact} Each is censored at its own limit."
    return (
        f"{fact} This model cannot censor, so it takes the limit itself, which makes those "
        f"subjects look steady. {_REMEDY} censor them."
    )


def _same_first_text(cohort: Cohort, habits: RecordingHabits, are_handled: bool) -> str:
    """Say that the first readings share one value, and whether the model leaves them out."""
    if not habits.same_first:
        return ""
    recorded = _as_recorded(cohort, cohort.visits.groupby("subject")["marker"].first().median())
    fact = (
        f"All or nearly all of the first readings are {recorded:g}, as with a change from "
        "baseline, so they are not measurements."
    )
    if are_handled:
        return f"{fact} They are left out, unless a subject has no other."
    return f"{fact} This model gives them the usual noise. {_REMEDY} leave them out."


def _rounding_text(cohort: Cohort, habits: RecordingHabits, are_handled: bool) -> str:
    """Say that the marker is coarsely rounded, and whether the model allows for it."""
    visits = habits.visits(cohort)
    changes = visits.groupby("subject")["marker"].diff()[~habits.at_limit(visits)].dropna()
    share = (changes == 0).mean()
    if not (habits.step and share >= _COARSE):
        return ""
    fact = (
        f"The marker is rounded to steps of about {habits.step:.2g}, so {share:.0%} of the "
        "readings equal the one before."
    )
    if are_handled:
        return f"{fact} They all count, and no one's scatter is taken to be under the rounding."
    return f"{fact} This model takes them as exact. {_REMEDY} allow for it."
