"""The queue, against real processes that are cancelled, killed and starved of disk."""

import subprocess
import sys
from dataclasses import replace

import psutil
import pytest

import tbwiv_core as tbwiv
from tbwiv_core.engines.sampling import INSTANT
from tbwiv_core.simulation.replicates.grid import SimulationGrid
from tbwiv_core.workspace.deleting import delete_folder
from tbwiv_core.workspace.files import is_alive, read_json
from tbwiv_core.workspace.store import Store
from tbwiv_core.workspace.tasks.fit import FitTask
from tbwiv_core.workspace.tasks.simulation import SimulationTask
from tbwiv_core.workspace.tasks.status import State
from tbwiv_core.workspace.worker import Workers, worker_count
from tests.support.studies import RUNS_ON, SHORT, contents, wait_until

LINEAR = tbwiv.ModelSpec(approach="linear")
ENDLESS = replace(SHORT, warmup=100_000)

# Saves a copy of a fit, and dies at the chosen step of that.
DIE_WHILE_SAVING = """
import os, sys
from tbwiv_core.fits.exports import netcdf_bytes
from tbwiv_core.workspace.results import save_fit
from tbwiv_core.workspace.store import Store
from tbwiv_core.workspace.deleting import delete_folder
done, queued = Store().fit_tasks()
fit = done.result()
netcdf_bytes(fit), fit.convergence  # or each module that they import would count as a step
for last_step in range(1000):
    if not (child := os.fork()):
        steps = iter(range(last_step, -1, -1))
        touches_disk = ("open", "os.rename", "os.mkdir", "os.remove")
        sys.addaudithook(lambda name, _: name in touches_disk and not next(steps) and os._exit(9))
        save_fit(fit, queued.folder / "result")
        os._exit(0)
    finished = not os.waitpid(child, 0)[1]
    print(queued.status().state, flush=True)
    if finished or queued.status().state == "done":
        break
"""


@pytest.fixture
def workers():
    pool = Workers(Store())
    yield pool
    pool.stop()


@pytest.fixture
def dataset(small_cohort):
    return Store().add(small_cohort, "study")


def process_of(task):
    wait_until(lambda: task.status().fraction > 0)
    return psutil.Process(read_json(task.folder / "status.json")["process"][0])


def reaches(task, state):
    wait_until(lambda: task.status().state == state)


def drafts():
    return list(Store().path.rglob(".draft-*"))


def test_cancelling_frees_a_warm_worker_for_the_queue(small_cohort, dataset, workers):
    long = [
        FitTask.request(dataset, LINEAR, replace(ENDLESS, seed=seed))
        for seed in range(worker_count())
    ]
    short = FitTask.request(dataset, LINEAR, SHORT)
    workers.ensure_running()
    processes = [process_of(task) for task in long]
    wait_until(lambda: long[0].status().seconds_left)
    assert short.status().state == State.QUEUED  # no more run at once than the cores allow

    for task in long:
        task.cancel()
    shared = tbwiv.Workspace().fit(small_cohort, LINEAR, SHORT)  # whoever is first runs it
    assert long[0].status().state == State.CANCELLED
    assert shared.parameters.equals(tbwiv.fit(small_cohort, LINEAR, SHORT).parameters)
    assert all(process.is_running() for process in processes)
    workers.stop()
    assert not any(process.is_running() for process in processes)


def test_a_killed_workers_fit_restarts_and_deleting_it_stops_it(dataset, workers):
    task = FitTask.request(dataset, LINEAR, ENDLESS)
    workers.ensure_running()
    first = process_of(task)
    first.kill()
    reaches(task, State.INTERRUPTED)

    task.restart()
    wait_until(lambda: workers.ensure_running() or task.status().state == State.RUNNING)
    assert process_of(task).pid != first.pid

    delete_folder(Store(), dataset.folder)
    with task.lock().acquire(timeout=120):
        assert not list((Store().path / "datasets").iterdir())


