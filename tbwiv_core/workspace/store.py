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
from tbwiv_core.workspace.formats import is_workspace, mark_current_format, read_format_version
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
_READ_ONLY_ERRORS = errno.EROFS, errno.EACCES, errno.EPERM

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
    """The workspace's folder, which lists and adds studies, data sets and tasks.

    An entry that cannot be read is left out of every list but ``damage``, and hides no other.
    """

    def __init__(self, path: str | Path | None = None) -> None:
        default = os.environ.get("TBWIV_HOME") or user_data_path("tbwiv", appauthor=False)
        self.path = Path(path or default).expanduser().resolve()
        try:
            self.path.mkdir(mode=0o700, parents=True, exist_ok=True)
            if not is_workspace(self.path):
                mark_current_format(self.path)
        except OSError as error:
            raise InputError(
                f"Cannot use {self.path} as the workspace: {error.strerror}.",
                "Set TBWIV_HOME to a folder that you can write to.",
            ) from error
        self.version()  # which refuses a newer format
        self._lock = FileLock(self.path / "locks" / "studies")
        with suppress(OSError):  # it may be read-only
            sweep_drafts(self.path)

    def version(self) -> int:
        """Return the workspace's format number, or refuse one that is newer or unreadable."""
        return read_format_version(self.path)

    @contextmanager
    def changing(self, what: str) -> Iterator[None]:
        """Hold the workspace's lock, in order to add to a study or delete from it.

        A workspace of an earlier format is migrated first. Calls may be nested, and ``what`` names
        the change in the error if it cannot be saved.
        """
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
        """Save a cohort, and return its data set. One that is saved already keeps its name.

        The arguments ``files`` and ``how`` are as in ``Dataset``.
        """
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
        """Return the studies that have a readable question, oldest first.

        A data set that belongs to no upload is listed as a study by itself.
        """
        datasets = self.datasets()
        uploads, _ = self._open_uploads(datasets)
        studies = [study for study in uploads if study.datasets]
        owned_ids = {id for study in studies for id in study.datasets}
        studies += [Study.alone(dataset) for dataset in datasets if dataset.id not in owned_ids]
        return sorted(studies, key=lambda study: study.created)

    def uploads(self) -> list[Study]:
        """Return every study with a folder of its own, even if none of its questions is left."""
        uploads, _ = self._open_uploads(self.datasets())
        return uploads

    def datasets(self) -> list[Dataset]:
        """Return the readable data sets, oldest first."""
        datasets, _ = _open_all(Dataset.open, subfolders(self.path / DATASETS))
        return datasets

    def question(self, dataset_id: str, study_id: str | None = None) -> SavedQuestion | None:
        """Return the data set with this id, together with its study, or None if there is none.

        Several studies can share a data set. The one with ``study_id`` is preferred, then one that
        has the data set in its latest version, and then the newest.
        """
        candidates = [
            SavedQuestion(study, study.datasets[dataset_id])
            for study in reversed(self.studies())
            if dataset_id in study.datasets
        ]
        return max(
            candidates,
            key=lambda question: (question.study.id == study_id, question.is_current),
            default=None,
        )

    def question_for(self, dataset: Dataset) -> SavedQuestion:
        """Return the data set together with its study, or refuse if it has been deleted."""
        if question := self.question(dataset.id):
            return question
        raise InputError(f"The data set {dataset.name!r} has been deleted.")

    def fit_tasks(self, dataset: Dataset | None = None) -> list[FitTask]:
        return self.tasks(FitTask, dataset)

    def tasks(
        self, kind: type[KindOfTask], owner: Study | Dataset | None = None
    ) -> list[KindOfTask]:
        """Return the readable tasks of this kind, oldest first: all of them, or one owner's."""
        tasks, _ = _open_all(kind.open, self._task_folders(kind, owner))
        return tasks

    def tasks_of(self, dataset: Dataset) -> list[Task]:
        """Return the data set's verdict, fit and cross-validation tasks, finished or not."""
        return [task for kind in WORK_ON_A_DATASET for task in self.tasks(kind, dataset)]

    def queue(self) -> list[Task]:
        """Return the tasks of every kind that are waiting or running, oldest first."""
        unfinished: list[Task] = []
        for kind in _KINDS_OF_TASK:
            folders = self._task_folders(kind)
            without_result = (folder for folder in folders if not (folder / "result").exists())
            tasks, _ = _open_all(kind.open, without_result)
            unfinished += tasks
        pending = (task for task in unfinished if task.status().is_pending)
        return sorted(pending, key=lambda task: task.created)

    def fit_task(self, id: str) -> FitTask:
        """Return the task of the fit with this id, or refuse if there is none."""
        if folder := self._find(self._task_folders(FitTask), id):
            return FitTask.open(folder)
        raise InputError(f"There is no fit {id!r} in {self.path}.", "`tbwiv list` shows the fits.")

    def folder_of(self, id: str) -> Path:
        """Return the folder of the data set, fit or verdict with this id, even if it is damaged."""
        tasks = [*self._task_folders(FitTask), *self._task_folders(VerdictTask)]
        if folder := self._find([*subfolders(self.path / DATASETS), *tasks], id):
            return folder
        raise InputError(f"There is no data set or fit {id!r}.", "`tbwiv list` shows their ids.")

    def damage(self) -> list[Damage]:
        """Return every data set, study and task that cannot be opened.

        A study whose tables are left on disk with none of its questions also counts.
        """
        datasets, damage = _open_all(Dataset.open, subfolders(self.path / DATASETS))
        uploads, damaged_uploads = self._open_uploads(datasets)
        damage += damaged_uploads
        damage += [_abandoned_tables(study) for study in uploads if self._is_abandoned(study)]
        for kind in _KINDS_OF_TASK:
            damage += self._damaged_tasks(kind)
        return damage

    def damage_to(self, owner: Study | Dataset) -> list[Damage]:
        """Return the tasks of this study or data set whose requests cannot be read."""
        kinds = (ScreenTask,) if isinstance(owner, Study) else WORK_ON_A_DATASET
        return [damage for kind in kinds for damage in self._damaged_tasks(kind, owner)]

    def last_used(self) -> tuple[str | None, str | None]:
        """Return the ids of the study and the data set that the app had open."""
        try:
            saved = read_json(self.path / "app.json")
            return saved.get("study"), str(saved["dataset"])
        except (OSError, ValueError, KeyError, AttributeError):
            return None, None

    def remember(self, study: str | None, dataset: Dataset) -> None:
        """Record the ids of the study and the data set that are open, for ``last_used``."""
        with suppress(OSError):  # a convenience, which a full disk must not turn into an error
            write_json(self.path / "app.json", {"study": study, "dataset": dataset.id})

    def _open_uploads(self, datasets: list[Dataset]) -> tuple[list[Study], list[Damage]]:
        """Return the uploads that can be opened, with these data sets, and those that cannot."""
        by_id = {dataset.id: dataset for dataset in datasets}
        return _open_all(partial(Study.open, datasets=by_id), subfolders(self.path / UPLOADS))

    def _is_abandoned(self, study: Study) -> bool:
        """Return whether none of the study's questions is on disk, not even a damaged one."""
        folders = (self.path / DATASETS / id for id in study.question_ids)
        return not study.datasets and not any(map(Path.exists, folders))

    def _damaged_tasks(
        self, kind: type[Task], owner: Study | Dataset | None = None
    ) -> list[Damage]:
        _, damage = _open_all(kind.open, self._task_folders(kind, owner))
        return damage

    def _task_folders(self, kind: type[Task], owner: Study | Dataset | None = None) -> list[Path]:
        """Return the folders of the tasks of this kind: all of them, or one owner's."""
        if not kind.OWNER_FOLDERS:
            return subfolders(self.path / kind.SUBFOLDER)
        roots = [self.path / name for name in kind.OWNER_FOLDERS]
        if owner:
            owners = [root / owner.id for root in roots]
        else:
            owners = [folder for root in roots for folder in subfolders(root)]
        return [task for folder in owners for task in subfolders(folder / kind.SUBFOLDER)]

    @staticmethod
    def _find(folders: Iterable[Path], id: str) -> Path | None:
        return next((folder for folder in folders if folder.name == id), None)


def _open_all(
    open_one: Callable[[Path], Saved], folders: Iterable[Path]
) -> tuple[list[Saved], list[Damage]]:
    """Open each folder. Return what opened, oldest first, and a ``Damage`` for each failure."""
    opened, damaged = [], []
    for folder in folders:
        try:
            opened.append(open_one(folder))
        except InputError as error:
            if folder.exists():  # and not just deleted
                damaged.append(Damage(folder, error.notice))
    return sorted(opened, key=lambda saved: saved.created), damaged


def _abandoned_tables(study: Study) -> Damage:
    fact = f"The tables of the study {study.name!r} are still on disk, with none of its questions."
    return Damage(study.folder, Notice(Failure.DAMAGED, fact, "Delete it on the Workspace page."))


@contextmanager
def _unless_read_only() -> Iterator[None]:
    """Ignore a write that fails because the workspace is read-only."""
    try:
        yield
    except OSError as error:
        if error.errno not in _READ_ONLY_ERRORS:
            raise
