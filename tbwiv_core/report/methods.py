"""A methods section, written from the settings that were actually used."""

from collections.abc import Callable, Sequence

import pandas as pd

from tbwiv_core.common.text import counted, listed
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.data.cohort.covariates import is_categorical, levels_of
from tbwiv_core.data.roles.rows import in_words
from tbwiv_core.fits.fit import Fit
from tbwiv_core.fits.posterior import LEAST_ESS, MOST_DIVERGENT, MOST_RHAT
from tbwiv_core.fits.rounds import FIRST_WARMUP
from tbwiv_core.model.marker.approaches import APPROACHES
from tbwiv_core.model.marker.trajectory import LINE
from tbwiv_core.model.noise.kinds import Noise
from tbwiv_core.model.priors import changed_priors
from tbwiv_core.prediction.accuracy import RESAMPLES
from tbwiv_core.report.contents import Report
from tbwiv_core.verdicts import explained, guide
from tbwiv_core.wording import noise
from tbwiv_core.wording.findings import PER_SD
from tbwiv_core.wording.outcomes import design_sentences

CITATION = (
    "Chen S, Barrett J, Palma M, Pan J, Tom B. Bayesian semiparametric modelling of biomarker "
    "variability in joint models."
)
_MOST_NAMED = 3  # models, beyond which the largest group is "all the other models"
_SAMPLERS = {"builtin": "nutpie's No-U-Turn sampler", "stan": "Stan's No-U-Turn sampler"}


def methods(report: Report) -> list[str]:
    """Return the paragraphs of the Methods. What several fits share is said once."""
    paragraphs = [f"{_study(report.cohort)} {PER_SD}"]
    if report.verdict:
        paragraphs += guide.methods(report.verdict)
    if report.fits:
        paragraphs += [_models(report), _estimation(report), _validation(report)]
    return [paragraph for paragraph in paragraphs if paragraph]


def further_methods(report: Report) -> list[str]:
    """Return the paragraphs of the supplement's methods, which are all about the verdict."""
    verdict = report.verdict
    if not verdict:
        return []
    paragraphs = guide.further_methods(verdict)
    if verdict.details and len(verdict.checks):
        paragraphs.append(f"{explained.GRADED_METHOD} {explained.RISKS_METHOD}")
    if verdict.subgroups:
        paragraphs.append(explained.SUBGROUPS_METHOD)
    if report.adjusted:
        paragraphs.append(explained.OTHER_MARKERS_METHOD)
    return paragraphs


def _study(cohort: Cohort) -> str:
    """Describe what was analysed: the counts, the time scale, the covariates and the design."""
    counts = cohort.counts
    labels = cohort.labels
    sentences = [
        f"We analysed {counts['visits']:,} readings of {labels.marker} and the time to "
        f"{labels.event} ({cohort.event_label}) in {counted(counts['subjects'], 'subject')} with "
        f"{counted(counts['events'], 'event')}. The time scale was {_time_scale(cohort)}."
    ]
    if covariates := _covariates_in(cohort, cohort.hazard_covariates):
        sentences.append(f"The hazard was adjusted for {covariates}.")
    if covariates := _covariates_in(cohort, cohort.marker_covariates):
        sentences.append(f"The marker was adjusted for {covariates}.")
    if condition := in_words(cohort.columns.where):
        sentences.append(f"Readings were taken from the rows where {condition}.")
    if condition := in_words(cohort.columns.subjects_where):
        sentences.append(f"Outcomes were taken from the rows where {condition}.")
    if cohort.has_delayed_entry:
        sentences.append("Entry was delayed: a subject was at risk only from their entry.")
    sentences += design_sentences(cohort)
    return " ".join(sentences)


def _time_scale(cohort: Cohort) -> str:
    columns = cohort.columns
    return cohort.given_labels.get(columns.time) or columns.time_label


def _covariates_in(cohort: Cohort, terms: pd.DataFrame) -> str:
    """List in words the covariates that have a column in this submodel's table of terms."""
    names = [name for name in cohort.columns.all_covariates if _is_among(cohort, name, terms)]
    return listed(cohort.labels.name(name) for name in names)


