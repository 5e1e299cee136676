"""What a fit or a comparison shows, in plain sentences. They are text, never markup."""

from collections.abc import Sequence

import numpy as np

from tbwiv_core.analysis.comparison import difference, distinct_labels, without_variability
from tbwiv_core.analysis.fit import Fit
from tbwiv_core.analysis.loo import HIGH_K
from tbwiv_core.text import counted
from tbwiv_core.wording.advice import few_events, late_start, model_advice, weak_curvature

CLEAR_Z = 2.0
_LEAST_GAP = 8.0  # 4 in elpd: below it a standard error is not to be trusted
_PRIOR_SHARE = 0.25
_IMPLAUSIBLY_SURE = 0.2

LOOIC_LIMITS = (
    "LOOIC scores how well a model explains each subject's outcome given that subject's whole "
    "marker history, so it is not a forecast. Lower is better, and only differences matter. It "
    "does not show that variability causes the event, nor that the size of an association is right."
)


def finding(fit: Fit) -> tuple[str, str]:
    """A headline, and the figures behind it."""
    marker, has_wiv = fit.cohort.columns.marker_label, fit.model.has_wiv
    name = "alpha_wiv_per_sd" if has_wiv else "alpha_level"
    ratio, lower, upper = fit.hazard_ratios.loc[[name]].to_numpy()[0]
    direction = "higher" if lower > 1 else "lower" if upper < 1 else None
    effect = f"multiplies the hazard by {ratio_text(ratio, lower, upper, '95% interval ')}"

    if has_wiv:
        headline = (
            f"More variable {marker} goes with a {direction} risk of the event, beyond its level."
        )
        unclear = (
            f"No clear link between the variability of {marker} and the event, beyond its level."
        )
        detail = f"At the same level, one SD more {fit.spec.wiv_label} {effect}."
    else:
        headline = f"Higher {marker} goes with a {direction} risk of the event."
        unclear = f"No clear link between the level of {marker} and the event."
        detail = f"One unit more {effect}. This model has no variability term."
    if fit.convergence.problems:
        return (
            "No finding yet: the fit has not converged.",
            f"Provisionally: {detail[0].lower()}{detail[1:]}",
        )
    if unidentified(fit) or (prior_dependence(fit) and direction is None):
        return f"These data cannot tell whether the variability of {marker} matters.", detail
    if direction is None:
        return unclear, f"{detail} An unclear link is not evidence of no effect."
    return headline, detail


def ratio_text(ratio: float, lower: float, upper: float, prefix: str = "") -> str:
    """``1.25 (1.06 to 1.48)``, with more decimals if the interval is narrow."""
    style = ".3g"
    if lower >= 0.01 and upper < 1000:
        style = f".{int(np.clip(2 - np.log10(upper - lower + 1e-12), 2, 8))}f"
    return f"{ratio:{style}} ({prefix}{lower:{style}} to {upper:{style}})"


def unidentified(fit: Fit) -> str | None:
    """Why the data cannot identify the association with variability, if they cannot."""
    if not fit.model.has_wiv:
        return None
    if fit.convergence.problems and _changes_sides(fit):
        return (
            "The chains disagree about the sign of α₂. The model can explain these data in two "
            "opposite ways, so they do not identify it. Try another approach or definition."
        )
    # A comparison between subjects has a standard error of about 1/√events for each SD.
    if (
        fit.parameters["sd"]["alpha_wiv_per_sd"]
        < _IMPLAUSIBLY_SURE / fit.cohort.counts["events"] ** 0.5
    ):
        return (
            "Under this model, subjects hardly differ in their variability. The narrow interval "
            "per SD shows that, and not that variability has no effect. Try another approach."
        )
    return None if fit.spec.wiv == "residual" else weak_curvature(fit.cohort)


def _changes_sides(fit: Fit) -> bool:
    """Whether α₂ is mostly above 0 in one chain, or fifth of a long one, and below in another."""
    chains = fit.inference_data.posterior["alpha_wiv"].to_numpy()
    parts = np.array_split(chains, 5 if fit.iterations_per_draw > 1 else 1, axis=1)
    lower, upper = np.hstack([np.quantile(part, [0.25, 0.75], axis=1) for part in parts])
    return bool(lower.max() > 0 > upper.min())


def prior_dependence(fit: Fit) -> str | None:
    share = fit.draws.alpha[:, -1].std() / fit.spec.effective_priors.association_sd
    if not fit.model.has_wiv or share <= _PRIOR_SHARE:
        return None
    return (
        f"The posterior SD of α₂ is still {share:.0%} of its prior's, so the prior is pulling "
        "the association towards zero."
    )


def caveats(fit: Fit) -> list[str]:
    found = [
        unidentified(fit),
        prior_dependence(fit),
        few_events(fit.cohort),
        late_start(fit.cohort),
    ]
    return [*filter(None, found), *model_advice(fit.cohort, fit.spec)]


def convergence_warning(fit: Fit) -> str | None:
    problems = fit.convergence.problems
    return f"This fit has not converged: {'; '.join(problems)}." if problems else None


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
    return (
        f"Pareto k is above {HIGH_K} for {whom}. Their terms of the LOOIC are unreliable, and "
        "often too low."
    )


def comparison_finding(fits: Sequence[Fit]) -> tuple[str, list[str]]:
    """A headline, and a sentence for each fit that has a twin without variability."""
    labels = distinct_labels(fits)
    best, *others = sorted(fits, key=lambda fit: fit.loo.looic)
    close = [fit for fit in others if not _is_clear(*difference(fit, best))]
    if any(fit.convergence.problems for fit in fits):
        verdict = "but not every fit has converged, so the order may change"
    elif close:
        verdict = (
            f"but {len(close)} of the {counted(len(others), 'other')} cannot be told apart from it"
        )
    else:
        verdict = "clearly lower than the rest"
    return f"{labels[best.id]} has the lowest LOOIC, {verdict}.", [
        f"{labels[fit.id]}: {_gain(*difference(fit, twin))}"
        for fit in fits
        if fit.model.has_wiv and (twin := without_variability(fit, fits))
    ]


def _is_clear(gap: float, error: float) -> bool:
    return abs(gap) > max(CLEAR_Z * error, _LEAST_GAP)


def _gain(gap: float, error: float) -> str:
    verdict = (
        ("a clear gain" if gap < 0 else "a clear loss")
        if _is_clear(gap, error)
        else "no clear difference"
    )
    change = "lowers" if gap < 0 else "raises"
    return f"adding variability {change} the LOOIC by {abs(gap):.1f} (SE {error:.1f}), {verdict}."
