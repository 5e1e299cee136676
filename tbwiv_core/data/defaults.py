"""Round, sensible values for the controls to start from."""

import math

import numpy as np
import pandas as pd

from tbwiv_core.data.cohort.cohort import Cohort


def time_step(cohort: Cohort) -> float:
    """Return a slider's step: the power of ten that cuts follow-up into 50 to 500 steps."""
    return 10.0 ** math.floor(math.log10((cohort.domain[1] - cohort.origin) / 50))


def usual_window(cohort: Cohort) -> float:
    """Return a round window: a fifth of the median time followed, or the usual gap if longer.

    A longer window would be the cumulative definition for most subjects. A shorter one would hold
    less than one gap between visits, and so be the current curvature.
    """
    subjects, visits = cohort.subjects, cohort.visits
    if cohort.columns.exposure_until is None:
        followed = float((subjects["followup"] - subjects["entry"]).median())
    else:
        followed = cohort.curve_domain[1] - cohort.origin
    gaps = visits.groupby("subject")["time"].diff()
    usual_gap = gaps[gaps > 0].median()
    return _round_figure(float(np.fmax(followed / 5, usual_gap)))


def _round_figure(value: float) -> float:
    """Return the nearest, by ratio, of 1, 2 and 5 times a power of ten."""
    power = math.floor(math.log10(value))
    figures = [float(f"{digit}e{power}") for digit in (1, 2, 5, 10)]
    return min(figures, key=lambda figure: abs(math.log(figure / value)))


def usual_wiv(exposure_until: float | None) -> str:
    """Return the default definition of WIV, which is cumulative under an exposure window."""
    return "current" if exposure_until is None else "cumulative"


def usual_times(cohort: Cohort) -> tuple[float, float]:
    """Return a forecast's default landmark and horizon.

    The landmark is a time that two thirds of the subjects outlast, and the horizon is a fifth of
    follow-up later. Under an exposure window, they are its end and halfway from there to the last
    exit.
    """
    if (window_end := cohort.columns.exposure_until) is not None:
        landmark = max(window_end, float(cohort.subjects["entry"].min()))
        return landmark, (landmark + cohort.domain[1]) / 2
    span = cohort.domain[1] - cohort.origin
    digits = -math.floor(math.log10(span / 5))
    landmark = round(float(cohort.subjects["followup"].quantile(1 / 3)), digits)
    horizon = round(landmark + span / 5, digits)
    if cohort.origin < landmark < horizon <= cohort.domain[1]:
        return landmark, horizon
    return cohort.origin + span / 3, cohort.origin + 2 * span / 3


def rounded_up(cohort: Cohort, time: float) -> float:
    """Return the next time that has only one digit more than a slider's steps."""
    step = time_step(cohort) / 10
    return max(time, round(math.ceil(round(time / step, 6)) * step, 12))


def landmarks_for(
    cohort: Cohort, first: float, last: float, usual: float
) -> tuple[list[float], float]:
    """Return the landmarks on offer from ``first`` to ``last``, and the default one.

    The default is ``usual``, which is a subject's last reading, if a forecast can start there.
    """
    if cohort.columns.exposure_until is not None:
        first = usual = usual_times(cohort)[0]
    first = max(first, cohort.risk_start)
    last = max(first, min(last, cohort.domain[1] - time_step(cohort)))
    default = min(rounded_up(cohort, max(usual, first)), last)
    others = [time for time in steps_between(cohort, first, last) if f"{time:g}" != f"{default:g}"]
    return sorted([default, *others]), default


def round_times(first: float, last: float, most_steps: int) -> list[float]:
    """Return the times from ``first`` to ``last``, in steps of 1, 2 or 5 times a power of ten."""
    steps = np.array([1, 2, 5, 10]) * 10 ** np.floor(np.log10((last - first) / most_steps))
    step = steps[(last - first) / steps <= most_steps][0]
    multiples = np.arange(np.ceil(first / step), np.floor(last / step) + 1)
    return [float(f"{step * multiple:.12g}") for multiple in multiples]


def steps_between(cohort: Cohort, first: float, last: float) -> list[float]:
    """Return a slider's times from ``first`` to ``last``, or ``first`` alone if there are none."""
    step = time_step(cohort)
    digits = -round(math.log10(step))
    multiples = range(math.floor(first / step), int(last / step) + 2)
    grid = (round(multiple * step, digits) for multiple in multiples)
    return [time for time in grid if first <= time <= last] or [first]


def made_up_visits(cohort: Cohort) -> pd.DataFrame:
    """Return three plausible visits for the user to type over, with readings not logged."""
    columns = cohort.columns
    step = time_step(cohort)
    has_window = columns.exposure_until is not None
    first = cohort.origin if has_window else cohort.subjects["entry"].quantile(0.25)
    times = np.linspace(first, usual_times(cohort)[0], 3)
    readings = cohort.visits["marker"].quantile([0.45, 0.55, 0.5]).to_numpy()
    if columns.log:
        readings = np.exp(readings) - columns.log_shift
    times = (np.ceil(times / step - 1e-9) * step).round(10).clip(max=cohort.curve_domain[1])
    return pd.DataFrame({"time": times, "marker": [float(f"{value:.3g}") for value in readings]})