@pytest.mark.slow
@pytest.mark.skipif(not hasattr(psutil, "RLIMIT_FSIZE"), reason="it limits a process's files")
def test_a_full_disk_interrupts_the_fit_and_spoils_nothing(dataset, workers):
    blocker = FitTask.request(dataset, LINEAR, ENDLESS)
    workers.ensure_running()
    worker = process_of(blocker)
    blocker.cancel()
    reaches(finished := FitTask.request(dataset, LINEAR, SHORT), State.DONE)
    before = contents(finished.folder / "result")

    for room, message in ((0, "Is the disk full?"), (20_000, "File too large")):
        worker.rlimit(psutil.RLIMIT_FSIZE, (room, psutil.RLIM_INFINITY))
        reaches(task := FitTask.request(dataset, LINEAR, replace(SHORT, seed=2)), State.INTERRUPTED)
        assert message in task.status().message
        assert not drafts()
    worker.rlimit(psutil.RLIMIT_FSIZE, (psutil.RLIM_INFINITY,) * 2)
    task.restart()
    reaches(task, State.DONE)
    assert task.result().sampling.seed == 2
    assert contents(finished.folder / "result") == before


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="it forks")
def test_dying_at_any_step_of_a_save_leaves_the_result_absent_or_whole(small_cohort, dataset):
    fit = tbwiv.Workspace().fit(small_cohort, LINEAR, SHORT)
    queued = FitTask.request(dataset, LINEAR, replace(SHORT, seed=2))
    run = subprocess.run([sys.executable, "-c", DIE_WHILE_SAVING], capture_output=True, text=True)
    *early, last = run.stdout.split()
    assert (set(early), last) == ({"queued"}, "done"), run.stderr
    assert len(early) > 8
    assert queued.result().parameters.equals(fit.parameters)
    assert not drafts()


@pytest.mark.parametrize("ending", ["exit", "kill"])
def test_no_stan_process_or_copy_of_the_data_is_left_behind(stan, dataset, workers, ending):
    task = FitTask.request(dataset, LINEAR, replace(ENDLESS, engine="stan"))
    workers.ensure_running()
    worker = process_of(task)
    chains = worker.children(recursive=True)
    assert chains
    assert list(task.folder.glob(".draft-*/data.json"))
    {"exit": workers.stop, "kill": worker.kill}[ending]()
    wait_until(lambda: not any(is_alive(chain.pid) for chain in chains))
    wait_until(lambda: not drafts())
    assert task.status().state == State.INTERRUPTED


def test_a_worker_waits_for_its_parent_without_holding_standard_input():
    """On Windows, SciPy cannot load while a thread waits on descriptor 0."""
    program = """
import os, time
from tbwiv_core.workspace.worker import watch_parent
watch_parent()
print(os.read(0, 1), flush=True)
time.sleep(600)
"""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", program], text=True, **pipes) as worker:
        assert worker.stdout.readline() == "b''\n"
        assert worker.poll() is None
        worker.stdin.close()
        assert worker.wait(60) == 0


@pytest.mark.slow
def test_long_work_holds_up_no_short_work_and_its_result_so_far_can_be_kept(
    small_cohort, dataset, workers
):
    spec, sampling = RUNS_ON
    endless = SimulationGrid(
        cases=[2], wivs=["current"], models=["fpca"], replicates=1, n=40, sampling=ENDLESS
    )
    studies = [
        SimulationTask.request(Store().path, replace(endless, n=40 + slot))
        for slot in range(worker_count())
    ]
    long, short = FitTask.request(dataset, spec, sampling), FitTask.request(dataset, LINEAR, SHORT)
    workers.ensure_running()
    reaches(short, State.DONE)
    wait_until(long.provisional_folder)
    blocker = FitTask.request(dataset, LINEAR, ENDLESS)
    reaches(FitTask.request(dataset, LINEAR, INSTANT), State.DONE)
    assert {task.status().state for task in (long, *studies)} == {State.RUNNING}
    assert blocker.status().is_pending

    long.keep_provisional()
    kept = FitTask.request(dataset, spec, replace(sampling, extend=1))
    assert (kept.status().state, long.folder.exists()) == (State.DONE, False)
    assert kept.result().parameters.equals(tbwiv.fit(small_cohort, spec, kept.sampling).parameters)
