"""The paper's equations, transcribed one subject and one time at a time.

Nothing here uses the package's stencils, sufficient statistics or whitening.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import integrate, stats
from scipy.interpolate import BSpline

from tbwiv_core.model.design import Design


@dataclass
class Paper:
    """``p`` holds one value of every parameter, on the model's scale."""

    design: Design
    p: dict

    def mu(self, i, t, derivative=0):
        trajectory, beta, b = self.design.model.trajectory, self.p["mean"], self.p["effects"][i]
        if self.design.model.spec.approach == "smre":  # equation 11
            shape = trajectory.mean(t, derivative)[..., 2:] @ beta[2:]
            line = 0 if derivative else beta[0] + b[0] + (beta[1] + b[1]) * t
            return line + b[2] * shape
        if self.design.model.spec.approach == "location-scale":
            return beta[0] + b[1] + (beta[1] + b[2]) * t
        return trajectory.mean(t, derivative) @ beta + trajectory.subject(t, derivative) @ b

    def level(self, i, t):
        return self.design.marker_covariates[i] @ self.p["beta"] + self.mu(i, t)

    def noise_sd(self, i, t):
        if self.design.model.spec.approach != "location-scale":
            return np.sqrt(self.p["sigma2"])
        intercept, slope, *effects = self.p["scale"]  # equation S2
        return np.exp(
            self.design.marker_covariates[i] @ effects
            + self.p["effects"][i, 0]
            + intercept
            + slope * t
        )

    def wiv(self, i, t):
        model = self.design.model
        spec, scales = model.spec, model.scales
        if spec.wiv == "residual":
            return self.noise_sd(i, t)
        if spec.wiv == "current":
            return abs(self.mu(i, t, 2))
        start = 0 if spec.wiv_start is None else (spec.wiv_start - scales.origin) / scales.time_unit
        if spec.wiv == "window":
            start = max(start, t - spec.window / scales.time_unit)
        if t <= start:
            return 0.0
        knots = np.r_[model.trajectory.mean.knots, model.trajectory.subject.knots, start, t]
        edges = np.unique(knots.clip(start, t))
        nodes, weights = np.polynomial.legendre.leggauss(30)
        half = np.diff(edges)[:, None] / 2
        s = edges[:-1, None] + half * (nodes + 1)
        if spec.wiv == "weighted":
            weights = weights * stats.halfnorm.pdf(t - s, scale=spec.window / scales.time_unit)
        return np.sqrt(np.sum(half * weights * self.mu(i, s, 2) ** 2))

    def log_hazard(self, i, t):  # equation 4
        model, p = self.design.model, self.p
        if model.spec.baseline == "weibull":
            log_scale, shape = p["baseline"]
            baseline = np.log(shape * t ** (shape - 1)) + log_scale
        else:
            baseline = BSpline([0] * 4 + [model.baseline_knot] + [10] * 4, p["baseline"], 3)(t)
        result = (
            baseline
            + self.design.hazard_covariates[i] @ p["gamma"]
            + p["alpha"][0] * self.level(i, t)
        )
        return result + (p["alpha"][1] * self.wiv(i, t) if model.spec.wiv != "none" else 0)

    def survival(self, i):
        """On the design's nodes, whose accuracy has tests of its own."""
        rule = self.design.quadrature
        times = np.r_[rule.shared_times, rule.own_times[i]]
        weights = np.r_[rule.exposure[i], rule.own_weights[i]]
        cumulative = sum(
            w * np.exp(self.log_hazard(i, t)) for t, w in zip(times, weights, strict=True) if w
        )
        return self.design.event[i] * self.log_hazard(i, self.design.followup[i]) - cumulative

    def log_density(self):
        design, total = self.design, self.log_prior()
        for i in range(len(design.event)):
            own = design.subject == i
            fitted = self.level(i, design.time[own])
            total += (
                stats.norm(fitted, self.noise_sd(i, design.time[own]))
                .logpdf(design.marker[own])
                .sum()
            )
            total += self.survival(i)
        return total

    @property
    def priors(self):
        priors = self.design.model.spec.priors
        if self.design.model.spec.approach != "location-scale":
            return priors
        sd = priors.location_scale_sd
        return replace(priors, association_sd=sd, lkj=priors.location_scale_lkj)

    def log_prior(self):
        p, model = self.p, self.design.model
        priors, smooth = self.priors, model.trajectory.smooth
        vague = [p["beta"], p["gamma"], p["mean"][: len(p["mean"]) - smooth]]
        total = stats.norm(0, priors.association_sd).logpdf(p["alpha"]).sum()
        if model.spec.baseline == "weibull":
            vague.append(p["baseline"][:1])
            total += stats.halfcauchy(scale=priors.cauchy_scale).logpdf(p["baseline"][1])
        else:
            vague.append(p["baseline"])
        if "scale" in p:
            vague.append(p["scale"])
        else:
            total += self._inverse_gamma(p["sigma2"])
        total += stats.norm(0, priors.coefficient_sd).logpdf(np.concatenate(vague)).sum()
        total += self._effects_prior()
        return total + (self._random_walk(p["mean"][-smooth:]) if smooth else 0)

    def _inverse_gamma(self, variances):
        priors = self.design.model.spec.priors
        return (
            stats.invgamma(priors.variance_shape, scale=priors.variance_scale)
            .logpdf(variances)
            .sum()
        )

    def _random_walk(self, beta):
        """β ~ N(0, (τP̃)⁻¹), integrated numerically over τ's gamma prior."""
        priors, size = self.design.model.spec.priors, len(beta)
        differences = np.diff(np.eye(size), 2, axis=0)
        quadratic = beta @ (differences.T @ differences + 1e-6 * np.eye(size)) @ beta
        tau = np.exp(np.linspace(-15, 15, 3001))
        prior = stats.gamma(priors.smoothing_shape, scale=1 / priors.smoothing_rate).pdf(tau)
        return np.log(
            integrate.trapezoid(
                tau ** (size / 2) * np.exp(-tau * quadratic / 2) * prior * tau, np.log(tau)
            )
        )

    def _effects_prior(self):
        p, spec = self.p, self.design.model.spec
        b, priors = p["effects"], self.priors
        if spec.approach in ("rspline", "linear", "location-scale"):
            correlation = np.eye(b.shape[1])
            correlation[np.tril_indices(b.shape[1], -1)] = p["correlation"]
            correlation += np.tril(correlation, -1).T
            return (
                stats.multivariate_normal(cov=correlation * np.outer(p["sd"], p["sd"]))
                .logpdf(b)
                .sum()
                + stats.halfcauchy(scale=priors.cauchy_scale).logpdf(p["sd"]).sum()
                + (priors.lkj - 1) * np.linalg.slogdet(correlation)[1]
            )
        total, sd = self._inverse_gamma(p["variances"]), np.sqrt(p["variances"])
        if spec.approach != "pspline":
            return (
                total + stats.norm([0, 0, 1] if spec.approach == "smre" else 0, sd).logpdf(b).sum()
            )
        return (
            total
            + (  # equation 7
                stats.norm(0, sd).logpdf(b[:, :2]).sum()
                + stats.norm(0, np.outer(p["s"], p["tau"])).logpdf(b[:, 2:]).sum()
                + stats.halfnorm(scale=priors.local_sd).logpdf(p["s"]).sum()
                + stats.gamma(priors.global_shape, scale=1 / priors.global_rate)
                .logpdf(p["tau"])
                .sum()
            )
        )


def paper_at(fit, draw):
    """The equations at one of a fit's kept draws."""
    p = {name: values[draw].astype(float) for name, values in vars(fit.draws).items()}
    p["scale"] = np.r_[np.log(p["noise_sd"]), p["noise_slopes"]]
    if fit.spec.baseline == "weibull":
        shape = p["baseline"][1] + 1
        p["baseline"] = [p["baseline"][0] - np.log(shape), shape]
    return Paper(fit.design, p)
