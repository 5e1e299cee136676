"""Risks against brute force: effects from their prior, weighted by the readings and by survival."""

from dataclasses import fields, replace

import numpy as np
import pytest
from scipy import integrate, stats

import tbwiv_core as tbwiv
from tbwiv_core.model.design import Design
from tbwiv_core.model.draws import Draws
from tbwiv_core.model.start import rough_start
from tbwiv_core.prediction.forecast import Forecaster
from tests.support.models import tiny_design

SAMPLES, REPEATS = 30_000, 3000
MODELS = [("pspline", wiv) for wiv in ("none", "current", "window", "cumulative", "weighted")] + [
    ("fpca", "cumulative"),
    ("adaptive", "window"),
    ("smre", "current"),
    ("rspline", "weighted"),
    ("linear", "none"),
    ("location-scale", "residual"),
]


def parameters(design, rng):
    """One set, under which the readings, survival and WIV all have much to say."""
    model, start = design.model, rough_start(design)
    size, terms = model.trajectory.effect_count, design.marker_covariates.shape[1]
    together = 0.5 * model.trajectory.is_correlated
    baseline = [-2.0, 0.5] if model.spec.baseline == "weibull" else rng.normal(-1.2, 0.2, 5)
    return Draws(
        beta=rng.normal(0, 0.3, terms),
        mean=start.mean,
        noise_sd=rng.uniform(0.7, 0.9),
        noise_slopes=rng.normal(0, 0.05, (1 + terms) * (model.noise == "location-scale")),
        noise_spread=np.full(int(model.noise == "subject"), 0.6),
        effect_sd=rng.uniform(0.5, 0.9, size) * effect_scale(model),
        effect_correlation=together + (1 - together) * np.eye(size),
        gamma=rng.normal(0, 0.3, design.hazard_covariates.shape[1]),
        alpha=np.array([0.7, 0.6][: 1 + model.has_wiv] + [0.8] * len(model.spec.terms)),
        baseline=np.array(baseline),
        competing=np.empty((0, 0)),
        effects=np.empty((0, size)),
    )


def effect_scale(model):
    if model.spec.approach == "pspline":
        return np.r_[1, 0.15, [0.15] * 10]
    peaks = np.abs(model.trajectory.subject(np.linspace(0, 10))).max(axis=0)
    return [1, 0.15, 1] if model.spec.approach == "smre" else 1 / peaks.clip(min=1)


def brute_force(subject, p, landmark, horizon, rng):
    """The risk, its Monte Carlo error, and the risk if survival to the landmark were ignored."""
    model, spec, trajectory = subject.model, subject.model.spec, subject.model.trajectory
    covariance = p.effect_correlation * np.outer(p.effect_sd, p.effect_sd)
    b = rng.multivariate_normal(np.zeros(len(covariance)), covariance, SAMPLES)
    if spec.approach == "pspline":
        b[:, 2:] *= np.abs(rng.normal(0, spec.priors.local_sd, (SAMPLES, 1)))
    own = np.hstack([b[:, :2], b[:, 2:] * p.mean[2:]]) if spec.approach == "smre" else b

    own_noise = np.exp(rng.normal(0, p.noise_spread, (SAMPLES, 1))) if p.noise_spread.size else 1

    def mu(t, derivative=0):
        return trajectory.mean(t, derivative) @ p.mean + own @ trajectory.subject(t, derivative).T

    def noise(t):
        if spec.approach != "location-scale":
            return p.noise_sd * own_noise
        usual = p.noise_slopes[0] * t + subject.marker_covariates[0] @ p.noise_slopes[1:]
        return p.noise_sd * np.exp(usual + b[:, :1])

    def wiv(t):
        if spec.wiv in ("current", "residual"):
            return noise(t) if spec.wiv == "residual" else np.abs(mu(t, 2))
        start = 0 if spec.wiv_start is None else model.scales.time(spec.wiv_start)
        edges = np.linspace(start, horizon, 301)
        s, width = (edges[1:] + edges[:-1]) / 2, (spec.window or np.inf) / model.scales.time_unit
        weights = (t - edges[:-1, None]).clip(0, width) - (t - edges[1:, None]).clip(0, width)
        if spec.wiv == "weighted":
            weights = -np.diff(stats.halfnorm.cdf(t - edges[:, None], scale=width), axis=0)
        return np.sqrt(mu(s, 2) ** 2 @ weights)

    def survival(start, stop):
        t, shift = np.linspace(start + 1e-9, stop, 61), subject.marker_covariates[0] @ p.beta
        log_hazard = model.baseline_terms(t) @ p.baseline + subject.hazard_covariates[0] @ p.gamma
        log_hazard = log_hazard + p.alpha[0] * (shift + mu(t))
        log_hazard += p.alpha[1] * wiv(t) if model.has_wiv else 0
        if spec.terms:
            log_hazard += p.alpha[-2] * mu(t, 1) + p.alpha[-1] * noise(t)
        return np.exp(-integrate.simpson(np.exp(log_hazard), x=t))

    fitted = subject.marker_covariates[0] @ p.beta + mu(subject.time)
    likelihood = stats.norm.pdf(subject.marker, fitted, noise(subject.time)).prod(axis=1)
    risks, weights = (
        1 - survival(landmark, horizon),
        likelihood * survival(subject.entry[0], landmark),
    )
    risk = np.average(risks, weights=weights)
    error = np.linalg.norm(weights * (risks - risk)) / weights.sum()
    return risk, error, np.average(risks, weights=likelihood)


