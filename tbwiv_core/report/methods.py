"""A methods section, written from the settings that were actually used."""

from collections.abc import Iterable, Sequence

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
_MOST_NAMED = 3
_SAMPLERS = {"builtin": "nutpie's No-U-Turn sampler", "stan": "Stan's No-U-Turn sampler"}


def methods(report: Report) -> list[str]:
    """Paragraphs. What several fits share is said once."""

    def each(sentences: Iterable[str]) -> str:
        by_text: dict[str, list[str]] = {}
        for fit, sentence in zip(report.fits, sentences, strict=True):
            by_text.setdefault(sentence, []).append(report.labels[fit.id])
        if len(by_text) == 1:
            return next(iter(by_text))
        names = {text: "; ".join(labels) for text, labels in by_text.items()}
        *rarer, commonest = sorted(by_text, key=lambda text: len(by_text[text]))
        if len(by_text[commonest]) > _MOST_NAMED:
            names[commonest] = "all the other models"
        return " ".join(f"{text[:-1]} ({names[text]})." for text in (*rarer, commonest))

    fits, opening = report.fits, [f"{_study(report.cohort)} {PER_SD}"]
    if report.verdict:
        opening += guide.methods(report.verdict)
    if not fits:
        return opening
    paragraphs = [
        *([text] for text in opening),
        [
            "Single Bayesian joint models were fitted as by Chen et al.",
            each(map(_hazard, fits)),
            *dict.fromkeys(map(_trajectory, fits)),
            *dict.fromkeys(sentence for fit in fits for sentence in _terms(fit)),
            each(map(_noise, fits)) * any(fit.model.noise.has_own_sd for fit in fits),
            each(f"The hazard had {fit.model.baseline.meaning}." for fit in fits),
        ],
        [
            each(map(_priors, fits)),
            each(map(_sampler, fits)),
            f"A fit was called converged with R-hat at most {MOST_RHAT}, a bulk effective sample "
            f"size of at least {LEAST_ESS} and under {MOST_DIVERGENT:.0%} divergent iterations."
            * any(not fit.checks for fit in fits),
            "Estimates are posterior means with equal-tailed 95% credible intervals.",
            _comparison(fits),
        ],
        [_validation(report)],
    ]
    return [text for parts in paragraphs if (text := " ".join(filter(None, parts)))]


def further_methods(report: Report) -> list[str]:
    """The supplement's."""
    if not (verdict := report.verdict):
        return []
    found = guide.further_methods(verdict)
    if verdict.details and len(verdict.checks):
        found.append(f"{explained.GRADED_METHOD} {explained.RISKS_METHOD}")
    if verdict.subgroups:
        found.append(explained.SUBGROUPS_METHOD)
    if report.adjusted:
        found.append(explained.OTHER_MARKERS_METHOD)
    return found


def _study(cohort: Cohort) -> str:
    columns, counts, labels = cohort.columns, cohort.counts, cohort.labels
    rows = in_words(columns.where), in_words(columns.subjects_where)
    terms = [
        listed(labels.name(name) for name in columns.all_covariates if _is_among(cohort, name, own))
        for own in (cohort.marker_covariates, cohort.hazard_covariates)
    ]
    return (
        f"We analysed {counts['visits']:,} readings of {labels.marker} and the time to "
        f"{labels.event} ({cohort.event_label}) in {counted(counts['subjects'], 'subject')} with "
        f"{counted(counts['events'], 'event')}. The time scale was {_time_scale(cohort)}."
        + f" The hazard was adjusted for {terms[1]}." * bool(terms[1])
        + f" The marker was adjusted for {terms[0]}." * bool(terms[0])
        + f" Readings were taken from the rows where {rows[0]}." * bool(rows[0])
        + f" Outcomes were taken from the rows where {rows[1]}." * bool(rows[1])
        + " Entry was delayed: a subject was at risk only from their entry."
        * cohort.has_delayed_entry
        + "".join(f" {sentence}" for sentence in design_sentences(cohort))
    )


