"""A requested fit. Its state is read from its folder, so every process sees the same one."""

import logging
import time
from contextlib import suppress
from dataclasses import asdict, dataclass
from enum import StrEnum
from pathlib import Path

import psutil
from filelock import BaseFileLock, FileLock

from tbwiv_core.analysis.fit import Fit, fit_id
from tbwiv_core.data.cohort import Cohort
from tbwiv_core.engines.sampling import Progress, Sampling
from tbwiv_core.errors import InputError
from tbwiv_core.fitting import fit
from tbwiv_core.model.spec import ModelSpec
from tbwiv_core.workspace.datasets import Dataset
from tbwiv_core.workspace.files import new_folder, read_json, reading, write_json
from tbwiv_core.workspace.results import load_fit, save_fit

_SECONDS_TO_JUDGE_PACE = 1.5


class State(StrEnum):
    QUEUED = "queued"
    RUNNING = "running"
    DONE = "done"
    FAILED = "failed"
    CANCELLED = "cancelled"
    INTERRUPTED = "interrupted"


@dataclass(frozen=True)
class Status:
    """``message`` is the stage of a running fit, or why one failed."""

    state: State
    message: str = ""
    fraction: float = 0.0
    seconds_left: float | None = None

    @property
    def is_pending(self) -> bool:
        return self.state in (State.QUEUED, State.RUNNING)


class Cancelled(InputError):
    def __init__(self) -> None:
        super().__init__("The fit was cancelled.")


@dataclass(frozen=True)
class Job:
    folder: Path
    spec: ModelSpec
    sampling: Sampling
    created: float

    @classmethod
    def open(cls, folder: Path) -> "Job":
        with reading(f"fit {folder.name}"):
            saved = read_json(folder / "request.json")
            spec, sampling = ModelSpec.from_dict(saved["spec"]), Sampling(**saved["sampling"])
            return cls(folder, spec, sampling, saved["created"])

    @classmethod
    def request(cls, dataset: Dataset, spec: ModelSpec, sampling: Sampling) -> "Job":
        """Queue a fit, unless it is already queued, running or done."""
        folder = dataset.folder / "fits" / fit_id(dataset.id, spec, sampling)
        if not folder.exists():
            with new_folder(folder) as draft:
                request = {
                    "spec": asdict(spec),
                    "sampling": asdict(sampling),
                    "created": time.time(),
                }
                write_json(draft / "request.json", request)
        job = cls.open(folder)
        job.restart()
        return job

    @property
    def id(self) -> str:
        return self.folder.name

    @property
    def dataset(self) -> Dataset:
        return Dataset.open(self.folder.parents[1])

    def lock(self) -> BaseFileLock:
        """Whoever runs the job holds this. The system frees it if the process dies."""
        return FileLock(self.folder / "lock")

    def status(self) -> Status:
        note = self._note()
        if (self.folder / "result").exists():
            return Status(State.DONE, fraction=1.0)
        if (self.folder / "cancel").exists():
            return Status(State.CANCELLED)
        if note is None:
            return Status(State.QUEUED)
        if "error" in note:
            return Status(State.FAILED, note["error"])
        if not _is_alive(*note["process"]):
            return Status(State.INTERRUPTED)
        return Status(State.RUNNING, note["stage"], note["fraction"], note["seconds_left"])

    def converged(self) -> bool:
        """Of a finished job, without loading its draws. A damaged one has not."""
        with suppress(OSError, ValueError, KeyError):
            return bool(read_json(self.folder / "result" / "fit.json")["converged"])
        return False

    def cancel(self) -> None:
        (self.folder / "cancel").touch()

    def restart(self) -> None:
        (self.folder / "cancel").unlink(missing_ok=True)
        if self.status().state in (State.FAILED, State.INTERRUPTED):
            (self.folder / "status.json").unlink(missing_ok=True)

    def result(self, cohort: Cohort | None = None) -> Fit:
        state = self.status().state
        if state != State.DONE:
            raise InputError(f"Fit {self.id} has no result: it is {state}.")
        return load_fit(self.folder / "result", cohort or self.dataset.cohort(), self.id)

    def run(self, cores: int | None, progress: Progress | None = None) -> None:
        """Fit and save, or record why not and raise. The caller holds the lock."""
        report = _Reporter(self.folder, progress)
        try:
            report("Loading the data", 0.0)
            result = fit(
                self.dataset.cohort(), self.spec, self.sampling, progress=report, cores=cores
            )
            save_fit(result, self.folder / "result")
        except (Cancelled, KeyboardInterrupt) as stop:
            if isinstance(stop, KeyboardInterrupt):
                self.cancel()
            (self.folder / "status.json").unlink(missing_ok=True)
            raise
        except Exception as error:
            if not isinstance(error, InputError):
                logging.getLogger(__name__).exception("Fit %s failed", self.id)
            write_json(self.folder / "status.json", {"error": str(error) or type(error).__name__})
            raise
        (self.folder / "status.json").unlink(missing_ok=True)

    def _note(self) -> dict | None:
        try:
            return read_json(self.folder / "status.json")
        except (FileNotFoundError, PermissionError):  # Windows bars a file that is being replaced
            return None
        except ValueError:
            return {"error": "Its status file is damaged."}


class _Reporter:
    """Writes progress to the job's folder, and stops the fit once it is cancelled."""

    def __init__(self, folder: Path, forward: Progress | None) -> None:
        self._folder, self._forward = folder, forward
        self._stage, self._since, self._from = "", 0.0, 0.0
        process = psutil.Process()
        self._process = process.pid, process.create_time()

    def __call__(self, stage: str, fraction: float) -> None:
        if (self._folder / "cancel").exists():
            raise Cancelled
        now = time.monotonic()
        if stage != self._stage:
            self._stage, self._since, self._from = stage, now, fraction
        seconds, gained = now - self._since, fraction - self._from
        known = gained > 0 and seconds > _SECONDS_TO_JUDGE_PACE
        note = {
            "process": self._process,
            "stage": stage,
            "fraction": fraction,
            "seconds_left": (1 - fraction) * seconds / gained if known else None,
        }
        with suppress(PermissionError):  # Windows, while a reader has the file open
            write_json(self._folder / "status.json", note)
        if self._forward:
            self._forward(stage, fraction)


def _is_alive(pid: int, created: float) -> bool:
    """The time of creation tells a process from a later one with the same id."""
    try:
        process = psutil.Process(pid)
        return abs(process.create_time() - created) < 2 and process.status() != psutil.STATUS_ZOMBIE
    except psutil.Error:
        return False
