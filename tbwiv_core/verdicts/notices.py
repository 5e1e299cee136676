"""What a reader of a verdict should know about the study behind it."""

from collections.abc import Collection

from tbwiv_core.common.text import a_few, agreeing, counted, listed
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.model.noise.notices import habit_notices
from tbwiv_core.verdicts.readings import LEAST_VISITS, Readings
from tbwiv_core.verdicts.simple import MEASURES
from tbwiv_core.wording.data_warnings import few_events, late_start
from tbwiv_core.wording.noise import scatter_with_level
from tbwiv_core.wording.outcomes import cause_specific
from tbwiv_core.wording.window import extrapolation

EARLIER_RULE = (
    "This verdict was made by an earlier rule, which took each subject's noise to be even and had "
    "no second method. Real readings could fool it. Get the verdict again before you report it."
)
_ASSOCIATIONS = 9  # in the model with all the rivals
_MOST_LISTED = 20


def of_readings(readings: Readings, log_shift: float | None) -> list[str]:
    """Whatever the outcome."""
    found = habit_notices(readings.cohort, are_handled=True)
    if log_shift is not None:
        shift = f", after adding {log_shift:g}" if log_shift else ""
        found.append(
            "The marker is skewed, and scatters more where it is higher, so its variability would "
            f"stand in for its level. The verdict is therefore for its log{shift}."
        )
    if readings.span_times(LEAST_VISITS):
        found += filter(
            None, [scatter_with_level(readings.learned), outlying(len(readings.outliers))]
        )
    return found


def outlying(count: int) -> str:
    if not count:
        return ""
    return (
        f"{counted(count, 'reading')} {agreeing(count, 'lies', 'lie')} far from the subject's own "
        f"curve. Check {agreeing(count, 'it', 'them')} for errors. Such a reading is "
        "given less weight."
    )


def which_outliers(outliers: list[str]) -> list[str]:
    return [f"Outlying: {a_few(outliers, _MOST_LISTED)}."] if outliers else []


def of_outcome(cohort: Cohort, was_fitted: bool) -> list[str]:
    few = few_events(cohort, _ASSOCIATIONS) if was_fitted else None
    return list(
        filter(None, [late_start(cohort), extrapolation(cohort), few, cause_specific(cohort)])
    )


def missing(simple: Collection[str]) -> list[str]:
    if not (names := [name for name in MEASURES if name not in simple]):
        return []
    why = "a marker with a positive mean" if names == ["CV", "VIM"] else "more readings and events"
    return [f"There is no Cox model for {listed(names)}: that needs {why}."]
