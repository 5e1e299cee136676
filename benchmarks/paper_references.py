"""Long NUTS runs, against which the paper's comparison is measured, and what is kept of a fit."""

import time
from functools import partial
from typing import Any

import numpy as np

import tbwiv_core as tbwiv
from benchmarks import size
from tbwiv_core.fits.fitting import fit_model
from tbwiv_core.fits.identification import why_its_posterior_is_uninformative
from tbwiv_core.fits.spread import wiv_reliability
from tbwiv_core.model.curves import Curves
from tbwiv_core.model.joint import JointModel

_FIGURES = ("mean", "sd", "lower", "upper")
_SEEDS_FROM = 100
_EXTENSION_SECONDS = 200  # of CPU. An extension that would take longer is given up


class _TooSlow(Exception):
    """An extension of a reference run would take too long."""


def reference(cohort: tbwiv.Cohort, spec: tbwiv.ModelSpec, run: int = 1) -> tbwiv.Fit:
    """Run NUTS on one core for two or three times its standard length, and longer if it needs.

    The first ``run`` has four chains, because two can agree on one mode of a posterior that has
    another. A second has eight, and another seed.
    """
    draws = 1500 if spec.approach == "pspline" else 2500
    sampling = tbwiv.Sampling(chains=4 * run, draws=draws, extend=4, seed=_SEEDS_FROM + run)
    shorter: list[tuple[tbwiv.Fit, float]] = []

    def keep(fit: tbwiv.Fit) -> None:
        shorter.append((fit, time.process_time()))

    def give_up_if_slow(stage: str, fraction: float) -> None:
        spent = time.process_time() - shorter[-1][1] if shorter else 0
        if spent > _EXTENSION_SECONDS * max(fraction, 0.1):
            raise _TooSlow

    build = partial(JointModel.of, cohort, spec)
    try:
        return fit_model(cohort, build, size.brief(sampling), give_up_if_slow, 1, keep)
    except _TooSlow:
        return shorter[-1][0]


def summary(fit: tbwiv.Fit) -> dict[str, Any]:
    """Return the figures that are compared. With no variability, α₁ per SD stands for α₂."""
    name = "alpha_wiv_per_sd" if fit.model.has_wiv else "alpha_level_per_sd"
    log_ratios = fit.inference_data.posterior[name].to_numpy()
    is_uninformative = fit.model.has_wiv and why_its_posterior_is_uninformative(
        log_ratios, fit.cohort, partial(wiv_reliability, fit.cohort, fit.design, fit.draws)
    )
    levels = _levels(fit)
    return {
        "association": [fit.parameters[column][name] for column in _FIGURES],
        "looic": fit.loo.looic,
        "is_converged": not fit.convergence.problems,
        "is_identified": not is_uninformative,
        "level_limits": np.quantile(levels, [0.025, 0.975], axis=0).tolist(),
        "level_sds": levels.std(axis=0).tolist(),
    }


def _levels(fit: tbwiv.Fit) -> np.ndarray:
    """Return each subject's level at its first visit and at its last, as (draw, subject, 2)."""
    spans = fit.cohort.visits.groupby("subject")["time"].agg(["min", "max"]).to_numpy()
    by_subject = [
        Curves(fit.design, fit.draws, np.array([row])).level(times)[:, :, 0]
        for row, times in enumerate(fit.model.scales.time(spans))
    ]
    return np.array(by_subject).transpose(2, 0, 1)
