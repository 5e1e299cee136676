"""The workspace: a folder of studies, their data sets, and the work on each."""

import errno
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TypeVar

from filelock import FileLock
from platformdirs import user_data_path

from tbwiv_core.common.codes import Failure
from tbwiv_core.common.errors import InputError
from tbwiv_core.common.notices import Notice
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.simulation.saved_truth import SavedTruth
from tbwiv_core.workspace.datasets import DATASETS, Dataset
from tbwiv_core.workspace.files import read_json, saving, subfolders, sweep_drafts, write_json
from tbwiv_core.workspace.formats import is_workspace, raise_format, version_of
from tbwiv_core.workspace.migration import migrate
from tbwiv_core.workspace.studies import UPLOADS, SavedQuestion, Study
from tbwiv_core.workspace.tasks.confirmation import ConfirmationTask
from tbwiv_core.workspace.tasks.fit import FitTask
from tbwiv_core.workspace.tasks.screen import ScreenTask
from tbwiv_core.workspace.tasks.simulation import SimulationTask
from tbwiv_core.workspace.tasks.task import Task
from tbwiv_core.workspace.tasks.validation import ValidationTask
from tbwiv_core.workspace.tasks.verdict import VerdictTask

WORK_ON_A_DATASET: tuple[type[Task], ...] = (VerdictTask, FitTask, ValidationTask)
WORK_ON_NO_STUDY: tuple[type[Task], ...] = (SimulationTask, ConfirmationTask)
_KINDS_OF_TASK: tuple[type[Task], ...] = (*WORK_ON_A_DATASET, ScreenTask, *WORK_ON_NO_STUDY)
_READ_ONLY = errno.EROFS, errno.EACCES, errno.EPERM

Saved = TypeVar("Saved", bound=Dataset | Study | Task)
KindOfTask = TypeVar("KindOfTask", bound=Task)


@dataclass(frozen=True)
class Damage:
    """A folder that cannot be opened, and can only be deleted."""

    folder: Path
    notice: Notice

    def __str__(self) -> str:
        return str(self.notice)


