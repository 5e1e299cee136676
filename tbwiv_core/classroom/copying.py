"""Copying a student's request to the common workspace, and its progress and result back."""

import os
import shutil
from dataclasses import replace
from pathlib import Path

from tbwiv_core.common.digests import digest_of
from tbwiv_core.common.paths import draft_prefix
from tbwiv_core.simulation.examples import EXAMPLES
from tbwiv_core.workspace.datasets import DATASETS, Dataset
from tbwiv_core.workspace.files import new_folder, retry_if_held_open
from tbwiv_core.workspace.store import Store
from tbwiv_core.workspace.studies import Study
from tbwiv_core.workspace.tasks.fit import FitTask
from tbwiv_core.workspace.tasks.screen import ScreenTask
from tbwiv_core.workspace.tasks.simulation import SimulationTask
from tbwiv_core.workspace.tasks.task import Task

_STATUS = "status.json"


def work_key(task: Task) -> str:
    """Return a key that two students' tasks share if they ask for the same work.

    A task's id serves, except for a screen's, which depends on the random id of a study's version.
    """
    if not isinstance(task, ScreenTask):
        return task.id
    versions = filter(task.belongs_to, Study.open(task.folder.parents[1]).versions)
    tables = [version.tables.digest for version in versions if version.tables]
    return digest_of([tables, [question.as_dict() for question in task.questions]])


def copy_request(task: Task, common: Store) -> Task:
    """Queue a student's task in the common workspace, with all that it reads. Return the copy."""
    folder = common.path / task.folder.relative_to(task.workspace)
    if isinstance(task, ScreenTask):
        for dataset in Study.open(task.folder.parents[1]).datasets.values():
            _copy_dataset(dataset, common)
        _copy_files(task.folder.parents[1], folder.parents[1], "*.*")
    elif task.OWNER_FOLDERS:
        _copy_dataset(Dataset.open(task.folder.parents[1]), common)
    if not folder.exists():
        request = replace(task, name="") if isinstance(task, FitTask) else task
        with new_folder(folder) as draft:
            _copy_files(task.folder, draft, "*.parquet")
            replace(request, folder=folder).write(draft)
    common_task = type(task).open(folder)
    common_task.restart()
    return common_task


def _copy_dataset(dataset: Dataset, common: Store) -> None:
    """Copy a data set to the common workspace, without the student's own name and labels for it.

    A result can repeat a label, which other students would then read.
    """
    folder = common.path / DATASETS / dataset.id
    _copy_files(dataset.folder, folder, "*.parquet")
    example_labels = {label for example in EXAMPLES for label in example.labels.items()}
    labels = dict(label for label in dataset.labels.items() if label in example_labels)
    replace(dataset, folder=folder, name="A student's study", labels=labels).write()


def copy_status(common_task: Task, student_task: Task) -> None:
    """Give a student's task the progress, or the failure, of the common task that does its work."""
    try:
        content = retry_if_held_open((common_task.folder / _STATUS).read_bytes)
    except FileNotFoundError:
        return
    draft = student_task.folder / f"{draft_prefix()}{_STATUS}"
    draft.write_bytes(content)
    retry_if_held_open(lambda: draft.replace(student_task.folder / _STATUS))


def copy_result(common_task: Task, student_task: Task) -> None:
    """Give a student's task all that the common task produced.

    The ``result`` itself comes last, since it marks the task as done.
    """
    if isinstance(student_task, SimulationTask):
        (student_task.workspace / "replicates").mkdir(exist_ok=True)
        for planned in student_task.plan.fits:
            name = f"replicates/{planned.id}.json"
            _link_or_copy(common_task.workspace / name, student_task.workspace / name)
    result = common_task.folder / "result"
    for source in (*common_task.folder.glob("fold-*"), result):
        if source.is_file():
            _link_or_copy(source, student_task.folder / source.name)
            continue
        with new_folder(student_task.folder / source.name) as draft:
            shutil.copytree(source, draft, copy_function=_link_or_copy, dirs_exist_ok=True)


def _copy_files(source: Path, target: Path, pattern: str) -> None:
    """Copy the files that match the pattern: JSON afresh, and others only if they are missing."""
    target.mkdir(parents=True, exist_ok=True)
    for file in filter(Path.is_file, source.glob(pattern)):
        if file.suffix == ".json":  # which may be newer than the copy that is there
            shutil.copy(file, target)
        elif not file.name.startswith("."):
            _link_or_copy(file, target / file.name)


def _link_or_copy(source: str | Path, target: str | Path) -> None:
    """Hard-link a file, or copy it if the disk cannot link, unless the target exists.

    These files are never changed in place, so one copy on disk can serve every workspace.
    """
    if Path(target).exists():
        return
    try:
        os.link(source, target)
    except OSError:
        shutil.copy2(source, target)
