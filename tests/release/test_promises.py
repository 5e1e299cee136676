"""What each release offered and computed, as it recorded them. Never regenerate the files."""

import inspect
import json
from operator import attrgetter
from pathlib import Path

import numpy as np
import pytest

import tbwiv_core as tbwiv
from benchmarks.measures import density_of
from tbwiv_core.cli import main
from tbwiv_core.fits.fit import fit_id
from tbwiv_core.model.design import Design
from tbwiv_core.model.joint import JointModel
from tests.support.scripts import shapes_of_every_command

RECORDS = {
    commit: json.loads(Path(__file__).with_name(f"{commit}.json").read_text(encoding="utf-8"))
    for commit in ("17b9240", "8afa3b5")
}
RELEASE = RECORDS["17b9240"]


def each_of(part):
    return [(commit, name) for commit, record in RECORDS.items() for name in record[part]]


@pytest.mark.parametrize("model", RELEASE["densities"])
def test_its_models_have_the_same_density_and_gradient(model):
    cohort, (approach, wiv) = tbwiv.simulate(3, n=60).cohort(), model.split()
    spec = tbwiv.ModelSpec(approach=approach, wiv=wiv, window=2)
    density = density_of(Design.of(cohort, JointModel.of(cohort, spec)))
    value, gradient = density(0.3 * np.sin(places := np.arange(density.size)))
    assert [value, gradient @ np.cos(places)] == pytest.approx(
        RELEASE["densities"][model], rel=1e-8
    )


def test_its_models_have_the_same_ids():
    for id, options in RELEASE["ids"].items():
        assert fit_id("0123456789ab", tbwiv.ModelSpec(**options), tbwiv.Sampling()) == id


@pytest.mark.parametrize(("commit", "name"), each_of("signatures"))
def test_its_calls_take_the_same_arguments_and_need_no_more(commit, name):
    assert set(RECORDS[commit]["names"]) <= set(tbwiv.__all__)
    then = RECORDS[commit]["signatures"][name]
    now = [
        f"{each.name} {each.kind.name}{'' if each.default is each.empty else ' optional'}"
        for each in inspect.signature(attrgetter(name)(tbwiv)).parameters.values()
    ]
    now = [bare if (bare := each.removesuffix(" optional")) in then else each for each in now]
    assert [each for each in now if each in then] == then
    assert all(each.endswith("KEYWORD_ONLY optional") for each in now if each not in then)


@pytest.mark.parametrize(("commit", "command"), each_of("flags"))
def test_its_commands_have_all_their_flags(commit, command):
    options = main.get_command(None, command).params
    flags = {flag for each in options for flag in each.opts}
    assert set(RECORDS[commit]["flags"][command]) <= flags


@pytest.mark.slow
def test_its_commands_print_the_same_keys_with_the_same_types(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    now = shapes_of_every_command()
    lost = {name: set(then) - set(now[name]) for name, then in RECORDS["8afa3b5"]["json"].items()}
    assert lost == {name: set() for name in now}


def test_a_program_written_for_it_runs(tmp_path):
    study = tbwiv.simulate(2, wiv="current", n=60, seed=1)
    cohort = tbwiv.load_cohort(study.visits, study.columns, subjects=study.subjects)
    assert tbwiv.fpca(cohort, "face").components(0.9) >= 1
    workspace = tbwiv.Workspace(tmp_path)
    sampling = tbwiv.Sampling(chains=1, warmup=50, draws=50, extend=1)
    specs = [
        tbwiv.ModelSpec(approach="fpca", wiv=wiv, priors=tbwiv.Priors(lkj=3))
        for wiv in ("none", "current")
    ]
    fits = [workspace.fit(cohort, spec, sampling, name="study") for spec in specs]
    fit = workspace.load(workspace.fit_ids()[1])
    assert (fit.id, fit.spec, fit.sampling) == (fits[1].id, specs[1], sampling)
    assert {"alpha_level", "alpha_wiv", "alpha_wiv_per_sd", "sigma2"} <= set(fit.parameters.index)
    assert fit.inference_data.log_likelihood["survival"].shape == (1, 50, 60)
    assert (len(fit.loo.pareto_k), fit.loo.se > 0, fit.seconds > 0) == (60, True, True)
    assert fit.convergence.problems
    assert set(tbwiv.compare(fits)["looic"]) == {each.loo.looic for each in fits}
    new = tbwiv.simulate(2, n=3, seed=2)
    found = tbwiv.predict(fit, new.visits, subjects=new.subjects, landmark=1, horizon=4)
    assert found.risks["risk"].between(0, 1).all()