class Store:
    """The workspace's folder. A damaged entry is listed by ``damage`` and hides no other."""

    def __init__(self, path: str | Path | None = None) -> None:
        default = os.environ.get("TBWIV_HOME") or user_data_path("tbwiv", appauthor=False)
        self.path = Path(path or default).expanduser().resolve()
        try:
            self.path.mkdir(mode=0o700, parents=True, exist_ok=True)
            if not is_workspace(self.path):
                raise_format(self.path)
        except OSError as error:
            raise InputError(
                f"Cannot use {self.path} as the workspace: {error.strerror}.",
                "Set TBWIV_HOME to a folder that you can write to.",
            ) from error
        self.version()
        self._lock = FileLock(self.path / "locks" / "studies")
        with suppress(OSError):  # it may be read-only
            sweep_drafts(self.path)

    def version(self) -> int:
        return version_of(self.path)

    @contextmanager
    def changing(self, what: str) -> Iterator[None]:
        """Hold this to add to a study or delete from it. It first migrates an earlier format."""
        with saving(what), self._lock:
            if self._lock.lock_counter == 1:
                migrate(self.path)
            yield

    def add(
        self,
        cohort: Cohort,
        name: str,
        *,
        saved_truth: SavedTruth | None = None,
        files: Sequence[str] = (),
        how: Mapping[str, str] | None = None,
    ) -> Dataset:
        """Save a cohort. If it is saved already, it keeps its name."""
        dataset = Dataset.of(self.path / DATASETS / cohort.id, cohort, name, files, how or {})
        with saving("the data set"):
            if dataset.folder.exists():
                with _unless_read_only():  # where a finished result can still be asked for again
                    Dataset.open(dataset.folder).refresh(dataset, cohort)
            else:
                with self.changing("the data set"):
                    dataset.create(cohort)
            if saved_truth is not None:
                dataset.save_truth(saved_truth)
        return Dataset.open(dataset.folder)

    def studies(self) -> list[Study]:
        """Return those that have a readable question, oldest first. Every data set is in one."""
        datasets = self.datasets()
        studies = [study for study in self._uploads(datasets)[0] if study.datasets]
        owned = {id for study in studies for id in study.datasets}
        studies += [Study.alone(dataset) for dataset in datasets if dataset.id not in owned]
        return sorted(studies, key=lambda study: study.created)

    def uploads(self) -> list[Study]:
        """Return every study with a folder of its own, even if none of its questions is left."""
        return self._uploads(self.datasets())[0]

    def datasets(self) -> list[Dataset]:
        return _open_all(Dataset.open, subfolders(self.path / DATASETS))[0]

    def question(self, dataset_id: str, study_id: str | None = None) -> SavedQuestion | None:
        """Find a data set in this study, or else in the newest one of which it is current."""
        places = [
            SavedQuestion(study, study.datasets[dataset_id])
            for study in reversed(self.studies())
            if dataset_id in study.datasets
        ]
        return max(
            places, key=lambda place: (place.study.id == study_id, place.is_current), default=None
        )

    def place_of(self, dataset: Dataset) -> SavedQuestion:
        if question := self.question(dataset.id):
            return question
        raise InputError(f"The data set {dataset.name!r} has been deleted.")

    def fit_tasks(self, dataset: Dataset | None = None) -> list[FitTask]:
        return self.tasks(FitTask, dataset)

    def tasks(
        self, kind: type[KindOfTask], owner: Study | Dataset | None = None
    ) -> list[KindOfTask]:
        return _open_all(kind.open, self._task_folders(kind, owner))[0]

    def work_on(self, dataset: Dataset) -> list[Task]:
        """Return its verdicts, fits and cross-validations."""
        return [task for kind in WORK_ON_A_DATASET for task in self.tasks(kind, dataset)]

    def queue(self) -> list[Task]:
        """Return the tasks of every kind that are waiting or running, oldest first."""
        unfinished: list[Task] = []
        for kind in _KINDS_OF_TASK:
            folders = (each for each in self._task_folders(kind) if not (each / "result").exists())
            unfinished += _open_all(kind.open, folders)[0]
        pending = (task for task in unfinished if task.status().is_pending)
        return sorted(pending, key=lambda task: task.created)

    def fit_task(self, id: str) -> FitTask:
        if folder := self._find(self._task_folders(FitTask), id):
            return FitTask.open(folder)
        raise InputError(f"There is no fit {id!r} in {self.path}.", "`tbwiv list` shows the fits.")

    def folder_of(self, id: str) -> Path:
        """Find a data set, a fit or a verdict, whether or not it can be read."""
        tasks = [*self._task_folders(FitTask), *self._task_folders(VerdictTask)]
        if folder := self._find([*subfolders(self.path / DATASETS), *tasks], id):
            return folder
        raise InputError(f"There is no data set or fit {id!r}.", "`tbwiv list` shows their ids.")

    def damage(self) -> list[Damage]:
        datasets, damage = _open_all(Dataset.open, subfolders(self.path / DATASETS))
        uploads, damaged_uploads = self._uploads(datasets)
        damage += damaged_uploads
        damage += [_left_behind(study) for study in uploads if self._is_abandoned(study)]
        for kind in _KINDS_OF_TASK:
            damage += _open_all(kind.open, self._task_folders(kind))[1]
        return damage

    def damage_to(self, owner: Study | Dataset) -> list[Damage]:
        """Return its tasks whose requests cannot be read."""
        kinds = (ScreenTask,) if isinstance(owner, Study) else WORK_ON_A_DATASET
        by_kind = (_open_all(kind.open, self._task_folders(kind, owner))[1] for kind in kinds)
        return [damage for damages in by_kind for damage in damages]

    def last_used(self) -> tuple[str | None, str | None]:
        """Return the ids of the study and the data set that the app had open."""
        try:
            saved = read_json(self.path / "app.json")
            return saved.get("study"), str(saved["dataset"])
        except (OSError, ValueError, KeyError, AttributeError):
            return None, None

    def remember(self, study: str | None, dataset: Dataset) -> None:
        with suppress(OSError):  # a convenience, which a full disk must not turn into an error
            write_json(self.path / "app.json", {"study": study, "dataset": dataset.id})

    def _uploads(self, datasets: list[Dataset]) -> tuple[list[Study], list[Damage]]:
        by_id = {dataset.id: dataset for dataset in datasets}
        return _open_all(partial(Study.open, datasets=by_id), subfolders(self.path / UPLOADS))

    def _is_abandoned(self, study: Study) -> bool:
        folders = (self.path / DATASETS / id for id in study.question_ids)
        return not study.datasets and not any(map(Path.exists, folders))

    def _task_folders(self, kind: type[Task], owner: Study | Dataset | None = None) -> list[Path]:
        if not kind.OWNERS:
            return subfolders(self.path / kind.SHELF)
        if owner:
            owners = [self.path / name / owner.id for name in kind.OWNERS]
        else:
            owners = [folder for name in kind.OWNERS for folder in subfolders(self.path / name)]
        return [task for folder in owners for task in subfolders(folder / kind.SHELF)]

    @staticmethod
    def _find(folders: Iterable[Path], id: str) -> Path | None:
        return next((folder for folder in folders if folder.name == id), None)


def _open_all(
    open_one: Callable[[Path], Saved], folders: Iterable[Path]
) -> tuple[list[Saved], list[Damage]]:
    opened, damaged = [], []
    for folder in folders:
        try:
            opened.append(open_one(folder))
        except InputError as error:
            if folder.exists():  # and not just deleted
                damaged.append(Damage(folder, error.notice))
    return sorted(opened, key=lambda saved: saved.created), damaged


def _left_behind(study: Study) -> Damage:
    fact = f"The tables of the study {study.name!r} are still on disk, with none of its questions."
    return Damage(study.folder, Notice(Failure.DAMAGED, fact, "Delete it on the Workspace page."))


@contextmanager
def _unless_read_only() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno not in _READ_ONLY:
            raise
