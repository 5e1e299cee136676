"""Advice on data and models, from section 6 of the paper and from docs/validation.md."""

import numpy as np

from tbwiv_core.data.cohort import Cohort
from tbwiv_core.data.doubts.times import UNSEEN
from tbwiv_core.model.guards import too_small
from tbwiv_core.model.hazard.wiv import WIVS
from tbwiv_core.model.spec import ModelSpec

_EVENTS_PER_TERM = 10
_TIMES_FOR_CURVATURE = 7

CUMULATIVE_ADVICE = (
    "Under cumulative curvature, a converged fit can show the sign of the association, but not its "
    "size: that is biased under every approach of the paper's. For the size, fit Adaptive FPCA, "
    "which was nearly unbiased in TB-WIV's simulations."
)
RSPLINE_ADVICE = (
    "The paper advises against R-splines: the result hangs on the knots, and even its sign can "
    "be wrong."
)


def data_warnings(cohort: Cohort) -> list[str]:
    """What to know before fitting anything."""
    if reason := too_small(cohort):
        return list(filter(None, [late_start(cohort), reason]))
    return list(filter(None, [late_start(cohort), few_events(cohort), weak_curvature(cohort)]))


def late_start(cohort: Cohort) -> str | None:
    """Ages, calendar years and a spreadsheet's day numbers all begin far from zero."""
    first, last = cohort.visits["time"].min(), cohort.domain[1]
    if any(notice.reason.startswith(UNSEEN) for notice in cohort.notices):
        return None  # it has been said
    if cohort.columns.has_entry or first - cohort.origin < (last - cohort.origin) / 2:
        return None
    return (
        f"Everyone counts as at risk from {cohort.origin:g}, but the first visit is at {first:g}. "
        "If the times are ages or calendar times, give an entry time. If they are a "
        "spreadsheet's day numbers, save them as dates."
    )


def few_events(cohort: Cohort, associations: int = 2) -> str | None:
    events, terms = cohort.counts["events"], cohort.hazard_covariates.shape[1] + associations
    if events >= _EVENTS_PER_TERM * terms:
        return None
    return (
        f"There are only {events} events for up to {terms} terms in the hazard. With fewer than "
        f"{_EVENTS_PER_TERM} events a term, estimates are unstable and lean on the priors."
    )


def weak_curvature(cohort: Cohort) -> str | None:
    """Why the visits can barely identify curvature, if that is so."""
    distinct = cohort.visits["time"].nunique()
    per_subject = cohort.visits.groupby("subject")["time"].nunique()
    if distinct < _TIMES_FOR_CURVATURE:
        cause = f"there are only {distinct} distinct visit times"
    elif (share := np.mean(per_subject >= 4)) < 0.2:
        cause = f"only {share:.0%} of the subjects have four visits or more"
    else:
        return None
    return (
        f"These data can barely identify curvature: {cause}. An association with variability "
        "would rest mostly on the model's assumptions."
    )


def recommended_approach(cohort: Cohort) -> tuple[str, str]:
    """The paper's choice for current curvature, and why."""
    if cohort.has_delayed_entry:
        return (
            "fpca",
            "These data have delayed entry, so for current curvature the paper advises FPCA. "
            "Adaptive FPCA did at least as well there in TB-WIV's simulations.",
        )
    return (
        "pspline",
        "These data have no delayed entry, so for current curvature the paper advises P-splines.",
    )


def model_advice(cohort: Cohort, spec: ModelSpec) -> list[str]:
    """What simulations, the paper's and ours, say about reading this model."""
    is_adaptive, has_curvature = spec.approach == "adaptive", WIVS[spec.wiv].measures == "curvature"
    advice = {
        CUMULATIVE_ADVICE: spec.wiv == "cumulative" and not is_adaptive,
        "Adaptive FPCA is TB-WIV's extension, and not in the paper. It takes the finest bends that "
        "the visits support, and counts finer ones as noise. So with few visits a subject, this is "
        "an association with slow bends only.": is_adaptive and has_curvature,
        "Weighted curvature behaves like current curvature if its scale is short, and like "
        "cumulative curvature, whose size is biased, if it is long.": (
            spec.wiv == "weighted" and not is_adaptive
        ),
        "Residual variability mixes real fluctuation with measurement error.": spec.wiv
        == "residual",
        "Scatter mixes measurement error with any fluctuation too quick for the trajectory to "
        "follow.": bool(spec.scatter_terms),
        RSPLINE_ADVICE: spec.approach == "rspline",
        "With delayed entry and yearly visits, P-splines understated the association with "
        "curvature in simulations, and often found a protective one where there was none. Check it "
        "with FPCA or Adaptive FPCA.": (
            spec.approach == "pspline" and has_curvature and cohort.has_delayed_entry
        ),
        "SMRE gives every subject the same shape of bend. Where that is untrue, it overstates the "
        "noise and understates the association with curvature.": spec.approach == "smre",
    }
    return [text for text, applies in advice.items() if applies]
