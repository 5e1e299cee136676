"""What was learned of a study's noise, in plain sentences."""

import numpy as np

from tbwiv_core.common.text import listed
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.exploration.noise import correlation_half_life, level_factor, size_by_time
from tbwiv_core.model.noise.learned import LearnedModel
from tbwiv_core.model.noise.subjects import WILD

_NOTABLE_FACTOR = 1.25  # by less than this, the noise "hardly changes"

METHOD = (
    "Each subject had their own residual SD, log-normal between subjects, times a pattern that was "
    "learned from the readings alone. Its log variance was additive in time, the level, the "
    "covariates, the visit's rank and its number of readings, and successive errors could have a "
    "correlation that faded with the gap. So scatter means scatter beyond what is usual for that "
    "time, level and covariates. Readings at one visit were averaged, any that seemed carried "
    "forward were left out, and any at a floor or ceiling were treated as censored. Residuals "
    f"beyond {WILD:g} SDs were weighted down to that size."
)


def noise_in_words(cohort: Cohort, learned: LearnedModel) -> str:
    """Say how the noise changes with time and level, differs between subjects, and lasts."""
    sd_by_time = size_by_time(cohort, learned)["sd"]
    early = sd_by_time.iloc[: len(sd_by_time) // 10 + 1].mean()
    late = sd_by_time.iloc[-len(sd_by_time) // 4 :].mean()
    changes = [
        _change_in_words(late / early, "time", "late on", "at first"),
        _change_in_words(level_factor(learned), "the level", "at high levels", "at low levels"),
    ]
    spread = _spread_sentence(learned)
    memory = _memory_sentence(cohort, learned)
    return f"The noise {listed(changes)}. {spread} {memory}"


def _spread_sentence(learned: LearnedModel) -> str:
    """Say how far subjects differ in scatter, beyond the learned pattern."""
    if not learned.subjects_differ:
        return "Beyond that, these readings show no difference between subjects in scatter."
    return (
        "Beyond that, a subject who is one SD noisier than the next scatters "
        f"{np.exp(learned.spread):.1f} times as much."
    )


def _memory_sentence(cohort: Cohort, learned: LearnedModel) -> str:
    """Say how much of an error lasts from one reading to the next, and for how long."""
    half_life = correlation_half_life(cohort, learned)
    if not half_life:
        return "There is no sign that an error lasts to the next visit."
    return (
        f"Close readings share up to {learned.pattern.share:.0%} of an error, and half of that "
        f"fades in about {half_life:.2g} {cohort.labels.time_units}."
    )


def _change_in_words(factor: float, what: str, at_end: str, at_start: str) -> str:
    """Return the words after "The noise", for a change by this factor over ``what``."""
    if max(factor, 1 / factor) < _NOTABLE_FACTOR:
        return f"hardly changes with {what}"
    return f"is {times_as_large(factor, at_end, at_start)}"


def times_as_large(factor: float, at_end: str, at_start: str) -> str:
    """Return words such as ``1.5 times as large late on as at first``, with the larger end first.

    ``factor`` is the size at the end over that at the start.
    """
    larger, smaller = (at_end, at_start) if factor > 1 else (at_start, at_end)
    return f"{max(factor, 1 / factor):.1f} times as large {larger} as {smaller}"
