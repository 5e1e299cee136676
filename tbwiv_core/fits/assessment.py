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

_PRIOR_SHARE = 0.25  # the posterior SD over the prior's, above which the prior pulls the estimate
_PRIOR_SHARE_PER_SD = 0.5  # that prior is meant to inform, and then shrinks by a quarter
_FALSE_ALARMS = 0.05  # the share of fits in which some ratio may seem to change by chance


class FindingKind(Enum):
    """The kinds of thing that a fit can show about its main term. Each has its own headline."""

    NOT_IDENTIFIED = auto()
    DOUBTFUL = auto()  # the fit failed its checks
    MISFIT_AS_SCATTER = auto()  # what FPCA misses of the trajectories passes for scatter
    CANNOT_TELL = auto()
    NO_CLEAR_LINK = auto()
    HIGHER_RISK = auto()
    LOWER_RISK = auto()


def finding_kind(fit: Fit) -> FindingKind:
    """Return what this fit shows about its main term. Any ground for doubt comes first."""
    if fit.unidentified:
        return FindingKind.NOT_IDENTIFIED
    if fit.convergence.problems:
        return FindingKind.DOUBTFUL
    name = main_term(fit)
    if fit.model.terms[name].feature == Feature.NOISE and fit.excess_noise > FAR_MORE:
        return FindingKind.MISFIT_AS_SCATTER
    if why_unsettled(fit, name):
        return FindingKind.CANNOT_TELL
    _, lower, upper = fit.hazard_ratios.loc[[f"alpha_{name}"]].to_numpy()[0]
    if lower > 1:
        return FindingKind.HIGHER_RISK
    if upper < 1:
        return FindingKind.LOWER_RISK
    return FindingKind.CANNOT_TELL if is_pulled_by_prior(fit, name) else FindingKind.NO_CLEAR_LINK


def variability_terms(fit: Fit) -> list[str]:
    """Return the names of the hazard's terms that measure curvature or scatter."""
    return [name for name, term in fit.model.terms.items() if term.feature != Feature.LINEAR]


def main_term(fit: Fit) -> str:
    """Return the term that the finding is about: the first of variability, or else the first."""
    names = variability_terms(fit) or list(fit.model.terms)
    return names[0]


def name_of_term(fit: Fit, name: str) -> str:
    """Return what a sentence calls this term. A lone term of variability is "variability"."""
    if name == "level":
        return "average trend in the level" if fit.model.spline.size else "level"
    if variability_terms(fit) == [name]:
        return "variability"
    return "curvature" if name == "wiv" else fit.model.terms[name].label


def why_unsettled(fit: Fit, name: str) -> Caution | None:
    """Return why the data cannot settle the association with this term, if they cannot."""
    if name not in variability_terms(fit):
        return None
    if fit.unidentified:  # its finding says so already
        return None
    if not fit.is_estimated(f"alpha_{name}"):
        return Caution.EVEN_SCATTER
    if name == "wiv" and fit.convergence.problems and not fit.checks and _changes_sign(fit):
        return Caution.OPPOSITE_SIGNS
    if has_no_spread(fit.parameters["sd"][f"alpha_{name}_per_sd"], fit.cohort.counts["events"]):
        return Caution.NO_SPREAD
    if fit.model.terms[name].feature == Feature.ROOT and has_weak_curvature(fit.cohort):
        return Caution.WEAK_CURVATURE
    return None


def _changes_sign(fit: Fit) -> bool:
    """Return whether α₂ is mostly above 0 in one chain, and mostly below in another.

    Chains that ran on for longer are each judged in five parts.
    """
    chains = fit.inference_data.posterior["alpha_wiv"].to_numpy()
    part_count = 5 if fit.iterations_per_draw > 1 else 1
    parts = np.array_split(chains, part_count, axis=1)
    lower, upper = np.hstack([np.quantile(part, [0.25, 0.75], axis=1) for part in parts])
    return bool(lower.max() > 0 > upper.min())


def leans_on_prior(fit: Fit) -> bool:
    """Return whether the prior pulls the association with variability in the fit's finding."""
    names = variability_terms(fit)
    return bool(names) and is_pulled_by_prior(fit, names[0])


def is_pulled_by_prior(fit: Fit, name: str) -> bool:
    """Return whether this term's posterior is so wide that the prior shrinks it towards 0.

    The level and a spline's coefficients are never judged.
    """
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
    if fit.is_doubtful:
        return tests[:0]
    return tests[tests["p"] * len(tests) < _FALSE_ALARMS]


def clear_competing_links(fit: Fit) -> list[tuple[str, str]]:
    """Return the status and the term of each clear link of variability with a competing event."""
    links = []
    for status, name in product(fit.cohort.columns.competing_names, variability_terms(fit)):
        _, lower, upper = fit.hazard_ratios.loc[[f"{status}:alpha_{name}_per_sd"]].to_numpy()[0]
        if not (fit.is_doubtful or why_unsettled(fit, name) or lower < 1 < upper):
            links.append((status, name))
    return links
