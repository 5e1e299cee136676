"""What can be said of the paper's comparison before it is started."""

import math

from threadpoolctl import threadpool_limits

from tbwiv_core.common.system import usable_cores
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.fits.identification import TIMES_FOR_CURVATURE, has_few_times
from tbwiv_core.fits.scheduling import budget_for
from tbwiv_core.model.kinds import Kind
from tbwiv_core.verdicts.evidence import Evidence
from tbwiv_core.verdicts.readings import Readings
from tbwiv_core.verdicts.steps import base_model_for

_POOR_RELIABILITY = 0.3
# The core seconds a subject that a table takes if few models need sampling, and if many do. They
# are about the quartiles of the real studies in docs/performance.md, and doubled for a laptop.
_QUICK_PACE, _SLOW_PACE = 0.2, 0.9


def curvature_reliability(cohort: Cohort) -> float:
    """Return the share of the differences in curvature that past visits explain, or NaN."""
    with threadpool_limits(1):
        evidence = Evidence(Readings(cohort), base_model_for(cohort.columns))
        return evidence.detectability(Kind.CURVATURE).reliability


def how_well_measured(cohort: Cohort, reliability: float) -> str:
    """Say in a sentence how well the visits measure curvature, given ``curvature_reliability``."""
    if has_few_times(cohort):
        return (
            f"With visits at fewer than {TIMES_FOR_CURVATURE} distinct times, the models with "
            "curvature will not be identified."
        )
    if math.isnan(reliability):
        return "Most subjects have too few visits to measure their curvature."
    measured = f"These visits measure about {reliability:.0%} of how subjects differ in curvature"
    if reliability < _POOR_RELIABILITY:
        return f"{measured}, so some models may not be identified."
    return f"{measured}."


def how_long(cohort: Cohort) -> str:
    """Say how long the comparison should take on this computer, and when it will stop."""
    budget = budget_for(cohort)
    subjects_per_core = len(cohort.subjects) / min(usable_cores(), 8)
    least = _duration(min(_QUICK_PACE * subjects_per_core, budget))
    most = _duration(min(_SLOW_PACE * subjects_per_core, budget))
    expected = least if least == most else f"{least} to {most}"
    return f"Expect about {expected}. It stops after {_duration(budget)}, and you can then go on."


def _duration(seconds: float) -> str:
    """Return a time as text, to the nearest ten seconds if it is short, and else in minutes."""
    if seconds < 90:
        return f"{10 * max(1, round(seconds / 10))} s"
    return f"{round(seconds / 60)} min"
