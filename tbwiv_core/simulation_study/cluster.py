"""Running trials on Dask. Results come back over its connections, so no disk need be shared."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager

from distributed import Client, KilledWorker, LocalCluster, as_completed

from tbwiv_core.errors import InputError
from tbwiv_core.fitting import usable_cores
from tbwiv_core.simulation_study.plan import Trial
from tbwiv_core.simulation_study.trial import Record, run_trial

_SECONDS_TO_CONNECT = 10


def run_on_dask(
    trials: Sequence[Trial], *, scheduler: str | None, workers: int | None
) -> Iterator[tuple[Trial, Record]]:
    """Yield each as it ends. If a worker dies, Dask gives its trials to another."""
    with _client(scheduler, min(workers or usable_cores(), len(trials))) as client:
        by_key = {f"trial-{trial.id}": trial for trial in trials}
        pending = as_completed(loop=client.loop)
        for key, trial in by_key.items():
            pending.add(client.submit(run_trial, trial, key=key, priority=-trial.replicate))
        for future in pending:
            try:
                yield by_key[future.key], future.result()
            except KilledWorker as error:
                raise InputError(
                    "Workers died again and again on one fit, perhaps for want of memory. "
                    "What has finished is saved, and the same command goes on from there."
                ) from error
            future.release()


@contextmanager
def _client(scheduler: str | None, workers: int) -> Iterator[Client]:
    with ExitStack() as stack:
        local = None if scheduler else stack.enter_context(_local_cluster(workers))
        try:
            client = Client(scheduler or local, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"Cannot reach a Dask scheduler at {scheduler}: {error}") from error
        yield stack.enter_context(client)


def _local_cluster(workers: int) -> LocalCluster:
    """One process a core, on loopback only."""
    return LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        memory_limit=None,
        silence_logs=logging.CRITICAL,
    )
