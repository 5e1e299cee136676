"""The chance that a study gets a given grade, from its steps' estimates and standard errors.

A less precise step's estimate is taken to be a more precise one's, plus an independent error. That
is how an efficient estimator stands to any other unbiased one (Hausman 1978).
"""

import math
from collections.abc import Mapping
from functools import cache

import numpy as np
from scipy.special import ndtri
from scipy.stats import qmc

from tbwiv_core.common.arrays import Bools, Floats
from tbwiv_core.model.kinds import Kind
from tbwiv_core.verdicts import rule
from tbwiv_core.verdicts.ratio import Ratio
from tbwiv_core.verdicts.steps import ADJUSTED, ALONE, MARKS, PAST_ADJUSTED, STEPS, Step

_DRAWS, _DRAWS_FOR_A_GRADE = 2048, 128
_GROWTHS = 1.2 ** np.arange(1, 20)  # of a study, up to about thirtyfold
_PROBABLY = 2 / 3


def draw_errors(errors: Mapping[Step, float], draws: int = _DRAWS) -> dict[Step, Floats]:
    """Draw the steps' errors of estimation, given their standard errors. The draws are fixed."""
    steps = sorted(errors, key=errors.__getitem__)
    added_variances = np.diff([errors[step] ** 2 for step in steps], prepend=0)
    increments = _normal_points()[:draws, : len(steps)] * np.sqrt(added_variances)
    return dict(zip(steps, increments.cumsum(axis=1).T, strict=True))


@cache
def _normal_points() -> Floats:
    """Return fixed quasi-random standard normals, as (draw, step)."""
    return ndtri(qmc.Sobol(len(STEPS), rng=0).random(_DRAWS))


def are_robust(kind: str, log_ratios: Mapping[Step, Floats], errors: Mapping[Step, float]) -> Bools:
    """Apply ``rule.is_robust`` to many draws at once, and ask that the ratio be above 1."""
    robust = np.ones(len(log_ratios[ALONE]), bool)
    for step, mark in MARKS[kind].items():
        share_left = log_ratios[step] / log_ratios[ALONE]
        holds = log_ratios[step] / errors[step] > mark
        if step.lagged:
            holds &= share_left >= rule.LEAST_SHARE_LAGGED
        elif kind == Kind.CURVATURE and step == ADJUSTED:
            holds &= share_left >= rule.LEAST_SHARE_KEPT
        elif kind == Kind.CURVATURE and step == PAST_ADJUSTED:
            holds |= log_ratios[ADJUSTED] / log_ratios[ALONE] >= rule.UNTOUCHED_SHARE
        robust &= holds
    return robust


def growth_to_settle(kind: str, ratios: rule.Ratios) -> float | None:
    """Return by what factor an undetermined study must grow, to be graded two times in three.

    This is predictive power: the truth is drawn from today's estimates, and the larger study
    includes today's subjects. The factor is None if thirtyfold would not do.
    """
    today = {step: ratios(step) for step in STEPS if step in (*MARKS[kind], PAST_ADJUSTED)}
    today = {step: ratio for step, ratio in today.items() if ratio.exists}
    for growth in _GROWTHS:
        if _chance_of_a_grade(kind, today, growth) >= _PROBABLY:
            return float(growth)
    return None


def _chance_of_a_grade(kind: str, today: Mapping[Step, Ratio], growth: float) -> float:
    """Return the chance that a study ``growth`` times as large is not undetermined."""
    errors = {step: ratio.error for step, ratio in today.items()}
    moves = draw_errors(errors, _DRAWS_FOR_A_GRADE)
    settled = 0
    for draw in range(_DRAWS_FOR_A_GRADE):
        later = dict.fromkeys(STEPS, Ratio())
        for step, ratio in today.items():
            log_ratio = math.log(ratio.ratio) + moves[step][draw] * math.sqrt(1 - 1 / growth)
            later[step] = Ratio.of(log_ratio, errors[step] / math.sqrt(growth))
        settled += rule.grade(kind, later.__getitem__) != rule.Grade.UNDETERMINED
    return settled / _DRAWS_FOR_A_GRADE
