"""What a fit shows, in plain sentences. They are text, never markup."""

import numpy as np

from tbwiv_core.cautions.of_fits import EVEN_SCATTER, why_unidentified
from tbwiv_core.common.text import capitalised, listed
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.fits.assessment import (
    FindingKind,
    clear_competing_links,
    finding_kind,
    leans_on_prior,
    main_term,
    name_of_term,
    variability_terms,
)
from tbwiv_core.fits.fit import Fit
from tbwiv_core.fits.labels import sd_text
from tbwiv_core.model.hazard.term import Link
from tbwiv_core.wording.outcomes import cause_specific

_INDISTINCT = 1e-4  # a ratio whose limits are both this near to 1 is given as "about 1"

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
    """Return a headline that says what a fit shows, and the sentences that give its figures."""
    marker, event = fit.cohort.labels.marker, fit.cohort.labels.event
    name = main_term(fit)
    kind = finding_kind(fit)
    term = name_of_term(fit, name)
    detail = _ratio_sentences(fit, name)
    other_terms = _other_terms(fit, name)
    beyond = f", beyond its {other_terms}" if other_terms else ""
    cannot_tell = f"These data cannot tell whether the {term} of {marker} matters."

    if fit.unidentified:
        return cannot_tell, why_unidentified(fit.unidentified, fit)
    if kind == FindingKind.DOUBTFUL:
        why = "the approximation is doubtful" if fit.checks else "the fit has not converged"
        return f"No finding yet: {why}.", f"Provisionally: {detail[0].lower()}{detail[1:]}"
    if kind == FindingKind.MISFIT_AS_SCATTER:
        why = "FPCA does not follow these trajectories, and what it misses passes for scatter"
        return f"No finding: {why}.", detail
    if leans_on_prior(fit):
        detail += " That interval owes much to the prior, which pulls it towards 1."
    if kind == FindingKind.CANNOT_TELL:
        return cannot_tell, detail
    if kind == FindingKind.NO_CLEAR_LINK:
        return (
            f"No clear link between the {term} of {marker} and {event}{beyond}, in this model.",
            f"{detail} An unclear link is not evidence of no effect.",
        )
    direction = "higher" if kind == FindingKind.HIGHER_RISK else "lower"
    link = f"{_more_of(fit, name)} {marker} goes with a {direction} risk of {event}{beyond}"
    return f"{link}, in this model.", detail


def _more_of(fit: Fit, name: str) -> str:
    """Return the words before the marker's name, for more of this term."""
    if name == "level":
        return "On average, higher" if fit.model.spline.size else "Higher"
    if variability_terms(fit) == [name]:
        return "More variable"
    return f"A higher {name_of_term(fit, name)} of"


def _other_terms(fit: Fit, name: str) -> str:
    """Return the hazard's other terms of the marker, but for a spline, listed in words."""
    others = (term for other, term in fit.model.terms.items() if other != name)
    return listed(term.label for term in others if term.link != Link.SPLINE)


def _ratio_sentences(fit: Fit, name: str) -> str:
    """Return sentences with the hazard ratio of the main term, and of any other variability."""
    main_clause = _ratio_clause(fit, name)
    other_terms = _other_terms(fit, name)
    if other_terms and fit.is_estimated(f"alpha_{name}"):
        main_clause = f"At the same {other_terms}, {main_clause}"
    variability = variability_terms(fit)
    clauses = [main_clause] + [_ratio_clause(fit, other) for other in variability[1:]]
    if not variability:
        if fit.model.spline.size:
            clauses.append("the risk may bend with the level, so see its curve")
        clauses.append("this model has no variability term")
    sentences = " ".join(f"{capitalised(clause)}." for clause in clauses)
    return f"{sentences} {cause_specific(fit.cohort)}".strip()


def _ratio_clause(fit: Fit, name: str) -> str:
    """Say what more of a term does to the hazard: per unit for the level, and else per SD."""
    if not fit.is_estimated(f"alpha_{name}"):
        return EVEN_SCATTER
    if name == "level":
        parameter = "alpha_level"
        step = "one unit more"
    else:
        parameter = f"alpha_{name}_per_sd"
        step = f"one SD more {fit.model.terms[name].label} ({sd_text(fit, name)})"
    ratio, lower, upper = fit.hazard_ratios.loc[parameter].to_numpy()
    return f"{step} multiplies the hazard by {ratio_text(ratio, lower, upper, '95% interval ')}"


def competing_links(fit: Fit) -> list[str]:
    """Return a sentence for each clear association of variability with a competing event."""
    sentences = []
    for status, name in clear_competing_links(fit):
        ratios = fit.hazard_ratios.loc[[f"{status}:alpha_{name}_per_sd"]].to_numpy()[0]
        sentences.append(
            f"One SD more {fit.model.terms[name].label} multiplies the hazard of the competing "
            f"event ({fit.cohort.labels.competing(status)}) by {ratio_text(*ratios)}."
        )
    return sentences


def conditional_ratio_note(cohort: Cohort) -> str:
    """Say that a covariate's ratio is conditional on the marker, or nothing if there is none."""
    if not cohort.hazard_terms:
        return ""
    return (
        f"A covariate's hazard ratio is conditional on {cohort.labels.marker}. For a treatment it "
        "therefore leaves out any effect that works through the marker, and is not the treatment's "
        "overall effect."
    )


def sd_sizes(fit: Fit) -> str:
    """Say how large one SD of each term is, or nothing if no term has a ratio per SD."""
    names = [name for name in fit.model.terms if f"alpha_{name}" in fit.sds]
    if not names:
        return ""
    sizes = "; ".join(f"{fit.model.terms[name].label} {sd_text(fit, name)}" for name in names)
    return f"One SD among those at risk: {sizes}."


def ratio_text(ratio: float, lower: float, upper: float, prefix: str = "") -> str:
    """Return a ratio with its interval, as in ``1.25 (1.06 to 1.48)``.

    A narrow interval gets more decimals. ``prefix`` goes just inside the bracket.
    """
    if np.isnan(ratio):
        return "no estimate"
    if 1 - _INDISTINCT < lower <= upper < 1 + _INDISTINCT:
        return "about 1: this unit is too small a step"
    style = ".3g"
    if lower >= 0.01 and upper < 1000:
        decimals = int(np.clip(2 - np.log10(upper - lower + 1e-12), 2, 8))
        style = f".{decimals}f"
    return f"{ratio:{style}} ({prefix}{lower:{style}} to {upper:{style}})"
