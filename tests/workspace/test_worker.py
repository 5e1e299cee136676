"""The queue, against real worker processes."""

from dataclasses import replace

import psutil
import pytest

import tbwiv_core as tbwiv
from tbwiv_core.workspace.files import read_json
from tbwiv_core.workspace.jobs import Job, State
from tbwiv_core.workspace.store import Store
from tbwiv_core.workspace.worker import Workers, worker_count
from tests.support.studies import SHORT, wait_until

LINEAR = tbwiv.ModelSpec(approach="linear")
ENDLESS = replace(SHORT, warmup=100_000)


@pytest.fixture
def workers():
    pool = Workers(Store())
    yield pool
    pool.stop()


def process_of(job):
    wait_until(lambda: job.status().fraction > 0)
    return psutil.Process(read_json(job.folder / "status.json")["process"][0])


def test_cancelling_frees_a_warm_worker_for_the_queue(small_cohort, workers):
    dataset = Store().add(small_cohort, "study")
    long = [
        Job.request(dataset, LINEAR, replace(ENDLESS, seed=seed)) for seed in range(worker_count())
    ]
    short = Job.request(dataset, LINEAR, SHORT)
    workers.ensure_running()
    processes = [process_of(job) for job in long]
    wait_until(lambda: long[0].status().seconds_left)
    assert short.status().state == State.QUEUED  # no more run at once than the cores allow

    for job in long:
        job.cancel()
    wait_until(lambda: short.status().state == State.DONE)
    assert long[0].status().state == State.CANCELLED
    assert short.result().parameters.equals(tbwiv.fit(small_cohort, LINEAR, SHORT).parameters)
    assert all(process.is_running() for process in processes)
    workers.stop()
    assert not any(process.is_running() for process in processes)


def test_a_killed_workers_fit_is_interrupted_and_restarts(small_cohort, workers):
    job = Job.request(Store().add(small_cohort, "study"), LINEAR, ENDLESS)
    workers.ensure_running()
    first = process_of(job)
    first.kill()
    wait_until(lambda: job.status().state == State.INTERRUPTED)

    job.restart()
    wait_until(lambda: workers.ensure_running() or job.status().state == State.RUNNING)
    assert process_of(job).pid != first.pid
