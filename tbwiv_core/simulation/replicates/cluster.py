"""Running fits on Dask. Results come back over its connections, so no disk need be shared."""

import logging
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from typing import Any, TypeVar

from distributed import Client, Future, KilledWorker, LocalCluster

from tbwiv_core.common.errors import InputError, MachineFault
from tbwiv_core.common.system import usable_cores
from tbwiv_core.model.revisions import REVISION

Job = TypeVar("Job")
Result = TypeVar("Result")

SAVED = "Finished fits are saved, and the same command goes on from there."
_SECONDS_TO_CONNECT = 10
_POLL_SECONDS = 0.25
# Ctrl-C reaches the local workers too. They are closed in good order by this process.
_IGNORING_INTERRUPTS = "import signal\nsignal.signal(signal.SIGINT, signal.SIG_IGN)\n"


def run_on_dask(
    work: Callable[[Job], Result],
    jobs: Sequence[Job],
    say: Callable[[str], None],
    *,
    scheduler: str | None,
    workers: int | None,
) -> Iterator[tuple[Job, Result | Exception]]:
    """Run ``work`` on each job, roughly in order, and yield each result or error as it comes.

    Dask gives a dead worker's jobs to another. ``say`` is told the stage several times a second.
    """
    for name in ("distributed", "distributed.client"):  # each fault is told in one line instead
        logging.getLogger(name).setLevel(logging.CRITICAL)
    with _client(scheduler, min(workers or usable_cores(), len(jobs))) as client:
        pending = {
            client.submit(_with_revision, partial(work, job), priority=-place, pure=False): job
            for place, job in enumerate(jobs)
        }
        while pending:
            has_workers = _has_workers(client, scheduler)
            say("Fitting the replicates" if has_workers else "Waiting for workers")
            time.sleep(_POLL_SECONDS)
            for future in [future for future in pending if future.done()]:
                yield pending.pop(future), _outcome(future)
                future.release()


def _with_revision(work: Callable[[], Result]) -> tuple[int, Result]:
    """Do the work on a worker, and return that worker's revision of the models with the result."""
    return REVISION, work()


def _has_workers(client: Client, scheduler: str | None) -> bool:
    """Return whether any worker is connected, and fail if the scheduler has been lost."""
    with suppress(OSError, RuntimeError, AttributeError):  # the last, once the client has closed
        if client.status == "running":
            return bool(client.nthreads())
    raise MachineFault(f"The Dask scheduler at {scheduler or 'this computer'} was lost. {SAVED}")


def _outcome(future: Future) -> Any:
    """Return the job's result, or the error that stopped it, in a user's words if possible."""
    try:
        revision, result = future.result()
    except KilledWorker:
        return MachineFault("workers died again and again on it, perhaps for want of memory")
    except CancelledError:
        return MachineFault("the Dask scheduler was lost, or cancelled it")
    except Exception as error:
        if "deserializ" in str(error) or isinstance(error, ImportError):
            return MachineFault("the scheduler or a worker lacks this version of TB-WIV")
        return error
    if revision != REVISION:
        return MachineFault(
            f"a worker has revision {revision} of the models, and this computer has {REVISION}"
        )
    return result


@contextmanager
def _client(scheduler: str | None, workers: int) -> Iterator[Client]:
    """Connect to the scheduler, or without one to a local cluster that lasts as long."""
    with ExitStack() as stack:
        local = None if scheduler else stack.enter_context(_local_cluster(workers))
        try:
            client = Client(scheduler or local, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"Cannot reach a Dask scheduler at {scheduler}: {error}") from error
        yield stack.enter_context(client)


def _local_cluster(workers: int) -> LocalCluster:
    """Start a cluster of single-threaded processes that listens on loopback only."""
    return LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        memory_limit=None,
        preload=[_IGNORING_INTERRUPTS],
        silence_logs=logging.CRITICAL,
    )
