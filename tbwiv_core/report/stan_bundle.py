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

# For each reported parameter, its column in Stan's output and its factor to the user's units.
_Reported = dict[str, tuple[str, float]]


def stan_bundle(fit: Fit) -> bytes:
    """Return a zip file with a fit's Stan program, data, starting values and a script to run it.

    The settings are those that the app would give Stan. If the fit's chains had to go on to
    converge, Stan is told to take small steps.
    """
    sampling = stan_settings(fit.sampling)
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
    }
    rng = np.random.default_rng(fit.sampling.seed)
    for chain in range(sampling.chains):
        files[f"start-{chain + 1}.json"] = _json(stan_start(fit.design, chain, rng))
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return content.getvalue()


def _reported(fit: Fit) -> _Reported:
    """Return where the bundle's script finds each parameter that the app reports."""
    reported = _hazard_parameters(fit, 0, "")
    for cause, status in enumerate(fit.cohort.columns.competing_names, 1):
        reported |= _hazard_parameters(fit, cause, f"{status}:")
    return reported | _marker_parameters(fit)


def _hazard_parameters(fit: Fit, cause: int, prefix: str) -> _Reported:
    """Locate α and γ of one cause, whose names start with ``prefix``. The main event is cause 0."""
    model = fit.model
    reported = {}
    for name, places in model.places.items():
        for number, place in enumerate(range(places.start, places.stop), 1):
            suffix = f"[{number}]" if model.terms[name].link == Link.SPLINE else ""
            column = f"alpha[{cause * model.alpha_size + place + 1}]"
            reported[f"{prefix}alpha_{name}{suffix}"] = (column, 1 / model.unit(name))
    terms = fit.cohort.hazard_terms
    for place, term in enumerate(terms, cause * len(terms) + 1):
        unit = 1 / model.scales.covariate_units[term]
        reported[f"{prefix}gamma[{term}]"] = (f"gamma[{place}]", unit)
    return reported


def _marker_parameters(fit: Fit) -> _Reported:
    """Locate the marker's parameters: the spread of the residual SDs, β and σ²."""
    cohort = fit.cohort
    scales = fit.model.scales
    reported = {}
    if fit.model.noise.has_own_sd:
        reported["scale_sd"] = ("kappa[1]", 1.0)
    sizes = {
        "beta": cohort.marker_covariates.shape[1],
        "beta_trend": cohort.trend_covariates.shape[1],
    }
    columns = [f"{name}[{place + 1}]" for name, size in sizes.items() for place in range(size)]
    units = scales.beta_units(cohort)
    for term, column, unit in zip(cohort.marker_terms, columns, units, strict=True):
        reported[f"beta[{term}]"] = (column, unit)
    reported["sigma2"] = ("sigma2", scales.marker_unit**2)
    return reported


def _json(values: dict[str, Any]) -> str:
    return json.dumps(values, default=lambda array: array.tolist())