def _is_among(cohort: Cohort, covariate: str, terms: pd.DataFrame) -> bool:
    """Return whether a covariate, or the last level of a categorical one, is one of the terms."""
    last_level = f"{covariate}={levels_of(cohort, covariate)[-1]}"
    return (last_level if is_categorical(cohort, covariate) else covariate) in terms


def _models(report: Report) -> str:
    """Return the paragraph on the fits' submodels: trajectories, noise and hazards."""
    fits = report.fits
    sentences = ["Single Bayesian joint models were fitted as by Chen et al."]
    sentences.append(_said_once(report, _level))
    sentences += dict.fromkeys(map(_trajectory, fits))
    sentences += dict.fromkeys(sentence for fit in fits for sentence in _terms(fit))
    if any(fit.model.noise.has_own_sd for fit in fits):
        sentences.append(_said_once(report, _noise))
    sentences.append(_said_once(report, _baseline))
    return " ".join(sentences)


def _estimation(report: Report) -> str:
    """Return the paragraph on the priors, the computation and the comparison of the fits."""
    sentences = [_said_once(report, _priors), _said_once(report, _sampler)]
    if any(not fit.checks for fit in report.fits):  # one was sampled
        sentences.append(
            f"A fit was called converged with R-hat at most {MOST_RHAT}, a bulk effective sample "
            f"size of at least {LEAST_ESS} and under {MOST_DIVERGENT:.0%} divergent iterations."
        )
    sentences.append("Estimates are posterior means with equal-tailed 95% credible intervals.")
    if report.is_comparison:
        sentences.append(_comparison(report.fits))
    return " ".join(sentences)


def _said_once(report: Report, describe: Callable[[Fit], str]) -> str:
    """Describe every fit, giving each distinct description once and the commonest last.

    Where the fits differ, a description ends with the names of its models in brackets.
    """
    models_by_text: dict[str, list[str]] = {}
    for fit in report.fits:
        models_by_text.setdefault(describe(fit), []).append(report.labels[fit.id])
    texts = sorted(models_by_text, key=lambda text: len(models_by_text[text]))
    commonest = texts[-1]
    if len(texts) == 1:
        return commonest
    names = {text: "; ".join(models) for text, models in models_by_text.items()}
    if len(models_by_text[commonest]) > _MOST_NAMED:
        names[commonest] = "all the other models"
    return " ".join(f"{text[:-1]} ({names[text]})." for text in texts)


def _trajectory(fit: Fit) -> str:
    """Describe a fit's trajectory, by filling in its approach's template."""
    trajectory = fit.model.trajectory
    scales = fit.model.scales
    knots = scales.origin + scales.time_unit * trajectory.subject.breaks[1:-1]
    form = APPROACHES[fit.spec.approach].meaning.format(
        spec=fit.spec,
        mean=trajectory.mean.size,
        effects=trajectory.effect_count,
        components=counted(trajectory.effect_count, "functional principal component"),
        wiggles=trajectory.effect_count - LINE,
        pve=f"{100 * fit.spec.pve:g}%",
        knots=", ".join(f"{knot:.4g}" for knot in knots),
    )
    return f"The {fit.spec.approach_label} trajectory had {form}."


def _level(fit: Fit) -> str:
    """Say whether, and how, the hazard depends on the marker's level."""
    if "level" in fit.model.terms:
        return f"The hazard depended on {fit.model.terms['level'].meaning}."
    return "The hazard did not depend on the current level."


def _terms(fit: Fit) -> list[str]:
    """Return a sentence for each of the hazard's terms in the marker, other than the level."""
    return [
        f"Variability entered the hazard as {term.label}, {term.meaning}."
        if name == "wiv"
        else f"Where a model is named with {term.label}, its hazard also had {term.meaning}."
        for name, term in fit.model.terms.items()
        if name != "level"
    ]


def _noise(fit: Fit) -> str:
    """Say how the residual SD was modelled."""
    return {
        Noise.COMMON: "All subjects had one residual SD.",
        Noise.SUBJECT: "Each subject had their own residual SD, log-normal with a "
        "half-Cauchy prior on its spread.",
        Noise.LEARNED: noise.METHOD,
        Noise.LOCATION_SCALE: "The residual SD followed the location-scale model.",
    }[fit.model.noise]


