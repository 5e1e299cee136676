"""The workspace: a folder of data sets and their fits."""

import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from platformdirs import user_data_path

from tbwiv_core.analysis.fit import Fit
from tbwiv_core.data.cohort import Cohort
from tbwiv_core.engines.sampling import Progress, Sampling
from tbwiv_core.errors import InputError
from tbwiv_core.model.advice import check_fittable
from tbwiv_core.model.spec import ModelSpec
from tbwiv_core.workspace.datasets import Dataset, Sources
from tbwiv_core.workspace.files import read_json, reading, write_json
from tbwiv_core.workspace.jobs import Job, State

FORMAT_VERSION = 1

Saved = TypeVar("Saved", Dataset, Job)


class Workspace:
    """Saved fits, shared with the app and the command line.

    By default it is ``$TBWIV_HOME``, or else the user's data folder.
    """

    def __init__(self, path: str | Path | None = None) -> None:
        self._store = Store(path)

    @property
    def path(self) -> Path:
        return self._store.path

    def fit(
        self,
        cohort: Cohort,
        spec: ModelSpec | None = None,
        sampling: Sampling | None = None,
        *,
        name: str = "Untitled",
        progress: Progress | None = None,
    ) -> Fit:
        """Fit and save a model, or load it if it has been fitted before. ``name`` is the data's."""
        check_fittable(cohort)
        job = Job.request(
            self._store.add(cohort, name), spec or ModelSpec(), sampling or Sampling()
        )
        with job.lock():
            if job.status().state != State.DONE:
                job.run(None, progress)
        return job.result(cohort)

    def load(self, fit_id: str) -> Fit:
        return self._store.job(fit_id).result()

    def fit_ids(self) -> list[str]:
        """The finished fits, oldest first."""
        return [job.id for job in self._store.jobs() if job.status().state == State.DONE]


class Store:
    """The workspace's folder. A damaged entry is listed by ``damage`` and hides no other."""

    def __init__(self, path: str | Path | None = None) -> None:
        default = os.environ.get("TBWIV_HOME") or user_data_path("tbwiv", appauthor=False)
        self.path = Path(path or default).expanduser().resolve()
        marker = self.path / "workspace.json"
        try:
            self.path.mkdir(mode=0o700, parents=True, exist_ok=True)
            if not marker.exists():
                write_json(marker, {"format_version": FORMAT_VERSION})
        except OSError as error:
            raise InputError(
                f"Cannot use {self.path} as the workspace: {error.strerror}. "
                "Set TBWIV_HOME to a folder that you can write to."
            ) from error
        with reading(str(marker)):
            version = int(read_json(marker)["format_version"])
        if version > FORMAT_VERSION:
            raise InputError(
                f"The workspace {self.path} is in format {version}, from a newer TB-WIV; this one "
                f"reads format {FORMAT_VERSION}. Upgrade, or set TBWIV_HOME to another folder."
            )

    def add(self, cohort: Cohort, name: str, sources: Sources = ()) -> Dataset:
        return Dataset.save(self.path / "datasets" / cohort.id, cohort, name, sources)

    def datasets(self) -> list[Dataset]:
        return self._open_all(Dataset.open, "datasets/[!.]*")[0]

    def jobs(self, dataset: Dataset | None = None) -> list[Job]:
        return self._open_all(Job.open, f"datasets/{dataset.id if dataset else '*'}/fits/[!.]*")[0]

    def job(self, id: str) -> Job:
        found = (
            list(self.path.glob(f"datasets/*/fits/{id}")) if re.fullmatch("[0-9a-f]+", id) else []
        )
        if not found:
            raise InputError(f"There is no fit {id!r} in {self.path}. `tbwiv list` shows the fits.")
        return Job.open(found[0])

    def damage(self) -> list[str]:
        of_data = self._open_all(Dataset.open, "datasets/[!.]*")[1]
        return of_data + self._open_all(Job.open, "datasets/*/fits/[!.]*")[1]

    def last_used(self) -> str | None:
        """The id of the data set that the app had open."""
        try:
            return str(read_json(self.path / "app.json")["dataset"])
        except (OSError, ValueError, KeyError):
            return None

    def remember(self, dataset: Dataset) -> None:
        write_json(self.path / "app.json", {"dataset": dataset.id})

    def _open_all(
        self, open_one: Callable[[Path], Saved], pattern: str
    ) -> tuple[list[Saved], list[str]]:
        opened, damaged = [], []
        for folder in self.path.glob(pattern):
            try:
                opened.append(open_one(folder))
            except InputError as error:
                damaged.append(str(error))
        return sorted(opened, key=lambda saved: saved.created), damaged
