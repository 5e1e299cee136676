"""What a fit shows, in plain sentences. They are text, never markup."""

from itertools import product

import numpy as np
import pandas as pd

from tbwiv_core.common.text import capitalised, counted, listed
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.exploration.misfit import FAR_MORE
from tbwiv_core.fits.comparison import distinct_labels
from tbwiv_core.fits.fit import Fit
from tbwiv_core.fits.identification import (
    LEAST_RELIABILITY,
    TIMES_FOR_CURVATURE,
    WIDEST_RANGE,
    Unidentified,
    has_no_spread,
)
from tbwiv_core.fits.labels import sd_text
from tbwiv_core.model.hazard.term import Feature, Link
from tbwiv_core.model.noise.notices import habit_notices
from tbwiv_core.model.priors import Priors
from tbwiv_core.wording.advice import model_advice
from tbwiv_core.wording.data_warnings import few_events, late_start, weak_curvature
from tbwiv_core.wording.noise import fpca_misfit
from tbwiv_core.wording.outcomes import cause_specific
from tbwiv_core.wording.window import extrapolation

WIDER_PRIOR = f"location_scale_sd={Priors().association_sd:g}"
_INDISTINCT = 1e-4  # of a ratio from 1
_PRIOR_SHARE = 0.25
_PRIOR_SHARE_PER_SD = 0.5  # that prior is meant to inform, and then shrinks by a quarter
_EVEN_SCATTER = "these readings show no difference between subjects in scatter, so it has no ratio"

LEVEL_CURVE = (
    "The hazard ratio at each level against the median reading, with the other terms held fixed "
    "and a 95% band."
)
UNCONFIRMED = "The posterior was approximated, and has not been confirmed by sampling."
PER_SD = (
    "A hazard ratio per SD compares two subjects who differ by one standard deviation in that term "
    "and agree in the rest. The SD is that among the subjects at risk, averaged over event times."
)


def finding(fit: Fit) -> tuple[str, str]:
    """A headline, and the figures behind it."""
    marker, event = fit.cohort.labels.marker, fit.cohort.labels.event
    name = next(iter([*_variability(fit), *fit.model.terms]))
    _, lower, upper = fit.hazard_ratios.loc[[f"alpha_{name}"]].to_numpy()[0]
    direction = "higher" if lower > 1 else "lower" if upper < 1 else None
    (more, what), detail = _subject(fit, name), _figures(fit, name)
    beyond = f", beyond its {rivals}" if (rivals := _rivals(fit, name)) else ""

    if fit.unidentified:
        headline = f"These data cannot tell whether the {what} of {marker} matters."
        return headline, why_unidentified(fit.unidentified, fit)
    if fit.convergence.problems:
        why = "the approximation is doubtful" if fit.checks else "the fit has not converged"
        return f"No finding yet: {why}.", f"Provisionally: {detail[0].lower()}{detail[1:]}"
    if fit.model.terms[name].feature == Feature.NOISE and fit.excess_noise > FAR_MORE:
        why = "FPCA does not follow these trajectories, and what it misses passes for scatter"
        return f"No finding: {why}.", detail
    if leans_on_prior(fit):
        detail += " That interval owes much to the prior, which pulls it towards 1."
    if _unidentified(fit, name) or (_prior_dependence(fit, name) and direction is None):
        return f"These data cannot tell whether the {what} of {marker} matters.", detail
    if direction is None:
        return (
            f"No clear link between the {what} of {marker} and {event}{beyond}, in this model.",
            f"{detail} An unclear link is not evidence of no effect.",
        )
    link = f"{more} {marker} goes with a {direction} risk of {event}{beyond}"
    return f"{link}, in this model.", detail


def _variability(fit: Fit) -> list[str]:
    """The terms that measure it: curvature, scatter or both."""
    return [name for name, term in fit.model.terms.items() if term.feature != Feature.LINEAR]


def _subject(fit: Fit, name: str) -> tuple[str, str]:
    """How a headline says "more of" this term, and how it names it."""
    if name == "level":
        return (
            ("On average, higher", "average trend in the level")
            if fit.model.spline.size
            else ("Higher", "level")
        )
    if _variability(fit) == [name]:
        return "More variable", "variability"
    what = "curvature" if name == "wiv" else fit.model.terms[name].label
    return f"A higher {what} of", what


def variability_name(fit: Fit) -> str:
    return _subject(fit, _variability(fit)[0])[1]


def _rivals(fit: Fit, name: str) -> str:
    others = (term for other, term in fit.model.terms.items() if other != name)
    return listed(term.label for term in others if term.link != Link.SPLINE)


