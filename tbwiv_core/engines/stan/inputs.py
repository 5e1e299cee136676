"""A Design as the data and starting values of a Stan program. ``stan/`` explains each name."""

from dataclasses import asdict
from typing import Any

import numpy as np
from scipy import sparse

from tbwiv_core.basis.splines import line
from tbwiv_core.common.arrays import Floats, Ints
from tbwiv_core.model.design import Design
from tbwiv_core.model.hazard.term import Feature
from tbwiv_core.model.joint import JointModel
from tbwiv_core.model.marker.trajectory import LINE, Effects
from tbwiv_core.model.noise.kinds import Noise
from tbwiv_core.model.start import rough_start


def stan_data(design: Design) -> dict[str, Any]:
    """Return the data block of the design's Stan program, by name. Its indices start at 1."""
    model = design.model
    trajectory = design.model.trajectory
    subjects = len(design.event)
    owner, times, weights = _quadrature_nodes(design)
    node_subject = np.r_[:subjects, owner]
    node_time = np.r_[design.followup, times]
    knots = len(model.stencils.knots)
    baseline = model.baseline_terms(node_time)
    in_stratum = np.eye(model.strata)[design.stratum[node_subject]]
    baseline = (in_stratum[:, :, None] * baseline[:, None]).reshape(len(baseline), -1)
    terms_by_feature = {
        kind: [term for term in model.terms.values() if term.feature == kind] for kind in Feature
    }

    def stacked_stencils(kind: Feature, first: sparse.csr_array) -> sparse.csr_array:
        rows = (term.rows(model.stencils, node_time) for term in terms_by_feature[kind])
        return sparse.vstack([first, *rows], format="csr")

    def owners(kind: Feature) -> Ints:
        return np.tile(node_subject, len(terms_by_feature[kind]))

    linear = stacked_stencils(Feature.LINEAR, model.stencils.level(design.time))
    values_size = _used_columns(linear, knots)
    data = asdict(model.priors) | {
        "N": subjects,
        "V": len(design.marker),
        "P_marker": design.marker_covariates.shape[1],
        "P_hazard": design.hazard_covariates.shape[1],
        "w_marker": design.marker_covariates,
        "w_hazard": design.hazard_covariates,
        "P_trend": design.trend_covariates.shape[1],
        "w_trend": design.trend_covariates,
        "P_varying": design.varying.values.shape[1],
        "w_varying": design.varying.at(node_subject, node_time),
        "C": model.causes,
        "event": design.events,
        "visit_subject": design.subject + 1,
        "y": design.marker,
        "G": knots,
        "M": trajectory.mean.size,
        "Q": trajectory.subject.size,
        "values_size": values_size,
        "mean_basis": model.stencils.values(trajectory.mean)[:values_size],
        "subject_basis": model.stencils.values(trajectory.subject)[:values_size],
        "time_basis": model.stencils.values(line(model.domain))[:values_size, 1],
        "R": len(node_time),
        "node_subject": node_subject + 1,
        "own_start": np.searchsorted(owner, np.arange(subjects + 1)) + 1,
        "node_weight": weights,
        "weibull": int(model.spec.baseline == "weibull"),
        "strata": model.strata,
        "step_precision": model.step_precisions.ravel(),
        "B": baseline.shape[1],
        "baseline_terms": baseline,
        **_term_data(model),
        **{f"J_{kind.name.lower()}": len(terms) for kind, terms in terms_by_feature.items()},
        **_compressed(
            "linear", linear[:, :values_size], np.r_[design.subject, owners(Feature.LINEAR)]
        ),
        "noise_subject": owners(Feature.NOISE) + 1,
    }
    if model.noise == Noise.LOCATION_SCALE:
        times = np.ravel([term.lagged(node_time) for term in terms_by_feature[Feature.NOISE]])
        return data | {"visit_time": design.time, "noise_time": times}

    root = stacked_stencils(Feature.ROOT, sparse.csr_array((0, 3 * knots)))
    # The last knot has no c_j c_j+1.
    products = np.delete(np.arange(_used_columns(root, knots)), 2 * knots - 1)
    return data | {
        "K": trajectory.effect_count,
        "local_global": int(trajectory.effects == Effects.LOCAL_GLOBAL),
        "multiplicative": int(trajectory.effects == Effects.MULTIPLICATIVE),
        "correlated": int(trajectory.is_correlated),
        "S": trajectory.smooth,
        "penalty": trajectory.penalty,
        "products_size": len(products),
        "to_integral": np.tri(knots, knots - 1, -1) * np.diff(model.stencils.knots) / 3,
        **_compressed("root", root[:, products], owners(Feature.ROOT)),
        **_noise_data(design),
    }


