"""One model's hazard ratios for curvature and scatter, by a normal approximation."""

from collections.abc import Callable
from typing import NamedTuple

from tbwiv_core.analysis.spread import term_sds
from tbwiv_core.data.cohort import Cohort
from tbwiv_core.judging.plan import KINDS
from tbwiv_core.judging.ratio import Ratio
from tbwiv_core.model.design import Design
from tbwiv_core.model.joint import JointModel

_EVENT_TIMES = 20
_MOSTLY_PRIOR = 0.5  # a posterior SD's share of the prior's


class Estimate(NamedTuple):
    """``sd`` is the size of one SD, in the user's units."""

    ratio: Ratio
    sd: float


def estimates(
    cohort: Cohort, model: JointModel, seed: int, cores: int, tick: Callable[[], None]
) -> dict[str, Estimate]:
    """By kind. One is missing if the mode was not found, or if the data add little to the prior."""
    from tbwiv_core.engines.laplace.normal import normal_approximation  # slow to import

    design = Design.of(cohort, model)
    normal = normal_approximation(design, seed, cores, tick)
    if not normal.is_settled:  # unlucky points in the subjects' integrals can lead the climb astray
        normal = normal_approximation(design, seed + 1, cores, tick)
    if not normal.is_settled:
        return {}
    sds, found = term_sds(cohort, design, normal.draws, most_times=_EVENT_TIMES), {}
    for kind, term in KINDS.items():
        if term in model.terms:
            place, sd = model.places[term].start, float(sds[term].mean())
            alpha, error = normal.draws.alpha[0, place], normal.alpha_sd[place]
            if error < _MOSTLY_PRIOR * model.alpha_prior_sds[place]:
                found[kind] = Estimate(Ratio.of(alpha * sd, error * sd), sd * model.unit(term))
    return found
