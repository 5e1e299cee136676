"""What limits the finding of one fit, or a ranking of several."""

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
from tbwiv_core.fits.names import distinct_labels, in_brief
from tbwiv_core.model.noise.notices import habit_notices
from tbwiv_core.model.priors import Priors

_MOST_NAMED = 3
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
    sound = ranked(fits)
    concerned: dict[Notice, list[Fit]] = {}
    for fit in sound:
        for caveat in caveats(fit):
            concerned.setdefault(caveat, []).append(fit)
    headed = [
        caveat if len(some) == len(sound) else caveat.about(in_brief(some, sound))
        for caveat, some in concerned.items()
    ]
    return present(pareto_warning(*sound), *headed)


def convergence_warning(fit: Fit) -> Notice | None:
    """Say why a fit is not ranked, if it is not."""
    if fit.unidentified:
        reason = why_unidentified(fit.unidentified, fit)
        return Notice(Caution.NOT_IDENTIFIED, f"This model is not identified. {reason}")
    if not (problems := "; ".join(fit.convergence.problems)):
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
    if not fit.outdated:
        return None
    faults = "; and ".join(fit.outdated)
    return Notice(
        Caution.EARLIER_REVISION,
        f"This fit is from an earlier revision of its model, in which {faults}.",
        "Fit it again before you report it.",
    )


def fpca_misfit(excess: float) -> Notice | None:
    """``excess`` is FPCA's noise variance, over that of the learned P-spline."""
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
    """Say why the data cannot settle an association with variability, for each that is so."""
    return present(*(_unsettled(fit, name) for name in assessment.variability_terms(fit)))


def _unsettled(fit: Fit, name: str) -> Notice | None:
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
    failed = assessment.changing_ratios(fit)
    if failed.empty:
        return None
    changes = []
    for cause, term, z in labelled_tests(fit).loc[failed.index, ["cause", "term", "z"]].to_numpy():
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
    """Count the subjects whose LOOIC is unreliable, in one fit or several of the same subjects."""
    high = {fit.id: fit.loo.unreliable for fit in fits if fit.loo.unreliable}
    if not high:
        return None
    subjects, labels = f"{len(fits[0].loo.pareto_k):,}", distinct_labels(fits)
    if len(fits) == 1:
        whom = f"{counted(high[fits[0].id], 'subject')} of {subjects}"
    elif len(high) > _MOST_NAMED:
        whom = (
            f"up to {max(high.values())} of the {subjects} subjects, in {len(high)} of the models"
        )
    else:
        by_fit = "; ".join(f"{count} under {labels[id]}" for id, count in high.items())
        whom = f"some of the {subjects} subjects: {by_fit}"
    if all(fit.loo.integrated for fit in fits if fit.id in high):
        cause = "Such a subject's outcome sways the fit."
        advice = "Check their data. If a comparison is close, go by cross-validation."
    else:
        cause = "Earlier releases did not integrate subjects' effects out of the LOOIC."
        advice = "Delete such a fit and run it again before you compare it."
    limit = min(fit.loo.high_k for fit in fits if fit.id in high)
    fact = (
        f"Pareto k is above {limit:.2g} for {whom}. For them the LOOIC is unreliable, and often "
        f"too low. {cause}"
    )
    return Notice(Caution.HIGH_PARETO_K, fact, advice)