def _noise_data(design: Design) -> dict[str, Any]:
    """Return the data that whiten the errors, which are empty unless each subject has its σ_i."""
    covariance = design.covariance
    has_own_sd = design.model.noise.has_own_sd
    unseen = np.bincount(design.subject, covariance.unseen_squares)
    whitening = {"on_own": covariance.own, "on_last": covariance.before, "unseen": unseen}
    if not has_own_sd:
        whitening = {name: values[:0] for name, values in whitening.items()}
    return {"subject_noise": int(has_own_sd)} | whitening


def stan_start(design: Design, chain: int, rng: np.random.Generator) -> dict[str, Any]:
    """Return one chain's initial values by name: the rough start, jittered.

    As in the built-in engine, chains start with α₂ on alternate sides of 0.
    """
    trajectory = design.model.trajectory
    start = rough_start(design)
    effects = trajectory.effect_count
    subjects = len(design.event)
    local_global = trajectory.effects == Effects.LOCAL_GLOBAL
    weibull = design.model.spec.baseline == "weibull"
    # The first effects are declared by their variances, and the rest by their SDs.
    if trajectory.is_correlated:
        variances = 0
    elif local_global:
        variances = LINE
    else:
        variances = effects
    sd = start.effect_sd * np.exp(rng.uniform(-0.3, 0.3, effects))
    causes = design.model.causes
    strata = design.model.strata
    beta, beta_trend = np.split(start.beta, [design.marker_covariates.shape[1]])
    alpha = rng.uniform(-0.3, 0.3, causes * design.model.alpha_size)
    if design.model.has_wiv:
        alpha[design.model.places["wiv"]] = 0.2 * (-1) ** chain
    alpha /= np.tile(design.model.alpha_units.clip(min=1), causes)
    subject_noise = design.model.noise.has_own_sd
    shapes = 1 if weibull else 0  # in each baseline
    return {
        "beta": beta,
        "beta_trend": beta_trend,
        "mean_coef": start.mean,
        "gamma": rng.uniform(-0.3, 0.3, causes * design.gamma_size),
        "alpha": alpha,
        "baseline": np.repeat(start.log_hazards, strata * (design.model.baseline_size - shapes)),
        "shape": np.ones(causes * strata * shapes),
        "sigma2": start.noise_sd**2,
        "kappa": np.full(int(subject_noise), start.noise_spread),
        "z_noise": np.zeros(subjects if subject_noise else 0),
        "log_noise_sd": np.log(start.noise_sd),
        "noise_slopes": np.zeros(1 + len(beta)),
        "effect_variance": sd[:variances] ** 2,
        "tau": sd[variances:],
        "s": np.full(subjects if local_global else 0, 0.7 * design.model.spec.priors.local_sd),
        "correlation": np.eye(effects if trajectory.is_correlated else 1),
        "z": rng.uniform(-0.3, 0.3, (effects, subjects)),
    }


def _term_data(model: JointModel) -> dict[str, Any]:
    """Return the data that describe the hazard's terms."""
    terms = list(model.terms.values())
    features = [int(term.feature) for term in terms]
    return {
        "J": len(terms),
        "A": model.alpha_size,
        "alpha_prior_sd": np.tile(model.alpha_prior_sds, model.causes),
        "feature": features,
        "link": [int(term.link) for term in terms],
        "place": [place.start + 1 for place in model.places.values()],
        "column": [features[:j].count(kind) + 1 for j, kind in enumerate(features)],
        "shifted": [float(term.shifted) for term in terms],
        "spline_size": model.spline.size,
        "spline_knots_size": len(model.spline.knots),
        "spline_knots": model.spline.knots,
        "spline_weights": model.spline.weights,
    }


def _used_columns(rows: sparse.csr_array, knots: int) -> int:
    """Return how many columns these stencils need. The integrals come last, and may go unread."""
    return 3 * knots if rows[:, 2 * knots :].nnz else 2 * knots


def _quadrature_nodes(design: Design) -> tuple[Ints, Floats, Floats]:
    """Return each node's subject, time and weight, subject by subject."""
    rule = design.quadrature
    weights = np.hstack([rule.exposure, rule.own_weights])
    times = np.hstack([np.tile(rule.shared_times, (len(weights), 1)), rule.own_times])
    used = weights > 0
    return np.nonzero(used)[0], times[used], weights[used]


def _compressed(name: str, rows: sparse.csr_array, subject: Ints) -> dict[str, Any]:
    """Return stencils as one sparse matrix in Stan's compressed rows, under this name.

    Each row reads its own subject's column of a matrix that is flattened column by column.
    """
    columns = rows.indices + rows.shape[1] * np.repeat(subject, np.diff(rows.indptr))
    return {
        f"{name}_size": len(columns),
        f"{name}_weight": rows.data,
        f"{name}_column": columns + 1,
        f"{name}_start": rows.indptr + 1,
    }