def _figures(fit: Fit, name: str) -> str:
    """The main term's hazard ratio, and that of any other variability."""

    def effect(name: str) -> str:
        if not fit.is_estimated(f"alpha_{name}"):
            return _EVEN_SCATTER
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
    sentences = [held + effect(name), *map(effect, _variability(fit)[1:])]
    if not _variability(fit):
        if fit.model.spline.size:
            sentences.append("the risk may bend with the level, so see its curve")
        sentences.append("this model has no variability term")
    figures = " ".join(f"{capitalised(sentence)}." for sentence in sentences)
    return f"{figures} {cause_specific(fit.cohort)}".strip()


def competing_links(fit: Fit) -> list[str]:
    """A sentence for each clear association of variability with a competing event."""
    found, labels = [], fit.cohort.labels
    for status, name in product(fit.cohort.columns.competing_names, _variability(fit)):
        ratio, lower, upper = fit.hazard_ratios.loc[[f"{status}:alpha_{name}_per_sd"]].to_numpy()[0]
        if not (fit.is_doubtful or _unidentified(fit, name) or lower < 1 < upper):
            found.append(
                f"One SD more {fit.model.terms[name].label} multiplies the hazard of the competing "
                f"event ({labels.competing(status)}) by {ratio_text(ratio, lower, upper)}."
            )
    return found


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


def why_unidentified(reason: Unidentified, fit: Fit) -> str:
    """Return the sentence for a fit that the automatic engine found not identified."""
    times = counted(fit.cohort.visits["time"].nunique(), "distinct time")
    return {
        Unidentified.FEW_TIMES: f"The visits are at only {times}, and curvature needs "
        f"{TIMES_FOR_CURVATURE}.",
        Unidentified.NO_SPREAD: "Under this model subjects hardly differ in their variability, so "
        "there is nothing to compare.",
        Unidentified.TWO_SIGNS: "This model explains the outcomes in two opposite ways, with "
        "variability as harmful and as protective.",
        Unidentified.UNMEASURED: f"Under this model the readings measure less than "
        f"{LEAST_RELIABILITY:.0%} of the differences in variability, too little to fix its "
        "association.",
        Unidentified.UNBOUNDED: "Under this model the outcomes allow hazard ratios per SD that are "
        f"over {WIDEST_RANGE} times apart, and settle on none.",
    }[reason]


def unidentified(fit: Fit) -> str | None:
    """Why the data cannot identify an association with variability, if they cannot."""
    return " ".join(filter(None, (_unidentified(fit, name) for name in _variability(fit)))) or None


def _unidentified(fit: Fit, name: str) -> str | None:
    if name not in _variability(fit) or fit.unidentified:  # which its finding says already
        return None
    if not fit.is_estimated(f"alpha_{name}"):
        return f"{capitalised(_EVEN_SCATTER)}."
    if name == "wiv" and fit.convergence.problems and not fit.checks and _changes_sides(fit):
        return (
            "The chains disagree about the sign of α₂. The model can explain these data in two "
            "opposite ways, so they do not identify it. Try another approach or definition."
        )
    sd, what = fit.parameters["sd"][f"alpha_{name}_per_sd"], _subject(fit, name)[1]
    if has_no_spread(sd, fit.cohort.counts["events"]):
        return (
            f"Under this model, subjects hardly differ in their {what}. The narrow interval "
            f"per SD shows that, and not that {what} has no effect. Try another approach."
        )
    return weak_curvature(fit.cohort) if fit.model.terms[name].feature == Feature.ROOT else None


def _changes_sides(fit: Fit) -> bool:
    """Whether α₂ is mostly above 0 in one chain, or fifth of a long one, and below in another."""
    chains = fit.inference_data.posterior["alpha_wiv"].to_numpy()
    parts = np.array_split(chains, 5 if fit.iterations_per_draw > 1 else 1, axis=1)
    lower, upper = np.hstack([np.quantile(part, [0.25, 0.75], axis=1) for part in parts])
    return bool(lower.max() > 0 > upper.min())


def leans_on_prior(fit: Fit) -> bool:
    """Whether the association in its finding does."""
    return any(_prior_dependence(fit, name) for name in _variability(fit)[:1])


