"""A methods section, written from the settings that were actually used."""

from collections.abc import Iterable
from dataclasses import asdict

from tbwiv_core.analysis.fit import Fit
from tbwiv_core.analysis.posterior import LEAST_ESS, MOST_DIVERGENT, MOST_RHAT
from tbwiv_core.data.cohort import Cohort
from tbwiv_core.data.rows import in_words
from tbwiv_core.model.marker.trajectory import LINE
from tbwiv_core.model.priors import Priors
from tbwiv_core.prediction.accuracy import RESAMPLES
from tbwiv_core.report.contents import Report
from tbwiv_core.text import counted, listed

_TRAJECTORIES = {
    "pspline": "a P-spline mean on {mean} B-splines, a random intercept and slope, and {wiggles} "
    "orthogonalised spline functions for each subject ({spec.subject_basis} B-splines, {pve} of "
    "their variance)",
    "fpca": "a P-spline mean and {effects} functional principal components, estimated by FACE and "
    "kept up to {pve} of the variance",
    "adaptive": "a P-spline mean and {effects} functional principal components of a "
    "maximum-likelihood spline covariance, with knots chosen by BIC, kept up to {pve} of the "
    "variance of both the trajectory and its curvature (an extension by TB-WIV)",
    "smre": "a random intercept and slope, and a random multiple of a P-spline on "
    "{spec.mean_basis} B-splines",
    "rspline": "cubic B-splines with interior knots at {knots}, and correlated random coefficients",
    "linear": "a correlated random intercept and slope",
    "location-scale": "a correlated random intercept and slope, with a log residual SD that is "
    "linear in time and the covariates and has a random effect of its own",
}
_ROOT = "the root of the integrated squared second derivative"
_VARIABILITIES = {
    "current": "the absolute second derivative of the trajectory",
    "cumulative": _ROOT + " since {start:g}",
    "window": _ROOT + " over a trailing window of {window:g}, cut at {start:g}",
    "weighted": _ROOT + " since {start:g}, with half-Gaussian weights of scale {window:g}",
    "residual": "the subject's residual SD",
}
_BASELINES = {
    "spline": "a log baseline hazard that is a cubic spline with a knot at the median event time",
    "weibull": "a Weibull baseline hazard",
}
_SAMPLERS = {"builtin": "nutpie's No-U-Turn sampler", "stan": "Stan's No-U-Turn sampler"}


def methods(report: Report) -> list[str]:
    """Paragraphs. What several fits share is said once."""

    def each(sentences: Iterable[str]) -> str:
        by_text: dict[str, list[str]] = {}
        for fit, sentence in zip(report.fits, sentences, strict=True):
            by_text.setdefault(sentence, []).append(report.labels[fit.id])
        if len(by_text) == 1:
            return next(iter(by_text))
        return " ".join(f"{text[:-1]} ({'; '.join(own)})." for text, own in by_text.items())

    fits = report.fits
    paragraphs = [
        [
            _study(report.cohort),
            *dict.fromkeys(map(_trajectory, fits)),
            *dict.fromkeys(_variability(fit) for fit in fits if fit.model.has_wiv),
            each(f"The hazard had {_BASELINES[fit.spec.baseline]}." for fit in fits),
        ],
        [
            each(map(_priors, fits)),
            each(map(_sampler, fits)),
            f"A fit was called converged with R-hat at most {MOST_RHAT}, a bulk effective sample "
            f"size of at least {LEAST_ESS} and under {MOST_DIVERGENT:.0%} divergent iterations. "
            "Estimates are posterior means with equal-tailed 95% credible intervals.",
            "Models were compared by the LOOIC of each subject's outcome given their random "
            "effects, by Pareto-smoothed importance sampling." * (len(fits) > 1),
        ],
        [_validation(report)],
    ]
    return [text for parts in paragraphs if (text := " ".join(filter(None, parts)))]


def _study(cohort: Cohort) -> str:
    columns, counts = cohort.columns, cohort.counts
    event, rows = cohort.event_label, (in_words(columns.where), in_words(columns.subjects_where))
    terms = [listed(own.columns) for own in (cohort.marker_covariates, cohort.hazard_covariates)]
    return (
        f"We jointly modelled {counts['visits']:,} readings of {columns.marker_label} and the time "
        f"to the event ({event}) in {counted(counts['subjects'], 'subject')} with "
        f"{counted(counts['events'], 'event')}, by the Bayesian method of Chen, Barrett, Palma, "
        "Pan and Tom. The hazard depended on the current level of each subject's latent trajectory"
        + f", and on {terms[1]}" * bool(terms[1])
        + "."
        + f" Readings were taken from the rows where {rows[0]}." * bool(rows[0])
        + f" Outcomes were taken from the rows where {rows[1]}." * bool(rows[1])
        + f" The marker was adjusted for {terms[0]}." * bool(terms[0])
        + " Entry was delayed: the hazard was integrated from entry, given the random effects."
        * cohort.has_delayed_entry
    )


def _trajectory(fit: Fit) -> str:
    trajectory, scales = fit.model.trajectory, fit.model.scales
    knots = scales.origin + scales.time_unit * trajectory.subject.breaks[1:-1]
    form = _TRAJECTORIES.get(fit.spec.approach, "{effects} random effects").format(
        spec=fit.spec,
        mean=trajectory.mean.size,
        effects=trajectory.effect_count,
        wiggles=trajectory.effect_count - LINE,
        pve=f"{100 * fit.spec.pve:g}%",
        knots=", ".join(f"{knot:.4g}" for knot in knots),
    )
    return f"The {fit.spec.approach_label} trajectory had {form}."


def _variability(fit: Fit) -> str:
    spec = fit.spec
    start = fit.cohort.origin if spec.wiv_start is None else spec.wiv_start
    meaning = _VARIABILITIES.get(spec.wiv, "as TB-WIV defines it")
    return (
        f"Variability entered the hazard as {spec.wiv_label}, "
        f"{meaning.format(start=start, window=spec.window)}."
    )


def _priors(fit: Fit) -> str:
    usual = asdict(Priors())
    changed = [f"{k} = {v:g}" for k, v in asdict(fit.spec.priors).items() if v != usual[k]]
    association_sd = fit.spec.effective_priors.association_sd
    return (
        f"Priors were TB-WIV's defaults, after the paper{', but for ' * bool(changed)}"
        f"{', '.join(changed)}, with N(0, {association_sd:g}²) on the associations once time was "
        "scaled to 0–10 and the marker standardised."
    )


def _sampler(fit: Fit) -> str:
    sampling, thin = fit.sampling, fit.iterations_per_draw
    return (
        f"We ran {counted(sampling.chains, 'chain')} of {_SAMPLERS[sampling.engine]}, each with "
        f"{sampling.warmup} warm-up iterations and {sampling.draws} kept draws"
        + f", one from every {thin} iterations" * (thin > 1)
        + "."
    )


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
    )
