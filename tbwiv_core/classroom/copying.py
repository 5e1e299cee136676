"""A student's request to the common workspace, and its progress and result back again."""

import os
import shutil
from dataclasses import replace
from pathlib import Path

from tbwiv_core.common.digests import digest_of
from tbwiv_core.common.paths import draft_prefix
from tbwiv_core.simulation.examples import EXAMPLES
from tbwiv_core.workspace.datasets import DATASETS, Dataset
from tbwiv_core.workspace.files import new_folder
from tbwiv_core.workspace.patience import patiently
from tbwiv_core.workspace.store import Store
from tbwiv_core.workspace.studies import Study
from tbwiv_core.workspace.tasks.fit import FitTask
from tbwiv_core.workspace.tasks.screen import ScreenTask
from tbwiv_core.workspace.tasks.simulation import SimulationTask
from tbwiv_core.workspace.tasks.task import Task

_STATUS = "status.json"


def key_of(task: Task) -> str:
    """Return a text that two students' tasks share if they ask for the same work."""
    if not isinstance(task, ScreenTask):
        return task.id
    versions = filter(task.belongs_to, Study.open(task.folder.parents[1]).versions)
    tables = [version.tables.digest for version in versions if version.tables]
    return digest_of([tables, [question.as_dict() for question in task.questions]])


def hand_in(task: Task, common: Store) -> Task:
    """Return the same task in the common workspace, where it now waits with all that it reads."""
    folder = common.path / task.folder.relative_to(task.workspace)
    if isinstance(task, ScreenTask):
        for dataset in Study.open(task.folder.parents[1]).datasets.values():
            _hand_in_dataset(dataset, common)
        _copy_files(task.folder.parents[1], folder.parents[1], "*.*")
    elif task.OWNERS:
        _hand_in_dataset(Dataset.open(task.folder.parents[1]), common)
    if not folder.exists():
        request = replace(task, name="") if isinstance(task, FitTask) else task
        with new_folder(folder) as draft:
            _copy_files(task.folder, draft, "*.parquet")
            replace(request, folder=folder).write(draft)
    (handed_in := type(task).open(folder)).restart()
    return handed_in


def _hand_in_dataset(dataset: Dataset, common: Store) -> None:
    """A result can repeat a label for others to read, so a student's own words stay behind."""
    folder = common.path / DATASETS / dataset.id
    _copy_files(dataset.folder, folder, "*.parquet")
    known = {label for example in EXAMPLES for label in example.labels.items()}
    labels = dict(label for label in dataset.labels.items() if label in known)
    replace(dataset, folder=folder, name="A student's study", labels=labels).write()


def show_status(done_for_all: Task, own: Task) -> None:
    """Give a student's task the progress, or the failure, of the one that does its work."""
    try:
        note = patiently((done_for_all.folder / _STATUS).read_bytes)
    except FileNotFoundError:
        return
    (draft := own.folder / f"{draft_prefix()}{_STATUS}").write_bytes(note)
    patiently(lambda: draft.replace(own.folder / _STATUS))


def hand_back(done_for_all: Task, own: Task) -> None:
    """Give a student's task the result. That comes last, since it marks the task as done."""
    if isinstance(own, SimulationTask):
        (own.workspace / "replicates").mkdir(exist_ok=True)
        for name in (f"replicates/{planned.id}.json" for planned in own.plan.fits):
            _link(done_for_all.workspace / name, own.workspace / name)
    result = done_for_all.folder / "result"
    for source in (*done_for_all.folder.glob("fold-*"), result):
        if source.is_file():
            _link(source, own.folder / source.name)
            continue
        with new_folder(own.folder / source.name) as draft:
            shutil.copytree(source, draft, copy_function=_link, dirs_exist_ok=True)


def _copy_files(source: Path, target: Path, pattern: str) -> None:
    target.mkdir(parents=True, exist_ok=True)
    for file in filter(Path.is_file, source.glob(pattern)):
        if file.suffix == ".json":  # which may be newer than the copy that is there
            shutil.copy(file, target)
        elif not file.name.startswith("."):
            _link(file, target / file.name)


def _link(source: str | Path, target: str | Path) -> None:
    """These files are never changed in place, so where the disk allows it one copy serves all."""
    if Path(target).exists():
        return
    try:
        os.link(source, target)
    except OSError:
        shutil.copy2(source, target)
