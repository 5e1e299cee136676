"""The paper's equations, transcribed one subject and one time at a time.

Nothing here uses the package's stencils, sufficient statistics or whitening.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial import Polynomial
from scipy import integrate, stats
from scipy.interpolate import BSpline, CubicSpline

from tbwiv_core.model.design import Design

_GAUSS = np.polynomial.legendre.leggauss(30)


@dataclass
class Paper:
    """``p`` holds one value of every parameter, on the model's scale.

    γ, α and the baseline run through the causes, and within each the baseline through the strata.
    The hazard is integrated on the design's nodes, or with ``own_integral`` by a fine rule here.
    """

    design: Design
    p: dict
    own_integral: bool = False

    def mu(self, i, t, derivative=0):
        trajectory, beta, b = self.design.model.trajectory, self.p["mean"], self.p["effects"][i]
        if self.design.model.spec.approach == "smre":  # equation 11
            shape = trajectory.mean(t, derivative)[..., 2:] @ beta[2:]
            return Polynomial(beta[:2] + b[:2]).deriv(derivative)(t) + b[2] * shape
        if self.design.model.spec.approach == "location-scale":
            return Polynomial(beta[:2] + b[1:3]).deriv(derivative)(t)
        own = trajectory.subject(t, derivative) @ b[: trajectory.subject.size]
        return trajectory.mean(t, derivative) @ beta + own

    def level(self, i, t):
        w = self.design.marker_covariates[i]
        return w @ self.p["beta"][: len(w)] + self.trend(i) * t + self.mu(i, t)

    def trend(self, i):
        first = self.design.marker_covariates.shape[1]
        return self.design.trend_covariates[i] @ self.p["beta"][first:]

    def covariates(self, i, t):
        """The hazard's, as (time, term)."""
        t, varying = np.atleast_1d(t), self.design.varying
        rows = np.tile(self.design.hazard_covariates[i], (len(t), 1))
        if not varying.values.size:
            return rows
        times, values = varying.time[varying.subject == i], varying.values[varying.subject == i]
        return np.hstack([rows, values[(times[1:] < t[:, None]).sum(axis=1)]])

    def of_cause(self, name, cause):
        return np.split(np.asarray(self.p[name]), self.design.model.causes)[cause]

    @property
    def baselines(self):
        model = self.design.model
        return np.reshape(self.p["baseline"], (model.causes, model.strata, -1))

    def noise_sd(self, i, t):
        if self.design.model.spec.approach != "location-scale":
            own = self.p["effects"][i, -1] if self.design.model.spec.noise != "common" else 0
            return np.sqrt(self.p["sigma2"]) * np.exp(own)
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
        t = np.maximum(t - (spec.lag or 0) / scales.time_unit, 0)
        if spec.wiv == "residual":
            return self.noise_sd(i, t)
        if spec.wiv == "current":
            return abs(self.mu(i, t, 2))
        distinct, place = np.unique(t, return_inverse=True)
        return np.vectorize(self.accumulated, [float])(i, distinct)[place].reshape(np.shape(t))

    def accumulated(self, i, t):
        model = self.design.model
        spec, scales = model.spec, model.scales
        start = 0 if spec.wiv_start is None else (spec.wiv_start - scales.origin) / scales.time_unit
        if spec.wiv == "window":
            start = max(start, t - spec.window / scales.time_unit)
        if t <= start:
            return 0.0
        knots = np.r_[model.trajectory.mean.knots, model.trajectory.subject.knots, start, t]
        edges = np.unique(knots.clip(start, t))
        nodes, weights = _GAUSS
        half = np.diff(edges)[:, None] / 2
        s = edges[:-1, None] + half * (nodes + 1)
        if spec.wiv == "weighted":
            scale = spec.window / scales.time_unit
            weights = weights * np.sqrt(2 / np.pi) / scale * np.exp(-(((t - s) / scale) ** 2) / 2)
        return np.sqrt(np.sum(half * weights * self.mu(i, s, 2) ** 2))

    def running_mean(self, i, t):
        grid = np.linspace(0, 10, 4001)
        area = CubicSpline(grid, self.level(i, grid)).antiderivative()
        return area(t) / t

    def terms(self, i, t):
        """What each entry of α multiplies."""
        spec, spline = self.design.model.spec, self.design.model.spline
        further = {
            "slope": lambda: [self.mu(i, t, 1) + self.trend(i)],
            "abs-slope": lambda: [abs(self.mu(i, t, 1) + self.trend(i))],
            "signed-curvature": lambda: [self.mu(i, t, 2)],
            "area": lambda: [self.running_mean(i, t)],
            "level-spline": lambda: natural_spline(spline, self.level(i, t)).T,
            "residual": lambda: [self.noise_sd(i, t)],
        }
        first = [self.level(i, t)] if spec.level else []
        first += [self.wiv(i, t)] if spec.wiv != "none" else []
        return first + [value for name in spec.terms for value in further[name]()]

    def log_hazard(self, i, t, cause=0):  # equation 4
        model, own = self.design.model, self.baselines[cause, self.design.stratum[i]]
        if model.spec.baseline == "weibull":
            log_scale, shape = own
            baseline = np.log(shape * t ** (shape - 1)) + log_scale
        else:
            first, last = model.panel_edges[[0, -1]]
            baseline = BSpline([first] * 4 + [model.baseline_knot] + [last] * 4, own, 3)(t)
        held = np.minimum(t, 10)  # only after an exposure window does time go past 10
        pairs = zip(self.of_cause("alpha", cause), self.terms(i, held), strict=True)
        covariates = (self.covariates(i, t) @ self.of_cause("gamma", cause)).reshape(np.shape(t))
        return baseline + covariates + sum(alpha * term for alpha, term in pairs)

    def survival(self, i):
        times, weights = self._fine_rule(i) if self.own_integral else self._designs_rule(i)
        causes, cause = range(self.design.model.causes), self.design.cause[i]
        cumulative = sum(weights @ np.exp(self.log_hazard(i, times, each)) for each in causes)
        return (self.log_hazard(i, self.design.followup[i], cause - 1) if cause else 0) - cumulative

    def _designs_rule(self, i):
        rule = self.design.quadrature
        times = np.r_[rule.shared_times, rule.own_times[i]]
        weights = np.r_[rule.exposure[i], rule.own_weights[i]]
        return times[weights > 0], weights[weights > 0]

    def _fine_rule(self, i):
        """The midpoint rule in t^a, with a the Weibull's shape if that is under 1."""
        weibull = self.design.model.spec.baseline == "weibull"
        power = min(self.baselines[:, :, 1].min(), 1) if weibull else 1
        edges = np.linspace(self.design.entry[i] ** power, self.design.followup[i] ** power, 1001)
        jumps = self.design.varying.time[self.design.varying.subject == i] ** power
        edges = np.union1d(edges, jumps.clip(edges[0], edges[-1]))
        middles = (edges[1:] + edges[:-1]) / 2
        return middles ** (1 / power), np.diff(edges) * middles ** (1 / power - 1) / power

    def log_density(self):
        design, total = self.design, self.log_prior()
        for i in range(len(design.event)):
            own = design.subject == i
            fitted = self.level(i, design.time[own])
            sd = self.noise_sd(i, design.time[own])
            if design.model.learned:
                total += under_learned_noise(
                    design.covariance[own], design.marker[own] - fitted, sd
                )
            else:
                total += stats.norm.logpdf(design.marker[own], fitted, sd).sum()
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
        alpha_sd = np.full(len(p["alpha"]) // model.causes, priors.association_sd)
        if model.learned:
            alpha_sd[:] = priors.ratio_sd
            alpha_sd[model.places["level"]] = priors.level_ratio_sd
            alpha_sd /= model.alpha_units
        alpha_sd[model.places.get("level_spline", slice(0))] = 1
        total = stats.norm(0, np.tile(alpha_sd, model.causes)).logpdf(p["alpha"]).sum()
        if model.spec.baseline == "weibull":
            vague.append(p["baseline"][::2])
            total += stats.halfcauchy(scale=priors.cauchy_scale).logpdf(p["baseline"][1::2]).sum()
        else:
            vague.append(p["baseline"])
            steadied = self.baselines if model.strata > 1 else self.baselines[1:]
            total += stats.norm(0, 2).logpdf(np.diff(steadied)).sum()
        if "scale" in p:
            vague.append(p["scale"])
        else:
            total += self._inverse_gamma(p["sigma2"])
        total += stats.norm(0, priors.coefficient_sd).logpdf(np.concatenate(vague)).sum()
        total += self._effects_prior()
        if model.spec.noise != "common":
            total += stats.norm(0, p["kappa"]).logpdf(p["effects"][:, -1]).sum()
            total += stats.halfcauchy(scale=priors.cauchy_scale).logpdf(p["kappa"]).sum()
        return total + (self._random_walk(p["mean"][-smooth:]) if smooth else 0)

    def _inverse_gamma(self, variances):
        priors, learned = self.design.model.spec.priors, self.design.model.learned
        shrink = min(1, 10 * learned.variance) if learned else 1
        return (
            stats.invgamma(priors.variance_shape, scale=shrink * priors.variance_scale)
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
        b, priors = p["effects"][:, : -1 if spec.noise != "common" else None], self.priors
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


def dense_covariance(covariance):
    """One subject's V, with each error written out as a sum of the u so far."""
    errors = np.zeros((len(covariance.sd),) * 2)
    for j, rho in enumerate(covariance.correlation):
        errors[j] = rho * errors[j - 1]
        errors[j, j] = np.sqrt((1 - rho**2) / covariance.weight[j])
    return np.outer(covariance.sd, covariance.sd) * (errors @ errors.T)


def under_learned_noise(covariance, errors, sd):
    """Their log density, averaged over what rounding hides."""
    whole = dense_covariance(covariance)
    precision = np.linalg.inv(whole)
    squares = np.vecdot(errors @ precision, errors) + precision.diagonal() @ covariance.unseen
    return -squares / sd**2 / 2 - len(whole) * np.log(sd) - np.linalg.slogdet(whole)[1] / 2


def natural_spline(spline, x):
    """SciPy's, through the package's values at the knots, and straight beyond them."""
    curve = CubicSpline(spline.knots, spline(spline.knots), bc_type="natural")
    inside = np.clip(x, spline.knots[0], spline.knots[-1])
    return curve(inside) + curve(inside, 1) * (x - inside)[..., None]


def paper_at(fit, draw):
    """The equations at one of a fit's kept draws."""
    p = {name: values[draw].astype(float) for name, values in vars(fit.draws).items()}
    p["scale"] = np.r_[np.log(p["noise_sd"]), p["noise_slopes"]]
    p["sigma2"] = p["noise_sd"] ** 2
    if fit.spec.baseline == "weibull":
        shape = p["baseline"][1] + 1
        p["baseline"] = [p["baseline"][0] - np.log(shape), shape]
    return Paper(fit.design, p)
