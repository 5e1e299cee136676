"""The decisions behind a fit's finding. ``wording`` and ``cautions`` put them into sentences."""

from enum import Enum, auto
from itertools import product

import numpy as np
import pandas as pd

from tbwiv_core.common.codes import Caution
from tbwiv_core.exploration.misfit import FAR_MORE
from tbwiv_core.fits.fit import Fit
from tbwiv_core.fits.identification import has_no_spread, has_weak_curvature
from tbwiv_core.model.hazard.term import Feature, Link

_PRIOR_SHARE = 0.25
_PRIOR_SHARE_PER_SD = 0.5  # that prior is meant to inform, and then shrinks by a quarter
_FALSE_ALARMS = 0.05  # the share of fits in which some ratio may seem to change by chance


class Showing(Enum):
    """What a fit shows about its main term."""

    NOT_IDENTIFIED = auto()
    DOUBTFUL = auto()
    MISFIT_AS_SCATTER = auto()
    CANNOT_TELL = auto()
    NO_CLEAR_LINK = auto()
    HIGHER_RISK = auto()
    LOWER_RISK = auto()


def showing_of(fit: Fit) -> Showing:
    if fit.unidentified:
        return Showing.NOT_IDENTIFIED
    if fit.convergence.problems:
        return Showing.DOUBTFUL
    name = main_term(fit)
    if fit.model.terms[name].feature == Feature.NOISE and fit.excess_noise > FAR_MORE:
        return Showing.MISFIT_AS_SCATTER
    if why_unsettled(fit, name):
        return Showing.CANNOT_TELL
    _, lower, upper = fit.hazard_ratios.loc[[f"alpha_{name}"]].to_numpy()[0]
    if lower > 1:
        return Showing.HIGHER_RISK
    if upper < 1:
        return Showing.LOWER_RISK
    return Showing.CANNOT_TELL if is_pulled_by_prior(fit, name) else Showing.NO_CLEAR_LINK


def variability_terms(fit: Fit) -> list[str]:
    """Return the names of the hazard's terms that measure curvature or scatter."""
    return [name for name, term in fit.model.terms.items() if term.feature != Feature.LINEAR]


def main_term(fit: Fit) -> str:
    """Return the term that the finding is about: the first of variability, or else the first."""
    return next(iter([*variability_terms(fit), *fit.model.terms]))


def name_of_term(fit: Fit, name: str) -> str:
    """Return what a sentence calls this term. The only term of variability is just that."""
    if name == "level":
        return "average trend in the level" if fit.model.spline.size else "level"
    if variability_terms(fit) == [name]:
        return "variability"
    return "curvature" if name == "wiv" else fit.model.terms[name].label


def why_unsettled(fit: Fit, name: str) -> Caution | None:
    """Return why the data cannot settle the association with this term, if they cannot."""
    if name not in variability_terms(fit) or fit.unidentified:  # which its finding says already
        return None
    if not fit.is_estimated(f"alpha_{name}"):
        return Caution.EVEN_SCATTER
    if name == "wiv" and fit.convergence.problems and not fit.checks and _changes_sides(fit):
        return Caution.OPPOSITE_SIGNS
    if has_no_spread(fit.parameters["sd"][f"alpha_{name}_per_sd"], fit.cohort.counts["events"]):
        return Caution.NO_SPREAD
    if fit.model.terms[name].feature == Feature.ROOT and has_weak_curvature(fit.cohort):
        return Caution.WEAK_CURVATURE
    return None


def _changes_sides(fit: Fit) -> bool:
    """Whether α₂ is mostly above 0 in one chain, or fifth of a long one, and below in another."""
    chains = fit.inference_data.posterior["alpha_wiv"].to_numpy()
    parts = np.array_split(chains, 5 if fit.iterations_per_draw > 1 else 1, axis=1)
    lower, upper = np.hstack([np.quantile(part, [0.25, 0.75], axis=1) for part in parts])
    return bool(lower.max() > 0 > upper.min())


def leans_on_prior(fit: Fit) -> bool:
    """Whether the prior pulls the association with variability that is in its finding."""
    return any(is_pulled_by_prior(fit, name) for name in variability_terms(fit)[:1])


def is_pulled_by_prior(fit: Fit, name: str) -> bool:
    if name == "level" or fit.model.terms[name].link == Link.SPLINE:
        return False
    limit = _PRIOR_SHARE_PER_SD if fit.model.learned else _PRIOR_SHARE
    return fit.is_estimated(f"alpha_{name}") and share_of_prior(fit, name) > limit


def share_of_prior(fit: Fit, name: str) -> float:
    """Return the posterior SD of this term's association, over its prior SD."""
    place = fit.model.places[name].start
    return float(fit.draws.alpha[:, place].std() / fit.model.alpha_prior_sds[place])


def changing_ratios(fit: Fit) -> pd.DataFrame:
    """Return the tests of proportional hazards that fail by Bonferroni's margin."""
    tests = fit.proportional_hazards
    return tests[:0] if fit.is_doubtful else tests[tests["p"] * len(tests) < _FALSE_ALARMS]


def clear_competing_links(fit: Fit) -> list[tuple[str, str]]:
    """Return the status and the term of each clear link of variability with a competing event."""
    links = []
    for status, name in product(fit.cohort.columns.competing_names, variability_terms(fit)):
        _, lower, upper = fit.hazard_ratios.loc[[f"{status}:alpha_{name}_per_sd"]].to_numpy()[0]
        if not (fit.is_doubtful or why_unsettled(fit, name) or lower < 1 < upper):
            links.append((status, name))
    return links
