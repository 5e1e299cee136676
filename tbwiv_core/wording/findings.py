"""What a fit shows, in plain sentences. They are text, never markup."""

import numpy as np

from tbwiv_core.cautions.of_fits import EVEN_SCATTER, why_unidentified
from tbwiv_core.common.text import capitalised, listed
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.fits.assessment import (
    Showing,
    clear_competing_links,
    leans_on_prior,
    main_term,
    name_of_term,
    showing_of,
    variability_terms,
)
from tbwiv_core.fits.fit import Fit
from tbwiv_core.fits.labels import sd_text
from tbwiv_core.model.hazard.term import Link
from tbwiv_core.wording.outcomes import cause_specific

_INDISTINCT = 1e-4  # of a ratio from 1

LEVEL_CURVE = (
    "The hazard ratio at each level against the median reading, with the other terms held fixed "
    "and a 95% band."
)
SHRUNKEN = (
    "Estimates are shrunk towards the average, and use each subject's own outcome, so do not test "
    "them against it."
)
PER_SD = (
    "A hazard ratio per SD compares two subjects who differ by one standard deviation in that term "
    "and agree in the rest. The SD is that among the subjects at risk, averaged over event times."
)


def finding(fit: Fit) -> tuple[str, str]:
    """Return a headline, and the figures behind it."""
    marker, event = fit.cohort.labels.marker, fit.cohort.labels.event
    name, showing = main_term(fit), showing_of(fit)
    what, detail = name_of_term(fit, name), _figures(fit, name)
    beyond = f", beyond its {rivals}" if (rivals := _rivals(fit, name)) else ""
    cannot_tell = f"These data cannot tell whether the {what} of {marker} matters."

    if fit.unidentified:
        return cannot_tell, why_unidentified(fit.unidentified, fit)
    if showing == Showing.DOUBTFUL:
        why = "the approximation is doubtful" if fit.checks else "the fit has not converged"
        return f"No finding yet: {why}.", f"Provisionally: {detail[0].lower()}{detail[1:]}"
    if showing == Showing.MISFIT_AS_SCATTER:
        why = "FPCA does not follow these trajectories, and what it misses passes for scatter"
        return f"No finding: {why}.", detail
    if leans_on_prior(fit):
        detail += " That interval owes much to the prior, which pulls it towards 1."
    if showing == Showing.CANNOT_TELL:
        return cannot_tell, detail
    if showing == Showing.NO_CLEAR_LINK:
        return (
            f"No clear link between the {what} of {marker} and {event}{beyond}, in this model.",
            f"{detail} An unclear link is not evidence of no effect.",
        )
    direction = "higher" if showing == Showing.HIGHER_RISK else "lower"
    link = f"{_more_of(fit, name)} {marker} goes with a {direction} risk of {event}{beyond}"
    return f"{link}, in this model.", detail


def _more_of(fit: Fit, name: str) -> str:
    """Return the words before the marker's name, for more of this term."""
    if name == "level":
        return "On average, higher" if fit.model.spline.size else "Higher"
    if variability_terms(fit) == [name]:
        return "More variable"
    return f"A higher {name_of_term(fit, name)} of"


def _rivals(fit: Fit, name: str) -> str:
    others = (term for other, term in fit.model.terms.items() if other != name)
    return listed(term.label for term in others if term.link != Link.SPLINE)


def _figures(fit: Fit, name: str) -> str:
    """The main term's hazard ratio, and that of any other variability."""

    def effect(name: str) -> str:
        if not fit.is_estimated(f"alpha_{name}"):
            return EVEN_SCATTER
        per_unit = name == "level"
        ratio, lower, upper = fit.hazard_ratios.loc[
            f"alpha_{name}" + "_per_sd" * (not per_unit)
        ].to_numpy()
        step = (
            "one unit more"
            if per_unit
            else f"one SD more {fit.model.terms[name].label} ({sd_text(fit, name)})"
        )
        return f"{step} multiplies the hazard by {ratio_text(ratio, lower, upper, '95% interval ')}"

    rivals = _rivals(fit, name)
    held = f"At the same {rivals}, " if rivals and fit.is_estimated(f"alpha_{name}") else ""
    sentences = [held + effect(name), *map(effect, variability_terms(fit)[1:])]
    if not variability_terms(fit):
        if fit.model.spline.size:
            sentences.append("the risk may bend with the level, so see its curve")
        sentences.append("this model has no variability term")
    figures = " ".join(f"{capitalised(sentence)}." for sentence in sentences)
    return f"{figures} {cause_specific(fit.cohort)}".strip()


def competing_links(fit: Fit) -> list[str]:
    """A sentence for each clear association of variability with a competing event."""
    sentences = []
    for status, name in clear_competing_links(fit):
        ratios = fit.hazard_ratios.loc[[f"{status}:alpha_{name}_per_sd"]].to_numpy()[0]
        sentences.append(
            f"One SD more {fit.model.terms[name].label} multiplies the hazard of the competing "
            f"event ({fit.cohort.labels.competing(status)}) by {ratio_text(*ratios)}."
        )
    return sentences


def given_the_marker(cohort: Cohort) -> str:
    """Empty if the hazard has no covariate."""
    return (
        f"A covariate's hazard ratio is conditional on {cohort.labels.marker}. For a treatment it "
        "therefore leaves out any effect that works through the marker, and is not the treatment's "
        "overall effect."
    ) * bool(cohort.hazard_terms)


def sd_sizes(fit: Fit) -> str:
    names = [name for name in fit.model.terms if f"alpha_{name}" in fit.sds]
    sizes = "; ".join(f"{fit.model.terms[name].label} {sd_text(fit, name)}" for name in names)
    return f"One SD among those at risk: {sizes}." * bool(names)


def ratio_text(ratio: float, lower: float, upper: float, prefix: str = "") -> str:
    """``1.25 (1.06 to 1.48)``, with more decimals if the interval is narrow."""
    if np.isnan(ratio):
        return "no estimate"
    if 1 - _INDISTINCT < lower <= upper < 1 + _INDISTINCT:
        return "about 1: this unit is too small a step"
    style = ".3g"
    if lower >= 0.01 and upper < 1000:
        style = f".{int(np.clip(2 - np.log10(upper - lower + 1e-12), 2, 8))}f"
    return f"{ratio:{style}} ({prefix}{lower:{style}} to {upper:{style}})"
