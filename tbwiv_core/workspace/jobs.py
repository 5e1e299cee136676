"""A requested fit, and its folder."""

import logging
import time
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path

from filelock import BaseFileLock, FileLock

from tbwiv_core.analysis.fit import Fit, fit_id
from tbwiv_core.data.cohort import Cohort
from tbwiv_core.engines.sampling import Progress, Sampling
from tbwiv_core.errors import InputError
from tbwiv_core.fitting import fit
from tbwiv_core.model.spec import ModelSpec
from tbwiv_core.paths import scratch_in
from tbwiv_core.workspace.datasets import Dataset
from tbwiv_core.workspace.files import (
    checked_name,
    new_folder,
    read_json,
    reading,
    remove_folder,
    saving,
    write_json,
)
from tbwiv_core.workspace.results import load_fit, save_fit
from tbwiv_core.workspace.status import (
    Cancelled,
    Reporter,
    State,
    Status,
    clear_status,
    read_status,
    record_stop,
)


@dataclass(frozen=True)
class Job:
    """``name`` is the user's own, and empty until they give one."""

    folder: Path
    spec: ModelSpec
    sampling: Sampling
    created: float
    name: str

    @classmethod
    def open(cls, folder: Path) -> "Job":
        with reading(f"fit {folder.name}"):
            saved = read_json(folder / "request.json")
            spec, sampling = ModelSpec.from_dict(saved["spec"]), Sampling(**saved["sampling"])
            return cls(folder, spec, sampling, float(saved["created"]), str(saved.get("name", "")))

    @classmethod
    def request(cls, dataset: Dataset, spec: ModelSpec, sampling: Sampling) -> "Job":
        """Queue a fit, unless it is already queued, running or done."""
        folder = dataset.folder / "fits" / fit_id(dataset.id, spec, sampling)
        request = {"spec": asdict(spec), "sampling": asdict(sampling), "created": time.time()}
        if not folder.exists():
            with saving("the request"), new_folder(folder) as draft:
                write_json(draft / "request.json", request)
        job = cls.open(folder)
        job.restart()
        return job

    @property
    def id(self) -> str:
        return self.folder.name

    @property
    def label(self) -> str:
        return f"{self.name} ({self.spec.label})" if self.name else self.spec.label

    @property
    def dataset(self) -> Dataset:
        return Dataset.open(self.folder.parents[1])

    def lock(self) -> BaseFileLock:
        """Whoever runs the job holds this. The system frees it if the process dies.

        It is outside the folder, which taking it would otherwise bring back after a deletion.
        """
        return FileLock(self.folder.parents[3] / "locks" / self.id)

    def status(self) -> Status:
        return read_status(self.folder)

    def converged(self) -> bool:
        """Of a finished job, without loading its draws. A damaged one has not."""
        with suppress(OSError, ValueError, KeyError, TypeError):
            return bool(read_json(self.folder / "result" / "fit.json")["converged"])
        return False

    def cancel(self) -> None:
        with suppress(FileNotFoundError):
            (self.folder / "cancel").touch()

    def restart(self) -> None:
        (self.folder / "cancel").unlink(missing_ok=True)
        if self.status().state in (State.FAILED, State.INTERRUPTED):
            clear_status(self.folder)

    def rename(self, name: str) -> None:
        with saving("the name"):
            request = read_json(self.folder / "request.json")
            write_json(self.folder / "request.json", request | {"name": checked_name(name)})

    def delete(self) -> None:
        """A running fit stops when it finds its folder gone."""
        remove_folder(self.folder)

    def result(self, cohort: Cohort | None = None) -> Fit:
        state = self.status().state
        if state != State.DONE:
            raise InputError(f"Fit {self.id} has no result: it is {state}.")
        loaded = load_fit(self.folder / "result", cohort or self.dataset.cohort(), self.id)
        return replace(loaded, name=self.name)

    def run(self, cores: int | None, progress: Progress | None = None) -> None:
        """Fit and save, or record why not and raise. The caller holds the lock."""
        report = Reporter(self.folder, progress)
        try:
            report("Loading the data", 0.0)
            with scratch_in(self.folder):
                cohort = self.dataset.cohort()
                result = fit(cohort, self.spec, self.sampling, progress=report, cores=cores)
            save_fit(result, self.folder / "result")
        except (Cancelled, KeyboardInterrupt) as stop:
            if isinstance(stop, KeyboardInterrupt):
                self.cancel()
            clear_status(self.folder)
            raise
        except Exception as error:
            if not isinstance(error, InputError | OSError):
                logging.getLogger(__name__).exception("Fit %s failed", self.id)
            record_stop(self.folder, error)
            raise
        clear_status(self.folder)
