"""Notices of how the readings were taken, and of what a model does about it."""

import numpy as np

from tbwiv_core.common.codes import Caution, Failure
from tbwiv_core.common.errors import FitFailure
from tbwiv_core.common.notices import Notice, Remedy
from tbwiv_core.common.text import agreeing, counted
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.model.noise.habits import Habits

_WORTH_NAMING = 0.01  # of the visits, with several readings
_COARSE = 0.2  # of the readings, that equal the one before
_LEAST_STUCK = 4  # visits
_REMEDY = "The verdict and the learned noise"


def habit_notices(cohort: Cohort, *, are_handled: bool) -> list[Notice]:
    """They ``are_handled`` in the verdict and under the learned noise."""
    habits = Habits.of(cohort)
    checks = {
        Caution.SEVERAL_READINGS: _several,
        Caution.CARRIED_FORWARD: _carried,
        Caution.FLOOR_OR_CEILING: _limits,
        Caution.CENSORED_READINGS: _censored,
        Caution.SAME_FIRST_READINGS: _same_first,
        Caution.ROUNDED_READINGS: _rounded,
    }
    facts = {code: check(cohort, habits, are_handled) for code, check in checks.items()}
    return [Notice(code, fact) for code, fact in facts.items() if fact]


def carried_forward(cohort: Cohort) -> Notice | None:
    """Name any copies among the readings, before a model has been chosen."""
    if not (seen := _copies_seen(cohort, Habits.of(cohort))):
        return None
    return Notice(Caution.CARRIED_FORWARD, f"{seen} {_REMEDY} leave them out.")


def steady_subjects(cohort: Cohort) -> FitFailure | None:
    """Return the failure of a σ_i for each subject, if some subjects' readings never change."""
    readings = cohort.visits.groupby("subject")["marker"]
    if not (count := int(np.sum((readings.nunique() == 1) & (readings.size() >= _LEAST_STUCK)))):
        return None
    cause = (
        f"{counted(count, 'subject')} with {_LEAST_STUCK} or more readings "
        f"{agreeing(count, 'has', 'have')} the same value every time, so a residual SD of their "
        "own runs to 0."
    )
    limits = _limits_seen(cohort, Habits.of(cohort))
    way_on = "The learned noise allows for this, and gives an estimate"
    remedy = Remedy("Use the learned noise", "noise", "learned")
    sentences = filter(None, [cause, limits, way_on])
    return FitFailure(" ".join(sentences), Failure.STEADY_SUBJECTS, [remedy])


def _several(cohort: Cohort, habits: Habits, are_handled: bool) -> str:
    has_several = habits.merged(cohort.visits)["readings"] > 1
    if not has_several.sum() or (has_several.mean() < _WORTH_NAMING and not are_handled):
        return ""
    count = int(has_several.sum())
    seen = f"{counted(count, 'visit')} {agreeing(count, 'has', 'have')} several readings."
    if are_handled:
        return f"{seen} Each visit counts once, by its mean."
    return (
        f"{seen} This model counts each as a visit, which hides scatter and can turn it into "
        f"curvature. {_REMEDY} use each visit's mean."
    )


def _copies_seen(cohort: Cohort, habits: Habits) -> str:
    if not habits.carries_forward:
        return ""
    copies = habits.copies(habits.merged(cohort.visits))
    return (
        f"{counted(int(copies.sum()), 'reading')} ({copies.mean():.0%}) equal the one before, far "
        "more than rounding explains, so they seem to be carried forward."
    )


def _carried(cohort: Cohort, habits: Habits, are_handled: bool) -> str:
    if not (seen := _copies_seen(cohort, habits)):
        return ""
    if are_handled:
        return f"{seen} They are not counted as readings."
    return (
        f"{seen} This model counts them, so those subjects look steady. {_REMEDY} leave them out."
    )


def _limits(cohort: Cohort, habits: Habits, are_handled: bool) -> str:
    if not (seen := _limits_seen(cohort, habits)):
        return ""
    if are_handled:
        return f"{seen} Such a reading is taken to mean that value or beyond."
    return f"{seen} Taken as exact, they make those subjects look steady. {_REMEDY} allow for it."


def _limits_seen(cohort: Cohort, habits: Habits) -> str:
    visits, columns, found = cohort.visits, cohort.columns, []
    for name, end, value in (
        ("floor", "lowest", habits.floor),
        ("ceiling", "highest", habits.ceiling),
    ):
        if value is None:
            continue
        is_there = (visits["marker"] == value).groupby(visits["subject"])
        stuck = int(np.sum(is_there.all() & (is_there.size() >= _LEAST_STUCK)))
        recorded = round(np.exp(value) - columns.log_shift, 12) if columns.log else value
        never = (
            f", and {counted(stuck, 'subject')} with {_LEAST_STUCK} or more visits never "
            f"{agreeing(stuck, 'leaves', 'leave')} it"
        )
        found.append(
            f"The marker has a {name}: {is_there.sum().sum() / len(visits):.0%} of the readings "
            f"are at its {end} value, {recorded:g}{never if stuck else ''}."
        )
    return " ".join(found)


def _censored(cohort: Cohort, habits: Habits, are_handled: bool) -> str:
    if not (count := int(np.count_nonzero(cohort.visits.get("limit", 0)))):
        return ""
    seen = (
        f"{counted(count, 'reading')} ({count / len(cohort.visits):.0%}) "
        f"{agreeing(count, 'is', 'are')} known only to be beyond a limit."
    )
    if are_handled:
        return f"{seen} Each is censored at its own limit."
    return (
        f"{seen} This model cannot censor, so it takes the limit itself, which makes those "
        f"subjects look steady. {_REMEDY} censor them."
    )


def _same_first(cohort: Cohort, habits: Habits, are_handled: bool) -> str:
    if not habits.same_first:
        return ""
    value, columns = cohort.visits.groupby("subject")["marker"].first().median(), cohort.columns
    recorded = round(np.exp(value) - columns.log_shift, 12) if columns.log else value
    seen = (
        f"All or nearly all of the first readings are {recorded:g}, as with a change from "
        "baseline, so they are not measurements."
    )
    if are_handled:
        return f"{seen} They are left out, unless a subject has no other."
    return f"{seen} This model gives them the usual noise. {_REMEDY} leave them out."


def _rounded(cohort: Cohort, habits: Habits, are_handled: bool) -> str:
    visits = habits.visits(cohort)
    changes = visits.groupby("subject")["marker"].diff()[~habits.at_limit(visits)].dropna()
    if not (habits.step and (share := (changes == 0).mean()) >= _COARSE):
        return ""
    seen = (
        f"The marker is rounded to steps of about {habits.step:.2g}, so {share:.0%} of the "
        "readings equal the one before."
    )
    if are_handled:
        return f"{seen} They all count, and no one's scatter is taken to be under the rounding."
    return f"{seen} This model takes them as exact. {_REMEDY} allow for it."
