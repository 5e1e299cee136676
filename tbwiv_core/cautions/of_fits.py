"""Cautions about what limits the finding of one fit, or a ranking of several."""

from collections.abc import Sequence

from tbwiv_core.cautions.of_data import extrapolation, few_events, late_start, weak_curvature
from tbwiv_core.cautions.of_models import model_advice
from tbwiv_core.common.codes import Caution
from tbwiv_core.common.notices import Notice, present
from tbwiv_core.common.text import capitalised, counted, listed
from tbwiv_core.exploration.misfit import FAR_MORE
from tbwiv_core.fits import assessment
from tbwiv_core.fits.comparison import ranked
from tbwiv_core.fits.fit import Fit
from tbwiv_core.fits.identification import (
    LEAST_RELIABILITY,
    TIMES_FOR_CURVATURE,
    WIDEST_RANGE,
    Unidentified,
)
from tbwiv_core.fits.labels import labelled_tests
from tbwiv_core.fits.names import distinct_labels, name_briefly
from tbwiv_core.model.noise.notices import habit_notices
from tbwiv_core.model.priors import Priors

_MOST_NAMED = 3  # models, in the warning about Pareto k
EVEN_SCATTER = "these readings show no difference between subjects in scatter, so it has no ratio"
NOT_SAMPLED = Notice(
    Caution.NOT_SAMPLED, "The posterior was approximated, and has not been confirmed by sampling."
)


def caveats(fit: Fit) -> list[Notice]:
    """Return all that limits a fit's finding, apart from its convergence and its LOOIC."""
    return present(
        revision_warning(fit),
        fpca_misfit(fit.excess_noise),
        *unsettled_terms(fit),
        _protective_pspline(fit),
        *(_prior_pulls(fit, name) for name in fit.model.terms),
        few_events(fit.cohort, max(2, fit.model.alpha_size)),
        late_start(fit.cohort),
        extrapolation(fit.cohort),
        _changing_ratios(fit),
        *habit_notices(fit.cohort, are_handled=bool(fit.model.learned)),
        *model_advice(fit.cohort, fit.spec),
    )


def comparison_caveats(fits: Sequence[Fit]) -> list[Notice]:
    """Return what limits a table of these fits, each headed by the models that it concerns."""
    ranked_fits = ranked(fits)
    fits_by_caveat: dict[Notice, list[Fit]] = {}
    for fit in ranked_fits:
        for caveat in caveats(fit):
            fits_by_caveat.setdefault(caveat, []).append(fit)
    notices = present(pareto_warning(*ranked_fits))
    for caveat, concerned in fits_by_caveat.items():
        if len(concerned) == len(ranked_fits):
            notices.append(caveat)
        else:
            notices.append(caveat.about(name_briefly(concerned, ranked_fits)))
    return notices


def convergence_warning(fit: Fit) -> Notice | None:
    """Say why a fit is not ranked, if it is not."""
    if fit.unidentified:
        reason = why_unidentified(fit.unidentified, fit)
        return Notice(Caution.NOT_IDENTIFIED, f"This model is not identified. {reason}")
    problems = "; ".join(fit.convergence.problems)
    if not problems:
        return None
    if fit.checks:
        fact = f"This instant fit is doubtful: {problems}."
        return Notice(Caution.DOUBTFUL_APPROXIMATION, fact, "Fit the model by sampling (NUTS).")
    return Notice(Caution.NOT_CONVERGED, f"This fit has not converged: {problems}.")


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


def revision_warning(fit: Fit) -> Notice | None:
    """Warn if the fit's model has been corrected since the fit was computed."""
    if not fit.outdated:
        return None
    faults = "; and ".join(fit.outdated)
    return Notice(
        Caution.EARLIER_REVISION,
        f"This fit is from an earlier revision of its model, in which {faults}.",
        "Fit it again before you report it.",
    )


def fpca_misfit(excess: float) -> Notice | None:
    """Warn if FPCA leaves far more noise than the learned P-spline does.

    ``excess`` is the first's noise variance, divided by the second's.
    """
    if not excess > FAR_MORE:
        return None
    return Notice(
        Caution.FPCA_MISFIT,
        f"FPCA leaves far more noise than the learned P-spline does: {excess:.1f} times the "
        "variance. So it does not follow these trajectories, and what it misses can pass for "
        "scatter.",
        "Use the learned P-spline.",
    )


def unsettled_terms(fit: Fit) -> list[Notice]:
    """Return a caution for each association with variability that the data cannot settle."""
    return present(*(_unsettled(fit, name) for name in assessment.variability_terms(fit)))