def patient(delayed):
    """Three readings by the landmark, and two after it."""
    cohort = tbwiv.simulate(3 if delayed else 1, n=200).cohort().only(np.array([0]))
    times, readings = (
        ([4, 7, 11, 14, 17], [2, 2.9, 2.2, 9, 9])
        if delayed
        else ([0, 2, 3.5, 5, 6], [6, 3, 6, 40, 40])
    )
    visits = cohort.visits.reindex(range(5)).assign(subject=0, time=times, marker=readings)
    subjects = cohort.subjects.assign(entry=4.0 * delayed)
    return replace(cohort, visits=visits, subjects=subjects), ((13, 18) if delayed else (4, 5.5))


def forecaster_of(model, sets, repeats):
    stacked = (np.array([getattr(p, part.name) for p in sets] * repeats) for part in fields(Draws))
    return Forecaster(model, Draws(*stacked), True)


@pytest.mark.parametrize("delayed", [False, True], ids=["plain", "delayed"])
@pytest.mark.parametrize(
    ("approach", "wiv", "terms"),
    [(*model, ()) for model in MODELS]
    + [(approach, "current", ("slope", "residual")) for approach in ("pspline", "smre")],
)
def test_a_risk_matches_brute_force(approach, wiv, terms, delayed):
    design, rng = tiny_design(approach, wiv, delayed, terms=terms), np.random.default_rng(1)
    model = replace(design.model, panel_edges=np.linspace(0, 10, 25))
    sets, (cohort, times) = [parameters(design, rng) for _ in range(2)], patient(delayed)
    found = forecaster_of(model, sets, REPEATS).risks(cohort, *times).iloc[0]

    subject = Design.of(replace(cohort, visits=cohort.visits[:3]), model)
    slow = [brute_force(subject, p, *model.scales.time(np.array(times)), rng) for p in sets]
    risk, error, ignoring_survival = np.mean(slow, axis=0)
    own_error = (found["upper"] - found["lower"]) / 4 / np.sqrt(2 * REPEATS)
    tolerance = 4 * np.hypot(error / np.sqrt(2), own_error)
    assert found["risk"] == pytest.approx(risk, abs=tolerance)
    assert abs(ignoring_survival - risk) > tolerance  # so the test could tell


def test_a_risk_is_right_even_where_survival_to_the_landmark_was_unlikely():
    design, rng = tiny_design("linear", "none", False), np.random.default_rng(1)
    p = replace(parameters(design, rng), baseline=np.array([-0.2, 0.5]))
    cohort, times = patient(False)[0], np.array([4, 4.3])
    found = forecaster_of(design.model, [p], REPEATS).risks(cohort, *times)["risk"][0]
    subject = Design.of(replace(cohort, visits=cohort.visits[:3]), design.model)
    risk, _, ignoring_survival = brute_force(subject, p, *design.model.scales.time(times), rng)
    assert found == pytest.approx(risk, abs=0.01)
    assert ignoring_survival - risk > 0.05


def test_later_visits_outcomes_and_other_subjects_change_nothing(small_fits):
    fit, rng = small_fits[1], np.random.default_rng(0)
    cohort, forecaster = fit.cohort.only(np.arange(8)), Forecaster.of(fit)
    expected, later = forecaster.risks(cohort, 2, 5), cohort.visits["time"] > 2
    marker = cohort.visits["marker"].mask(later, rng.normal(0, 50, len(later)))
    changed = replace(
        cohort,
        visits=cohort.visits.assign(marker=marker),
        subjects=cohort.subjects.assign(event=True, followup=2.1),
    )
    assert forecaster.risks(changed, 2, 5).equals(expected)
    assert forecaster.risks(cohort.only(np.array([5])), 2, 5)["risk"][0] == expected["risk"][5]
    assert not forecaster.risks(changed, 2.5, 5).equals(forecaster.risks(cohort, 2.5, 5))


def test_the_survival_curve_falls_from_one_to_the_risk(small_fits):
    forecaster, subject = Forecaster.of(small_fits[1]), small_fits[1].cohort.only(np.array([3]))
    for landmark in (0, 2):
        curve = forecaster.bands(subject, landmark, 6)["survival"]
        risk = forecaster.risks(subject, landmark, 6).iloc[0]
        assert curve["estimate"].iloc[0] == 1
        assert curve["estimate"].is_monotonic_decreasing
        at_end = 1 - curve[["estimate", "upper", "lower"]].iloc[-1]
        assert at_end.tolist() == pytest.approx(risk.tolist()[1:], abs=1e-3)


@pytest.mark.parametrize(
    ("landmark", "horizon", "message"),
    [
        (2, 6.5, "beyond the fitted time range, which ends at 6"),
        (3, 2, "not a duration"),
        (-1, 2, "before the origin"),
        (np.nan, 2, "before the origin"),
    ],
)
def test_impossible_times_are_refused(small_fits, landmark, horizon, message):
    with pytest.raises(tbwiv.InputError, match=message):
        Forecaster.of(small_fits[0]).risks(small_fits[0].cohort, landmark, horizon)
