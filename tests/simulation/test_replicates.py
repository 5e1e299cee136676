import json
import os
import signal
import subprocess
import sys
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pytest

import tbwiv_core as tbwiv
from tbwiv_core.common.codes import Failure
from tbwiv_core.common.digests import settings_of
from tbwiv_core.common.errors import MachineFault
from tbwiv_core.simulation.replicates import summary
from tbwiv_core.simulation.replicates.fitting import run_planned
from tbwiv_core.simulation.replicates.grid import SimulationGrid
from tbwiv_core.simulation.replicates.true_model import true_model
from tbwiv_core.workspace.files import read_json
from tbwiv_core.workspace.store import Store
from tbwiv_core.workspace.tasks.simulation import SimulationTask
from tests.support.cli import run, run_json
from tests.support.notices import the_one
from tests.support.studies import ROOT, contents, wait_until

TINY = tbwiv.Sampling(chains=1, warmup=60, draws=100, extend=1)
PLAN = SimulationGrid(
    cases=[2], wivs=["current"], models=["fpca"], replicates=2, n=60, sampling=TINY
)
FLAGS = "--case 2 --wiv current --approach fpca --no-benchmark --n 60"
FLAGS += " --chains 1 --warmup 60 --draws 100"


def finished(plan, workspace=None):
    study = SimulationTask.request(Store(workspace).path, plan)
    study.finish()
    return study


def test_every_replicate_has_its_own_seed_which_its_models_share():
    plan = replace(PLAN, cases=[1, 2, 3], wivs=["current", "cumulative"], models=["true", "fpca"])
    fits = [*plan.fits, *replace(plan, null=True).fits]
    assert len({planned.id for planned in fits}) == 48
    assert len({planned.seed for planned in fits}) == 24
    assert set(PLAN.fits) < set(replace(plan, replicates=5).fits)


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
        planned = {"case": 1, "wiv": "cumulative", "null": False, "replicate": replicate}
        interval = {"mean": mean, "lower": mean - 0.15, "upper": mean + 0.15, "ess": 300}
        checks = {"seed": 0, "looic": looic, "converged": mean < 0.6, "divergences": 0}
        parameters = {"alpha_wiv": interval | {"true": 0.3}}
        return {"trial": planned | {"model": model}, "parameters": parameters, **checks}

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
    records = [run_planned(replace(PLAN.fits[0], n=5))]
    assert the_one(summary.study_notices(records), Failure.NO_ESTIMATE).fact.startswith("1 fit ")


def test_a_study_builds_on_what_is_saved_and_redoes_what_is_damaged():
    first = finished(PLAN).records()
    kept, damaged = (Store().path / "replicates" / f"{planned.id}.json" for planned in PLAN.fits)
    damaged.write_text("{")
    records = finished(replace(PLAN, replicates=3)).records()
    assert len(records) == 3
    assert read_json(kept) == records[0] == first[0]
    assert records[1]["seconds"] != first[1]["seconds"]
    assert records[1]["parameters"] == first[1]["parameters"]


def test_a_fault_of_the_machine_is_named_after_the_other_fits_and_is_never_saved(monkeypatch):
    def fitted(planned, cores, progress):
        if planned.replicate == 1:
            raise MachineFault("Stan is not set up")
        return {"looic": 1.0}

    monkeypatch.setattr("tbwiv_core.simulation.replicates.fitting._estimates", fitted)
    with pytest.raises(MachineFault, match=r"replicate 1 .*: Stan is not set up\. 1 is saved"):
        finished(PLAN)
    assert len(SimulationTask.request(Store().path, PLAN).records()) == 1


@pytest.mark.parametrize("saved", [{"error": "Stan is not set up for this"}, {"revision": 1}])
def test_a_saved_fault_or_outdated_result_counts_as_missing(saved):
    task, planned = SimulationTask.request(Store().path, PLAN), PLAN.fits[0]
    record = {"trial": settings_of(planned), "revision": planned.revision}
    file = Store().path / "replicates" / f"{planned.id}.json"
    file.parent.mkdir()
    file.write_text(json.dumps(record))
    assert task.records() == [record]
    file.write_text(json.dumps(record | saved))
    assert task.records() == []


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


@pytest.mark.slow
@pytest.mark.skipif(os.name == "nt", reason="it sends a signal")
@pytest.mark.parametrize("ending", ["Stopped. Finished fits are saved", "scheduler"])
def test_a_study_says_that_it_waits_for_workers_and_ends_in_one_line(tmp_path, ending):
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    card, log = tmp_path / "scheduler.json", tmp_path / "log"
    with ExitStack() as stack:
        scheduler = stack.enter_context(
            process("dask", "scheduler", *local, "--port=0", "--scheduler-file", card)
        )
        wait_until(lambda: card.exists() and card.read_text().endswith("}"))
        command = [
            "study",
            *FLAGS.split(),
            "--replicates=2",
            "--scheduler",
            read_json(card)["address"],
        ]
        hears_interrupts = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
        errors = stack.enter_context(log.open("wb"))
        study = stack.enter_context(
            process("tbwiv_core", *command, stderr=errors, preexec_fn=hears_interrupts)
        )
        wait_until(lambda: b"Waiting for workers" in log.read_bytes())
        if ending == "scheduler":
            scheduler.kill()
        else:
            study.send_signal(signal.SIGINT)
        assert study.wait(180)
    text = log.read_text(encoding="utf-8")
    assert ending in text.splitlines()[-1]
    assert "Traceback" not in text


def test_a_workers_result_of_another_revision_is_refused():
    from tbwiv_core.simulation.replicates.cluster import _outcome

    (future := Future()).set_result((1, "its result"))
    assert "a worker has revision 1" in str(_outcome(future))


def test_the_app_and_its_workers_do_not_import_dask():
    pages = "from pages.shared import frame, queue, validation"
    core = "import tbwiv_core.cli, tbwiv_core.workspace.worker, tbwiv_core.figures.simulations"
    check = "import sys; sys.exit('dask' in sys.modules or 'distributed' in sys.modules)"
    assert (
        subprocess.run([sys.executable, "-c", f"{pages}; {core}; {check}"], cwd=ROOT).returncode
        == 0
    )
