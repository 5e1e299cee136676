import subprocess
import sys
from contextlib import ExitStack, contextmanager
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import tbwiv_core as tbwiv
from tbwiv_core.simulation_study import summary
from tbwiv_core.simulation_study.plan import Plan
from tbwiv_core.simulation_study.trial import run_trial
from tbwiv_core.simulation_study.true_model import true_model
from tbwiv_core.workspace.files import read_json
from tbwiv_core.workspace.simulations import SimulationTask
from tbwiv_core.workspace.store import Store
from tests.support.cli import run, run_json
from tests.support.studies import ROOT, contents, wait_until

TINY = tbwiv.Sampling(chains=1, warmup=60, draws=100, extend=1)
PLAN = Plan(cases=[2], wivs=["current"], models=["fpca"], replicates=2, n=60, sampling=TINY)
FLAGS = "--case 2 --wiv current --approach fpca --no-benchmark --n 60"
FLAGS += " --chains 1 --warmup 60 --draws 100"


def finished(plan, workspace=None):
    study = SimulationTask.request(Store(workspace).path, plan)
    study.finish()
    return study


def test_every_replicate_has_its_own_seed_which_its_models_share():
    plan = replace(PLAN, cases=[1, 2, 3], wivs=["current", "cumulative"], models=["true", "fpca"])
    trials = [*plan.trials, *replace(plan, null=True).trials]
    assert len({trial.id for trial in trials}) == 48
    assert len({trial.seed for trial in trials}) == 24
    assert set(PLAN.trials) < set(replace(plan, replicates=5).trials)


@pytest.mark.parametrize("case", [1, 2, 3])
def test_the_true_model_holds_the_true_curves(case):
    study = tbwiv.simulate(case, n=100)
    model = true_model(case, study.saved_truth, study.cohort(), tbwiv.ModelSpec(approach="rspline"))
    times, basis = model.scales.time(study.saved_truth.grid), model.trajectory.subject
    assert basis(times) == pytest.approx(study.saved_truth.functions[0], abs=1e-4)
    curvature = basis(times, 2) / model.scales.time_unit**2
    assert curvature == pytest.approx(study.saved_truth.functions[1], abs=0.01)


def test_bias_coverage_and_their_errors_are_as_worked_by_hand():
    def record(replicate, model, mean, looic):
        trial = {"case": 1, "wiv": "cumulative", "null": False, "replicate": replicate}
        interval = {"mean": mean, "lower": mean - 0.15, "upper": mean + 0.15, "ess": 300}
        checks = {"seed": 0, "looic": looic, "converged": mean < 0.6, "divergences": 0}
        parameters = {"alpha_wiv": interval | {"true": 0.3}}
        return {"trial": trial | {"model": model}, "parameters": parameters, **checks}

    records = [record(k, "fpca", m, 100 * k + 3) for k, m in enumerate([0.3, 0.4, 0.5, 0.6])]
    records += [record(k, "true", 0.3, 100 * k) for k in range(4)]
    estimates = summary.estimates_table(records)
    row = summary.summarise(estimates).iloc[0]
    expected = {
        "bias": 0.15,
        "bias_se": np.sqrt(0.05 / 3 / 4),
        "coverage": 0.5,
        "coverage_se": 0.25,
    }
    expected |= {"replicates": 4, "converged": 3, "paper_bias": 0.17, "paper_coverage": 0.11}
    assert row[list(expected)].to_dict() == pytest.approx(expected)
    assert summary.looic_gaps(estimates)[0]["gap"].tolist() == [3] * 4 + [0] * 4


def test_data_that_cannot_be_fitted_are_reported_and_do_not_end_the_study():
    records = [run_trial(replace(PLAN.trials[0], n=5))]
    assert "1 fit gave no result" in summary.study_notices(records)[0]


def test_a_study_builds_on_what_is_saved_and_redoes_what_is_damaged():
    first = finished(PLAN).records()
    kept, damaged = (Store().path / "replicates" / f"{trial.id}.json" for trial in PLAN.trials)
    damaged.write_text("{")
    records = finished(replace(PLAN, replicates=3)).records()
    assert len(records) == 3
    assert read_json(kept) == records[0] == first[0]
    assert records[1]["seconds"] != first[1]["seconds"]
    assert records[1]["parameters"] == first[1]["parameters"]


@pytest.mark.slow
def test_the_command_on_a_local_cluster_gives_what_one_process_gives(tmp_path):
    found = run_json("study", *FLAGS.split(), "--replicates", 2, "--workers", 1, "--out", tmp_path)
    alone = summary.estimates_table(finished(PLAN, tmp_path / "alone").records())
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "replicates.csv"), alone)
    rows = {row["parameter"]: row for row in found["summary"]}
    assert (rows["alpha_wiv"]["replicates"], rows["alpha_wiv"]["paper_coverage"]) == (2, 0.95)
    assert "LOOIC less" in (tmp_path / "looic.html").read_text(encoding="utf-8")

    before = contents(Store().path / "replicates")
    assert "Paper's bias" in run("study", *FLAGS.split(), "--replicates", 2).stdout
    assert contents(Store().path / "replicates") == before


@contextmanager
def process(*arguments, **options):
    with subprocess.Popen([sys.executable, "-m", *map(str, arguments)], **options) as running:
        try:
            yield running
        finally:
            running.kill()


@pytest.mark.slow
def test_a_worker_is_killed_on_a_real_scheduler_and_the_results_are_the_same(tmp_path, monkeypatch):
    from distributed import Client

    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    card, plan = tmp_path / "scheduler.json", replace(PLAN, replicates=6)
    with ExitStack() as stack:
        stack.enter_context(
            process("dask", "scheduler", *local, "--port=0", "--scheduler-file", card)
        )
        wait_until(lambda: card.exists() and card.read_text().endswith("}"))
        address, workers = read_json(card)["address"], {}
        with monkeypatch.context() as elsewhere:  # the workers have no way to the workspace
            elsewhere.setenv("TBWIV_HOME", str(tmp_path / "unused"))
            for name in ("doomed", "spared"):
                options = ["--no-nanny", "--nthreads=1", "--name", name, *local]
                workers[name] = stack.enter_context(process("dask", "worker", address, *options))
        client = stack.enter_context(Client(address, set_as_default=False))
        client.wait_for_workers(2, timeout=120)
        command = ["study", *FLAGS.split(), "--replicates=6", "--scheduler", address]
        study = stack.enter_context(process("tbwiv_core", *command))
        wait_until(lambda: all(client.processing().values()))
        workers["doomed"].kill()
        assert study.wait(300) == 0

    assert not (tmp_path / "unused").exists()
    on_cluster, alone = (finished(plan, place).records() for place in (None, tmp_path / "alone"))
    assert [each["parameters"] for each in on_cluster] == [each["parameters"] for each in alone]


def test_the_app_and_its_workers_do_not_import_dask():
    pages = "from pages.shared import frame, queue, validation"
    core = "import tbwiv_core.cli, tbwiv_core.workspace.worker, tbwiv_core.figures.simulations"
    check = "import sys; sys.exit('dask' in sys.modules or 'distributed' in sys.modules)"
    assert (
        subprocess.run([sys.executable, "-c", f"{pages}; {core}; {check}"], cwd=ROOT).returncode
        == 0
    )