def _prior_dependence(fit: Fit, name: str) -> str | None:
    place = fit.model.places[name].start
    share = fit.draws.alpha[:, place].std() / fit.model.alpha_prior_sds[place]
    limit = _PRIOR_SHARE_PER_SD if fit.model.learned else _PRIOR_SHARE
    if name == "level" or fit.model.terms[name].link == Link.SPLINE or share <= limit:
        return None
    if not fit.is_estimated(f"alpha_{name}"):
        return None
    what = "α₂" if name == "wiv" else f"the association with {fit.model.terms[name].label}"
    return (
        f"The posterior SD of {what} is still {share:.0%} of its prior's, so the prior is pulling "
        "it towards zero."
    ) + (f" Try it with a wider one, {WIDER_PRIOR}." if fit.spec.with_wider_prior else "")


def caveats(fit: Fit) -> list[str]:
    found = [
        revision_warning(fit),
        fpca_misfit(fit.excess_noise),
        unidentified(fit),
        _protective_slide(fit),
        *(_prior_dependence(fit, name) for name in fit.model.terms),
        few_events(fit.cohort, max(2, fit.model.alpha_size)),
        late_start(fit.cohort),
        extrapolation(fit.cohort),
        _changing_ratios(fit),
        *habit_notices(fit.cohort, are_handled=bool(fit.model.learned)),
    ]
    return [*filter(None, found), *model_advice(fit.cohort, fit.spec)]


def _changing_ratios(fit: Fit) -> str | None:
    """Bonferroni's margin keeps a false alarm to one fit in twenty."""
    tests = labelled_tests(fit)
    if fit.is_doubtful or (failed := tests[tests["p"] * len(tests) < 0.05]).empty:
        return None
    has_covariate = failed["term"].isin(map(fit.cohort.labels.term, fit.cohort.hazard_terms)).any()
    changes = (
        f"{'rise' if z > 0 else 'fall'} for {term}" + f" on {cause}" * (fit.model.causes > 1)
        for cause, term, z in failed[["cause", "term", "z"]].to_numpy()
    )
    return (
        f"The hazards may not be proportional: over time, the ratio seems to {listed(changes)}. "
        "Its estimate is then an average over follow-up."
    ) + (" Use a covariate with a few levels as strata instead." if has_covariate else "")


def labelled_tests(fit: Fit) -> pd.DataFrame:
    """Those of proportional hazards."""
    cohort, tests = fit.cohort, fit.proportional_hazards
    causes = dict(zip(cohort.cause_names, cohort.cause_labels, strict=True))
    terms = {term: cohort.labels.term(term) for term in cohort.hazard_terms}
    return tests.replace({"cause": causes, "term": terms})


def _protective_slide(fit: Fit) -> str | None:
    is_prone = fit.spec.approach == "pspline" and fit.model.has_wiv
    if not (is_prone and fit.parameters["mean"]["alpha_wiv"] < 0):
        return None
    return (
        "In simulations with no effect of curvature, the paper's P-spline often found a protective "
        "one, so this one is in doubt. Check it with the learned P-spline."
    )


def revision_warning(fit: Fit) -> str | None:
    if not fit.outdated:
        return None
    return (
        "This fit is from an earlier revision of its model, in which "
        f"{'; and '.join(fit.outdated)}. Fit it again before you report it."
    )


def convergence_warning(fit: Fit) -> str | None:
    """Say why a fit is not ranked, if it is not."""
    if fit.unidentified:
        return f"This model is not identified. {why_unidentified(fit.unidentified, fit)}"
    if not (problems := "; ".join(fit.convergence.problems)):
        return None
    if fit.checks:
        return f"This instant fit is doubtful: {problems}. Fit the model by sampling (NUTS)."
    return f"This fit has not converged: {problems}."


def pareto_warning(*fits: Fit) -> str | None:
    """Of one fit, or of several of the same subjects."""
    high = {fit.id: fit.loo.unreliable for fit in fits if fit.loo.unreliable}
    if not high:
        return None
    subjects, labels = f"{len(fits[0].loo.pareto_k):,}", distinct_labels(fits)
    if len(fits) == 1:
        whom = f"{counted(high[fits[0].id], 'subject')} of {subjects}"
    else:
        each = "; ".join(f"{count} under {labels[id]}" for id, count in high.items())
        whom = f"some of the {subjects} subjects: {each}"
    remedy = (
        "Such a subject's outcome sways the fit. Check their data. If a comparison is close, "
        "go by cross-validation."
    )
    if not all(fit.loo.integrated for fit in fits if fit.id in high):
        remedy = (
            "Earlier releases did not integrate subjects' effects out of the LOOIC. Delete such a "
            "fit and run it again before you compare it."
        )
    limit = min(fit.loo.high_k for fit in fits if fit.id in high)
    return (
        f"Pareto k is above {limit:.2g} for {whom}. For them the LOOIC is unreliable, and often "
        f"too low. {remedy}"
    )
