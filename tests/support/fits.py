"""Fits with a chosen result."""

from dataclasses import replace

import numpy as np


def with_association(fit, chain_means, sd=0.1):
    """The fit, with independent draws of α₂ about these means."""
    results = fit.inference_data.copy()
    noise = np.random.default_rng(0).normal(0, sd, results.posterior["alpha_wiv"].shape)
    for name in ("alpha_wiv", "alpha_wiv_per_sd"):
        results.posterior[name].values = noise + np.array(chain_means)[:, None]
    return replace(fit, inference_data=results)


def as_if_converged(fit):
    """For a short run, in a test of what comes after the checks."""
    sound = replace(fit)
    vars(sound)["is_doubtful"] = False
    return sound
