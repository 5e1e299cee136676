"""The Stan engine, compiled and run for real.

test_density.py holds the built-in engine to the paper's equations. Holding Stan to the same ones
shows that the engines target one posterior.
"""

import io
import subprocess
import sys
import zipfile
from dataclasses import replace

import numpy as np
import pandas as pd
import psutil
import pytest
from cmdstanpy import CmdStanModel

import tbwiv_core as tbwiv
from tbwiv_core.engines.stan.inputs import stan_data, stan_start
from tbwiv_core.engines.stan.programs import program_for
from tbwiv_core.engines.stan.sampler import draws_from
from tbwiv_core.engines.stan.toolchain import executable
from tbwiv_core.fits.agreement import agreement, agreement_sentence
from tbwiv_core.report.stan_bundle import stan_bundle
from tests.support.models import both_settings, every_model, every_term, tiny_design
from tests.support.paper import Paper

pytestmark = pytest.mark.usefixtures("stan")

STAN = tbwiv.Sampling(engine="stan", warmup=300, draws=700)


def in_the_papers_terms(design, values, draw):
    """One draw's parameters, and the log Jacobian from Stan's unconstrained ones to them."""
    draws, spec = draws_from(design, values), design.model.spec
    p = {name: getattr(draws, name)[draw] for name in ("beta", "mean", "effects")}
    own = {name: each[draw] for name, each in values.items()}
    positive = [
        own.get(name, []) for name in ("sigma2", "effect_variance", "tau", "s", "shape", "kappa")
    ]
    subjects, sd = len(design.event), own["effect_sd"]
    jacobian = np.log(np.hstack(positive)).sum() + subjects * np.log(sd).sum()

    p |= {
        "gamma": own.get("gamma", []),
        "alpha": own["alpha"],
        "baseline": np.column_stack(
            [own[name] for name in ("baseline", "shape") if name in own]
        ).ravel(),
        "variances": own.get("effect_variance"),
    }
    if spec.approach == "location-scale":
        p["scale"] = np.r_[own["log_noise_sd"], own["noise_slopes"]]
    else:
        p["sigma2"] = own["sigma2"]
    if spec.noise != "common":
        p["kappa"] = own["kappa"]
        jacobian += subjects * np.log(own["kappa"]).sum()
    if spec.approach == "pspline":
        p |= {"tau": own["tau"], "s": own["s"]}
        jacobian += len(own["tau"]) * np.log(own["s"]).sum()
    if design.model.trajectory.is_correlated:
        factor, (row, column) = own["correlation"], np.tril_indices(len(sd), -1)
        p |= {"sd": sd, "correlation": draws.effect_correlation[draw][row, column]}
        partial_squared = (factor**2 / (1 - np.cumsum(factor**2, axis=1) + factor**2).clip(1e-300))[
            row, column
        ]
        jacobian += ((len(sd) - column) / 2 * np.log1p(-partial_squared)).sum()
        jacobian += subjects * np.log(factor.diagonal()).sum()
    return p, jacobian


def a_few_draws(design):
    """Each one's log-likelihoods, its log density less the Jacobian, and its parameters."""
    rng = np.random.default_rng(0)
    result = CmdStanModel(exe_file=executable(program_for(design.model))).sample(
        stan_data(design),
        chains=3,
        inits=[stan_start(design, chain, rng) for chain in range(3)],
        iter_warmup=8,
        iter_sampling=1,
        max_treedepth=3,
        seed=1,
        sig_figs=17,
        show_progress=False,
    )
    values = result.stan_variables()
    for draw, density in enumerate(result.method_variables()["lp__"].ravel()):
        parameters, jacobian = in_the_papers_terms(design, values, draw)
        yield values["log_lik"][draw], density - jacobian, parameters


@every_model
@both_settings
def test_log_density_is_the_papers_up_to_the_change_of_variables(approach, wiv, delayed):
    design, gaps = tiny_design(approach, wiv, delayed), []
    for outcomes, density, parameters in a_few_draws(design):
        paper = Paper(design, parameters)
        assert outcomes[:3] == pytest.approx([paper.survival(i) for i in range(3)], rel=1e-7)
        gaps.append(density - paper.log_density())
    assert np.ptp(gaps) < 1e-5


