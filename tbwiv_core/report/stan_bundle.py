"""A fit as a zip file that runs wherever cmdstanpy does."""

import io
import json
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from tbwiv_core.engines.sampling import CAUTIOUS_ACCEPT
from tbwiv_core.engines.stan.inputs import stan_data, stan_start
from tbwiv_core.engines.stan.programs import program_for, source
from tbwiv_core.fits.agreement import stan_settings
from tbwiv_core.fits.fit import Fit
from tbwiv_core.model.hazard.term import Link


def stan_bundle(fit: Fit) -> bytes:
    """With the settings that the app would give Stan. A run that had to go on takes small steps."""
    sampling, rng = stan_settings(fit.sampling), np.random.default_rng(fit.sampling.seed)
    accept = max(sampling.target_accept, CAUTIOUS_ACCEPT if fit.iterations_per_draw > 1 else 0)
    settings = {
        "model": fit.spec.label,
        "sample": {
            "chains": sampling.chains,
            "seed": sampling.seed,
            "iter_warmup": sampling.warmup,
            "iter_sampling": sampling.draws * fit.iterations_per_draw,
            "thin": fit.iterations_per_draw,
            "adapt_delta": accept,
        },
        "reported": _reported(fit),
    }
    files = {
        "model.stan": source(program_for(fit.model)),
        "run.py": Path(__file__).with_name("run_bundle.py").read_text(encoding="utf-8"),
        "settings.json": json.dumps(settings, indent=1),
        "data.json": _json(stan_data(fit.design)),
        **{
            f"start-{k + 1}.json": _json(stan_start(fit.design, k, rng))
            for k in range(sampling.chains)
        },
    }
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return content.getvalue()


def _reported(fit: Fit) -> dict[str, tuple[str, float]]:
    """Each parameter's column in Stan's output, and what to multiply it by for the user's units."""
    model, scales, cohort, reported = fit.model, fit.model.scales, fit.cohort, {}
    for cause, prefix in enumerate(
        ["", *(f"{value}:" for value in cohort.columns.competing_names)]
    ):
        for name, own in model.places.items():
            for number, place in enumerate(range(own.start, own.stop), 1):
                suffix = f"[{number}]" * (model.terms[name].link == Link.SPLINE)
                column = f"alpha[{cause * model.alpha_size + place + 1}]"
                reported[f"{prefix}alpha_{name}{suffix}"] = (column, 1 / model.unit(name))
        for place, term in enumerate(cohort.hazard_terms, cause * len(cohort.hazard_terms) + 1):
            unit = 1 / scales.covariate_units[term]
            reported[f"{prefix}gamma[{term}]"] = (f"gamma[{place}]", unit)
    if model.noise.has_own_sd:
        reported["scale_sd"] = ("kappa[1]", 1.0)
    sizes = {
        "beta": cohort.marker_covariates.shape[1],
        "beta_trend": cohort.trend_covariates.shape[1],
    }
    columns = [f"{name}[{place + 1}]" for name, size in sizes.items() for place in range(size)]
    for term, column, unit in zip(
        cohort.marker_terms, columns, scales.beta_units(cohort), strict=True
    ):
        reported[f"beta[{term}]"] = (column, unit)
    return reported | {"sigma2": ("sigma2", scales.marker_unit**2)}


def _json(values: dict[str, Any]) -> str:
    return json.dumps(values, default=lambda array: array.tolist())
