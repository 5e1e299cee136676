"""PSIS-LOO against refitting with each subject's outcome really left out."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import simpson
from scipy.special import logsumexp

import tbwiv_core as tbwiv
from tbwiv_core.engines import sampler_for
from tbwiv_core.engines.sampling import Run
from tbwiv_core.model.curves import Curves

pytestmark = pytest.mark.slow


def deviance_when_left_out(fit, subject):
    """The subject keeps its readings, but has no time at risk and no event."""
    design = fit.design
    entry, cause = design.entry.copy(), design.cause.copy()
    entry[subject], cause[subject] = design.followup[subject], 0
    sampler = sampler_for(
        replace(design, entry=entry, cause=cause), fit.sampling, 2, lambda *_: None
    )
    draws = sampler.run(Run(warmup=150, draws=500, thin=1, target_accept=0.85)).draws

    times = np.linspace(1e-9, design.followup[subject], 201)
    log_hazard = Curves(design, draws, np.array([subject])).log_hazard(times)[:, :, 0]
    at_exit = log_hazard[-1] - np.log(fit.model.scales.time_unit)
    log_likelihood = design.event[subject] * at_exit - simpson(np.exp(log_hazard), x=times, axis=0)
    return -2 * (logsumexp(log_likelihood) - np.log(len(draws)))


def test_looic_matches_leaving_each_outcome_out():
    spec = tbwiv.ModelSpec(approach="fpca", wiv="current", baseline="weibull")
    fit = tbwiv.fit(tbwiv.simulate(2, n=40).cohort(), spec)
    exact = np.array([deviance_when_left_out(fit, subject) for subject in range(40)])
    assert fit.loo.looic == pytest.approx(exact.sum(), abs=1.5)
    assert fit.loo.pointwise == pytest.approx(exact, abs=0.5)

    # The check has teeth: scoring without leaving anything out is far from it.
    stored = fit.inference_data.log_likelihood["survival"].to_numpy().reshape(-1, 40)
    assert -2 * (logsumexp(stored, axis=0) - np.log(len(stored))).sum() < exact.sum() - 5
