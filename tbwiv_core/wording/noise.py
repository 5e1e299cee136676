"""What was learned of a study's noise, in plain sentences."""

import numpy as np

from tbwiv_core.common.text import listed
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.exploration.noise import lasting, level_factor, size_by_time
from tbwiv_core.model.noise.learned import Learned
from tbwiv_core.model.noise.subjects import WILD

_PLAIN_FACTOR = 1.25

METHOD = (
    "Each subject had their own residual SD, log-normal between subjects, times a pattern that was "
    "learned from the readings alone. Its log variance was additive in time, the level, the "
    "covariates, the visit's rank and its number of readings, and successive errors could have a "
    "correlation that faded with the gap. So scatter means scatter beyond what is usual for that "
    "time, level and covariates. Readings at one visit were averaged, any that seemed carried "
    "forward were left out, and any at a floor or ceiling were treated as censored. Residuals "
    f"beyond {WILD:g} SDs were weighted down to that size."
)


def noise_in_words(cohort: Cohort, learned: Learned) -> str:
    by_time = size_by_time(cohort, learned)["sd"]
    late, early = (
        by_time.iloc[-len(by_time) // 4 :].mean(),
        by_time.iloc[: len(by_time) // 10 + 1].mean(),
    )
    parts = [
        _change(late / early, "time", "late on", "at first"),
        _change(level_factor(learned), "the level", "at high levels", "at low levels"),
    ]
    if half_life := lasting(cohort, learned):
        memory = (
            f"Close readings share up to {learned.pattern.share:.0%} of an error, and half of that "
            f"fades in about {half_life:.2g} {cohort.labels.time_units}."
        )
    else:
        memory = "There is no sign that an error lasts to the next visit."
    differ = (
        "Beyond that, a subject who is one SD noisier than the next scatters "
        f"{np.exp(learned.spread):.1f} times as much."
        if learned.subjects_differ
        else "Beyond that, these readings show no difference between subjects in scatter."
    )
    return f"The noise {listed(parts)}. {differ} {memory}"


def _change(factor: float, what: str, at_end: str, at_start: str) -> str:
    if max(factor, 1 / factor) < _PLAIN_FACTOR:
        return f"hardly changes with {what}"
    return f"is {times_as_large(factor, at_end, at_start)}"


def times_as_large(factor: float, at_end: str, at_start: str) -> str:
    larger, smaller = (at_end, at_start) if factor > 1 else (at_start, at_end)
    return f"{max(factor, 1 / factor):.1f} times as large {larger} as {smaller}"