def _baseline(fit: Fit) -> str:
    return f"The hazard had {fit.model.baseline.meaning}."


def _priors(fit: Fit) -> str:
    """Describe a fit's priors: any that the user changed, and those on the associations."""
    model = fit.model
    priors = fit.spec.effective_priors
    if model.learned:
        association_sd = priors.level_ratio_sd
        associations = (
            f"N(0, {priors.ratio_sd:g}²) on each log hazard ratio per SD, or "
            f"N(0, {association_sd:g}²) for the level and its running mean, and an inverse gamma "
            "whose scale was cut in proportion if the noise was under a tenth of the marker's "
            "variance"
        )
    else:
        association_sd = priors.association_sd
        associations = (
            f"N(0, {association_sd:g}²) on the associations once time was scaled to 0–10 and the "
            "marker standardised"
        )
    changed = [f"{name} = {value:g}" for name, value in changed_priors(fit.spec.priors).items()]
    exceptions = f", but for {', '.join(changed)}" if changed else ""
    sentences = [
        f"Priors were TB-WIV's defaults, after the paper{exceptions}, with {associations}."
    ]
    for term in model.terms.values():
        if term.widest_prior < association_sd:
            sentences.append(f"The {term.label} had N(0, {term.widest_prior:g}²).")
    if model.step_precisions.any():
        sentences.append(
            "In competing and stratified baselines, neighbouring spline coefficients differed by "
            f"N(0, {model.baseline.step_sd:g}²)."
        )
    return " ".join(sentences)


def _sampler(fit: Fit) -> str:
    """Describe how a fit's posterior was approximated or sampled."""
    sampling = fit.sampling
    if fit.checks:  # an instant fit
        correction = "with checks of its own"
        if "pareto_k" in fit.checks.figures:
            correction = "corrected by Pareto-smoothed importance sampling"
        return (
            "The posterior was approximated and not sampled: each subject's random effects were "
            "integrated out numerically, and the other parameters by a nested Laplace "
            f"approximation, {correction}."
        )
    chains = f"{counted(sampling.chains, 'chain')} of {_SAMPLERS[fit.engine]}"
    if sampling.is_automatic:
        return (
            f"We ran {chains}, with at least {FIRST_WARMUP} warm-up iterations, in rounds until "
            "they converged or the association proved not to be identified. Any that mixed slowly, "
            "for no cause in the data, went on with longer paths of a fixed length."
        )
    thin = fit.iterations_per_draw
    thinning = f", one from every {thin} iterations" if thin > 1 else ""
    return (
        f"We ran {chains}, each with {sampling.warmup} warm-up iterations and {sampling.draws} "
        f"kept draws{thinning}."
    )


def _comparison(fits: Sequence[Fit]) -> str:
    """Describe the criterion by which several fits were compared."""
    how = ""
    if all(fit.loo.integrated for fit in fits):
        how = " with the random effects integrated out"
    return (
        "Models were compared by the leave-one-out information criterion (LOOIC) of each "
        f"subject's outcome given their readings, by Pareto-smoothed importance sampling{how}."
    )


def _validation(report: Report) -> str:
    """Return the paragraph on cross-validation, or "" if the report has none."""
    if not (report.validated and report.accuracy):
        return ""
    text = (
        f"Forecasts were assessed by {report.validated.validations[0].folds}-fold cross-validation "
        "by subject, with bases, knots and scaling learned afresh in each fold. Risks by "
        f"{report.accuracy.horizon:g} were predicted from the visits up to "
        f"{report.accuracy.landmark:g} and survival to it. The AUC and Brier score were weighted "
        "by the inverse Kaplan-Meier probability of remaining uncensored, with percentile "
        f"intervals from {RESAMPLES} resamples of subjects."
    )
    if report.cohort.columns.competing_names:
        text += (
            " Risks were cumulative incidences, and subjects with a competing event were controls."
        )
    return text
