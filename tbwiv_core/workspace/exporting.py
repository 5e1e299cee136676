"""Writing a question, or its whole study, to one file."""

import io
import json
import re
import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import BinaryIO

from tbwiv_core.common.errors import Damaged
from tbwiv_core.common.notices import Notice
from tbwiv_core.common.text import counted
from tbwiv_core.workspace.archive import (
    MANIFEST,
    OTHER_QUESTIONS,
    QUESTION_FILE,
    SCREEN_FILE,
    STUDY,
    Manifest,
)
from tbwiv_core.workspace.converter import as_document, to_saved
from tbwiv_core.workspace.datasets import DESCRIPTION, Dataset
from tbwiv_core.workspace.formats import FORMAT_VERSION
from tbwiv_core.workspace.known import Known
from tbwiv_core.workspace.store import Store
from tbwiv_core.workspace.studies import SavedQuestion, Study
from tbwiv_core.workspace.tasks.screen import ScreenTask
from tbwiv_core.workspace.tasks.status import State
from tbwiv_core.workspace.tasks.task import Task


@dataclass(frozen=True)
class Export:
    """By default it holds only what the question uses, and names nobody who was left out."""

    store: Store
    question: SavedQuestion
    is_whole_study: bool = False

    @property
    def holds(self) -> str:
        """What is in it, in a sentence."""
        tasks = [task for dataset in self._datasets for task in self.store.work_on(dataset)]
        results = counted(len(_finished([*tasks, *self._screens])), "finished result")
        if not self.is_whole_study:
            return (
                f"It holds one question ({self.question.dataset.counts_in_words}), with those "
                f"subjects' ids, the columns that the question uses, and {results}."
            )
        tables = "no uploaded tables"
        if any(version.tables for version in self._study.versions):
            tables = "every row and column that was uploaded"
        return (
            f"It holds the whole study: {tables}, {counted(len(self._datasets), 'question')} in "
            f"{counted(len(self._study.versions), 'version')}, and {results}."
        )

    def check(self) -> None:
        """Read all that would go in, and refuse if any of it is damaged."""
        damage = [notice for dataset in self._datasets for notice in self._damage_to(dataset)]
        if self.is_whole_study:
            study = self.question.study
            unreadable = {*study.question_ids} - study.datasets.keys()
            damage += [d.notice for d in self.store.damage() if d.folder.name in unreadable]
            damage += [each.notice for each in self.store.damage_to(study)]
            for version in self._study.versions:
                study.sources(version)
            for screen in self._screens:
                if screen.status().state == State.DONE:
                    screen.result()
        if damage:
            facts = " ".join(notice.statement for notice in damage)
            raise Damaged(facts, "Delete what is damaged, and export again.")

    def write(self, target: BinaryIO) -> None:
        self.check()
        study, top = self._study, self.question.dataset
        manifest = Manifest(FORMAT_VERSION, top.id, self.holds, study.id, to_saved(study))
        with zipfile.ZipFile(target, "w", strict_timestamps=False) as archive:
            archive.writestr(MANIFEST, _as_json(manifest))
            for dataset in self._datasets:
                place = "" if dataset == top else f"{STUDY}/{OTHER_QUESTIONS}/{dataset.id}/"
                archive.writestr(place + DESCRIPTION, _as_json(self._described(dataset)))
                for file, name in self._files_of(dataset):
                    archive.write(file, place + name)
            for file, name in self._files_of_study():
                archive.write(file, f"{STUDY}/{name}")

    def as_bytes(self) -> bytes:
        content = io.BytesIO()
        self.write(content)
        return content.getvalue()

    @property
    def _study(self) -> Study:
        """The study, cut down to what is exported."""
        study, top = self.question.study, self.question.dataset
        if not self.is_whole_study:
            only = {top.id: self.question.roles}
            version = replace(self.question.version, tables=None, questions=only)
            return replace(study, versions=(version,), datasets={top.id: top})
        versions = []
        for version in study.readable_versions:
            questions = {data.id: roles for data, roles in study.questions_of(version).items()}
            versions.append(replace(version, questions=questions))
        return replace(study, versions=tuple(versions))

    @property
    def _datasets(self) -> list[Dataset]:
        return list(self._study.datasets.values())

    @property
    def _screens(self) -> list[ScreenTask]:
        return self.store.tasks(ScreenTask, self.question.study) if self.is_whole_study else []

    def _damage_to(self, dataset: Dataset) -> list[Notice]:
        dataset.saved_truth()
        return Known(self.store, dataset).damage

    def _described(self, dataset: Dataset) -> Dataset:
        """A notice's cases name subjects and quote cells, which the question may not use."""
        dataset = replace(Dataset.open(dataset.folder), sources=())
        if self.is_whole_study:
            return dataset
        notices = tuple(replace(notice, cases=(), remedies=()) for notice in dataset.notices)
        return replace(dataset, notices=notices)

    def _files_of(self, dataset: Dataset) -> Iterator[tuple[Path, str]]:
        folders = [*_finished(self.store.work_on(dataset)), dataset.folder / "subgroups"]
        files = [file for file in dataset.folder.iterdir() if file.name != DESCRIPTION]
        files += [file for folder in folders for file in folder.rglob("*")]
        return _named(files, dataset.folder, QUESTION_FILE)

    def _files_of_study(self) -> Iterator[tuple[Path, str]]:
        study = self._study
        names = {name for each in study.versions if each.tables for name in each.tables.file_names}
        yield from ((study.folder / name, name) for name in sorted(names))
        for folder in _finished(self._screens):
            yield from _named(list(folder.rglob("*")), folder.parents[1], SCREEN_FILE)


def _finished(tasks: Sequence[Task]) -> list[Path]:
    return [task.folder for task in tasks if task.status().state == State.DONE]


def _named(files: list[Path], folder: Path, pattern: re.Pattern[str]) -> Iterator[tuple[Path, str]]:
    """Yield the files that the format names, each with its name within this folder."""
    for file in sorted(files):
        name = file.relative_to(folder).as_posix()
        if pattern.fullmatch(name):
            yield file, name


def _as_json(record: object) -> str:
    return json.dumps(as_document(record), indent=1, default=lambda array: array.tolist())