def _unsettled(fit: Fit, name: str) -> Notice | None:
    """Say why the data cannot settle the association with this term, if they cannot."""
    match assessment.why_unsettled(fit, name):
        case Caution.EVEN_SCATTER:
            return Notice(Caution.EVEN_SCATTER, capitalised(EVEN_SCATTER))
        case Caution.OPPOSITE_SIGNS:
            return Notice(
                Caution.OPPOSITE_SIGNS,
                "The chains disagree about the sign of α₂. The model can explain these data in two "
                "opposite ways, so they do not identify it.",
                "Try another approach or definition.",
            )
        case Caution.NO_SPREAD:
            what = assessment.name_of_term(fit, name)
            return Notice(
                Caution.NO_SPREAD,
                f"Under this model, subjects hardly differ in their {what}. The narrow interval "
                f"per SD shows that, and not that {what} has no effect.",
                "Try another approach.",
            )
        case Caution.WEAK_CURVATURE:
            return weak_curvature(fit.cohort)
    return None


def _prior_pulls(fit: Fit, name: str) -> Notice | None:
    """Warn if the prior pulls this term's association towards zero."""
    if not assessment.is_pulled_by_prior(fit, name):
        return None
    what = "α₂" if name == "wiv" else f"the association with {fit.model.terms[name].label}"
    fact = (
        f"The posterior SD of {what} is still {assessment.share_of_prior(fit, name):.0%} of its "
        "prior's, so the prior is pulling it towards zero."
    )
    wider = f"Try it with a wider one, location_scale_sd={Priors().association_sd:g}."
    return Notice(Caution.PRIOR_PULLS, fact, wider if fit.spec.with_wider_prior else "")


def _changing_ratios(fit: Fit) -> Notice | None:
    """Warn of the terms that fail the test of proportional hazards."""
    failed = assessment.changing_ratios(fit)
    if failed.empty:
        return None
    changes = []
    tests = labelled_tests(fit).loc[failed.index, ["cause", "term", "z"]]
    for cause, term, z in tests.to_numpy():
        change = f"{'rise' if z > 0 else 'fall'} for {term}"
        changes.append(f"{change} on {cause}" if fit.model.causes > 1 else change)
    has_covariate = failed["term"].isin(fit.cohort.hazard_terms).any()
    return Notice(
        Caution.NOT_PROPORTIONAL,
        f"The hazards may not be proportional: over time, the ratio seems to {listed(changes)}. "
        "Its estimate is then an average over follow-up.",
        "Use a covariate with a few levels as strata instead." if has_covariate else "",
    )


def _protective_pspline(fit: Fit) -> Notice | None:
    """Warn if the paper's P-spline finds curvature protective, as it often does with no effect."""
    is_prone = fit.spec.approach == "pspline" and fit.model.has_wiv
    if not (is_prone and fit.parameters["mean"]["alpha_wiv"] < 0):
        return None
    return Notice(
        Caution.PROTECTIVE_PSPLINE,
        "In simulations with no effect of curvature, the paper's P-spline often found a protective "
        "one, so this one is in doubt.",
        "Check it with the learned P-spline.",
    )


def pareto_warning(*fits: Fit) -> Notice | None:
    """Warn of the subjects whose LOOIC is unreliable, in one fit or several of the same cohort."""
    unreliable = {fit.id: fit.loo.unreliable for fit in fits if fit.loo.unreliable}
    if not unreliable:
        return None
    concerned = [fit for fit in fits if fit.id in unreliable]
    if all(fit.loo.integrated for fit in concerned):
        cause = "Such a subject's outcome sways the fit."
        advice = "Check their data. If a comparison is close, go by cross-validation."
    else:
        cause = "Earlier releases did not integrate subjects' effects out of the LOOIC."
        advice = "Delete such a fit and run it again before you compare it."
    limit = min(fit.loo.high_k for fit in concerned)
    whom = _unreliable_in_words(fits, unreliable)
    fact = (
        f"Pareto k is above {limit:.2g} for {whom}. For them the LOOIC is unreliable, and often "
        f"too low. {cause}"
    )
    return Notice(Caution.HIGH_PARETO_K, fact, advice)


def _unreliable_in_words(fits: Sequence[Fit], unreliable: dict[str, int]) -> str:
    """Return a phrase for the subjects with a high Pareto k, given their number by fit's id."""
    subjects = f"{len(fits[0].loo.pareto_k):,}"
    if len(fits) == 1:
        return f"{counted(unreliable[fits[0].id], 'subject')} of {subjects}"
    if len(unreliable) > _MOST_NAMED:
        most = max(unreliable.values())
        return f"up to {most} of the {subjects} subjects, in {len(unreliable)} of the models"
    labels = distinct_labels(fits)
    by_fit = "; ".join(f"{count} under {labels[id]}" for id, count in unreliable.items())
    return f"some of the {subjects} subjects: {by_fit}"