@every_term
@both_settings
def test_each_terms_density_is_a_transcriptions_with_its_own_integral(
    approach, wiv, options, delayed
):
    design, gaps = (
        tiny_design(approach, wiv, delayed, panels=6 if wiv == "window" else 400, **options),
        [],
    )
    for outcomes, density, parameters in a_few_draws(design):
        paper = Paper(design, parameters, own_integral=wiv != "window")
        assert outcomes[:3] == pytest.approx([paper.survival(i) for i in range(3)], abs=1e-3)
        gaps.append(density - paper.log_density())
    assert np.ptp(gaps) < 5e-3


@pytest.fixture(scope="module")
def both_fits(stan, part_of_pbc):
    spec = tbwiv.ModelSpec(approach="location-scale", baseline="weibull", panels=6)
    return [
        tbwiv.fit(part_of_pbc, spec, replace(STAN, engine=engine)) for engine in ("builtin", "stan")
    ]


def test_the_engines_report_the_same_posterior(both_fits):
    builtin, by_stan = both_fits
    assert agreement(builtin, by_stan)["errors_apart"].max() < 4
    assert agreement_sentence(builtin, by_stan).startswith("The engines agree")
    assert by_stan.loo.looic == pytest.approx(builtin.loo.looic, abs=1.5)


def test_a_bundle_runs_outside_the_project(both_fits, tmp_path):
    fit = both_fits[1]
    zipfile.ZipFile(io.BytesIO(stan_bundle(fit))).extractall(tmp_path)
    assert "tbwiv" not in (tmp_path / "run.py").read_text(encoding="utf-8")
    assert "#include" not in (tmp_path / "model.stan").read_text(encoding="utf-8")
    subprocess.run(
        [sys.executable, "-I", "run.py", executable("location_scale")], cwd=tmp_path, check=True
    )

    summary = pd.read_csv(tmp_path / "summary.csv", index_col=0)
    assert list(summary.index) == [
        "alpha_level",
        "alpha_wiv",
        "gamma[drug=D-penicillamine]",
        "sigma2",
    ]
    for name, row in fit.parameters.loc[summary.index].iterrows():
        assert summary.loc[name, "mean"] == pytest.approx(
            row["mean"], abs=4 * row["sd"] * (2 / row["ess"]) ** 0.5
        )


def test_a_longer_run_is_thinned(small_cohort):
    brief = replace(STAN, warmup=100, draws=50, extend=2)
    spec = tbwiv.ModelSpec(approach="fpca", wiv="none", baseline="weibull", panels=6)
    fit = tbwiv.fit(small_cohort, spec, brief)
    assert (fit.iterations_per_draw, fit.inference_data.posterior.sizes["draw"]) == (2, 50)
    assert fit.convergence.iterations == 100  # Stan reports no divergence of a draw that it thins


def test_cancelling_ends_every_chain(part_of_pbc):
    def stop_once_it_moves(stage, fraction):
        if fraction > 0:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        tbwiv.fit(
            part_of_pbc,
            sampling=replace(STAN, chains=3, warmup=100_000),
            progress=stop_once_it_moves,
            cores=1,
        )
    assert not [child for child in psutil.Process().children() if child.name() == "curvature"]


def test_a_killed_chain_is_named_at_once_and_ends_the_others(part_of_pbc):
    killed = []

    def kill_one(stage, fraction):
        if fraction > 0 and not killed:
            killed.append(next(c for c in psutil.Process().children() if c.name() == "curvature"))
            killed[0].kill()

    endless = replace(STAN, warmup=100_000)
    with pytest.raises(tbwiv.InputError, match=r"chain \d (was ended by signal 9|stopped)"):
        tbwiv.fit(part_of_pbc, sampling=endless, progress=kill_one, cores=2)