def _time_scale(cohort: Cohort) -> str:
    columns = cohort.columns
    return cohort.given_labels.get(columns.time) or columns.time_label


def _is_among(cohort: Cohort, covariate: str, terms: pd.DataFrame) -> bool:
    name = f"{covariate}={levels_of(cohort, covariate)[-1]}"
    return (name if is_categorical(cohort, covariate) else covariate) in terms


def _trajectory(fit: Fit) -> str:
    trajectory, scales = fit.model.trajectory, fit.model.scales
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


def _hazard(fit: Fit) -> str:
    if "level" in fit.model.terms:
        return f"The hazard depended on {fit.model.terms['level'].meaning}."
    return "The hazard did not depend on the current level."


def _terms(fit: Fit) -> list[str]:
    return [
        f"Variability entered the hazard as {term.label}, {term.meaning}."
        if name == "wiv"
        else f"Where a model is named with {term.label}, its hazard also had {term.meaning}."
        for name, term in fit.model.terms.items()
        if name != "level"
    ]


def _noise(fit: Fit) -> str:
    return {
        Noise.COMMON: "All subjects had one residual SD.",
        Noise.SUBJECT: "Each subject had their own residual SD, log-normal with a "
        "half-Cauchy prior on its spread.",
        Noise.LEARNED: noise.METHOD,
        Noise.LOCATION_SCALE: "The residual SD followed the location-scale model.",
    }[fit.model.noise]


def _priors(fit: Fit) -> str:
    changed = [f"{name} = {value:g}" for name, value in changed_priors(fit.spec.priors).items()]
    priors = fit.spec.effective_priors
    association_sd = priors.level_ratio_sd if fit.model.learned else priors.association_sd
    associations = (
        f"N(0, {priors.ratio_sd:g}²) on each log hazard ratio per SD, or N(0, {association_sd:g}²) "
        "for the level and its running mean, and an inverse gamma whose scale was cut in "
        "proportion if the noise was under a tenth of the marker's variance"
        if fit.model.learned
        else f"N(0, {association_sd:g}²) on the associations once time was scaled to 0–10 and the "
        "marker standardised"
    )
    return (
        f"Priors were TB-WIV's defaults, after the paper{', but for ' * bool(changed)}"
        f"{', '.join(changed)}, with {associations}."
        + "".join(
            f" The {term.label} had N(0, {term.widest_prior:g}²)."
            for term in fit.model.terms.values()
            if term.widest_prior < association_sd
        )
        + " In competing and stratified baselines, neighbouring spline coefficients differed by "
        f"N(0, {fit.model.baseline.step_sd:g}²)." * bool(fit.model.step_precisions.any())
    )


def _sampler(fit: Fit) -> str:
    sampling, thin = fit.sampling, fit.iterations_per_draw
    if fit.checks:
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
    thinning = f", one from every {thin} iterations" if thin > 1 else ""
    return (
        f"We ran {chains}, each with {sampling.warmup} warm-up iterations and {sampling.draws} "
        f"kept draws{thinning}."
    )


def _comparison(fits: Sequence[Fit]) -> str:
    how = " with the random effects integrated out" * all(fit.loo.integrated for fit in fits)
    return (
        "Models were compared by the leave-one-out information criterion (LOOIC) of each "
        f"subject's outcome given their readings, by Pareto-smoothed importance sampling{how}."
    ) * (len(fits) > 1)


def _validation(report: Report) -> str:
    if not (report.validated and report.accuracy):
        return ""
    return (
        f"Forecasts were assessed by {report.validated.validations[0].folds}-fold cross-validation "
        "by subject, with bases, knots and scaling learned afresh in each fold. Risks by "
        f"{report.accuracy.horizon:g} were predicted from the visits up to "
        f"{report.accuracy.landmark:g} and survival to it. The AUC and Brier score were weighted "
        "by the inverse Kaplan-Meier probability of remaining uncensored, with percentile "
        f"intervals from {RESAMPLES} resamples of subjects."
        + " Risks were cumulative incidences, and subjects with a competing event were controls."
        * bool(report.cohort.columns.competing_names)
    )
