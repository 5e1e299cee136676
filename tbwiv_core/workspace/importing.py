"""Adding an export to the workspace.

It takes only the files that the format names, checks them in a draft folder by opening them as
data, and only then moves them in. What the workspace already has stays as it is.
"""

import io
import json
import re
import shutil
import tempfile
import zipfile
import zlib
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

from tbwiv_core.common.digests import ID
from tbwiv_core.common.errors import Damaged, InputError
from tbwiv_core.common.paths import draft_prefix
from tbwiv_core.common.text import a_few
from tbwiv_core.data.reading.table import Sources
from tbwiv_core.workspace.archive import (
    MANIFEST,
    MEMBER,
    OTHER_QUESTIONS,
    STUDY,
    TABLE,
    Manifest,
)
from tbwiv_core.workspace.asking import study_with, tables_in
from tbwiv_core.workspace.converter import forget_records, from_saved, write_record
from tbwiv_core.workspace.datasets import DATASETS, DESCRIPTION, Dataset
from tbwiv_core.workspace.files import new_folder, reading, saving
from tbwiv_core.workspace.formats import check_version
from tbwiv_core.workspace.results import load_summary
from tbwiv_core.workspace.sources import table_files
from tbwiv_core.workspace.store import Store
from tbwiv_core.workspace.studies import UPLOADS, SavedQuestion, Study, Version
from tbwiv_core.workspace.tasks.fit import FitTask
from tbwiv_core.workspace.tasks.screen import ScreenTask
from tbwiv_core.workspace.tasks.validation import ValidationTask
from tbwiv_core.workspace.tasks.verdict import VerdictTask

_MOST_GROWTH = 20  # an export is not compressed, and draws hardly can be


def import_analysis(store: Store, source: BinaryIO, name: str) -> SavedQuestion:
    """Return the question that was exported, in its study. ``name`` is the file's."""
    with (
        saving("the analysis"),
        tempfile.TemporaryDirectory(dir=store.path, prefix=draft_prefix()) as scratch,
    ):
        manifest = _unpack(source, name, Path(scratch))
        study = _unpacked_study(manifest, name, Path(scratch))
        tables = {version.id: study.sources(version) for version in study.versions}
        screens = list(map(ScreenTask.open, study.folder.glob("screens/*")))
        for screen in screens:
            screen.result()
        for dataset in study.datasets.values():
            _check(store, dataset, name)

        with store.changing("the analysis"):
            home = _home_of(store, study, tables[study.latest.id], manifest)
            for dataset in study.datasets.values():
                _move_in(store, dataset)
            if home:
                version_ids = _join(home, study, tables)
                for screen in screens:
                    moved = replace(screen, version=version_ids.get(screen.version, ""))
                    write_record(screen.folder / "request.json", moved)
                    _move(screen.folder, home.folder / screen.SHELF / screen.id)
    forget_records()
    if question := store.question(manifest.dataset, home.id if home else None):
        return question
    raise InputError(f"What {name} held was deleted as it arrived.")


def _unpack(source: BinaryIO, name: str, scratch: Path) -> Manifest:
    packed = source.seek(0, io.SEEK_END)
    try:
        archive = zipfile.ZipFile(source)
        members = [part for part in archive.infolist() if not part.is_dir()]
        size = sum(part.file_size for part in members)
        if size > min(_MOST_GROWTH * packed, shutil.disk_usage(scratch).free):
            raise InputError(f"{name} unpacks to {size >> 20:,} MB, which is too much to take.")
        saved = json.loads(archive.read(MANIFEST))
        check_version(int(saved["format_version"]), name)
        manifest = from_saved(saved, Manifest)
        _check_ids(manifest.dataset, manifest.study_id or manifest.dataset)
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{name} is not an exported analysis, or is damaged.") from error

    names = [part.filename for part in members if part.filename != MANIFEST]
    if strange := [member for member in names if not MEMBER.fullmatch(member)]:
        raise InputError(f"{name} holds files that no analysis has: {a_few(map(repr, strange))}.")
    top = scratch / manifest.dataset
    try:
        archive.extractall(top, names)
    except (zipfile.BadZipFile, RuntimeError, EOFError, zlib.error) as error:
        raise Damaged(f"{name} is damaged ({error}).") from error
    if (top / STUDY).exists():
        (top / STUDY).rename(scratch / STUDY)
    return manifest


def _check_ids(*ids: str) -> None:
    """An id becomes the name of a folder."""
    for id in ids:
        if not re.fullmatch(ID, id):
            raise ValueError(f"{id!r} is not an id")


def _unpacked_study(manifest: Manifest, name: str, scratch: Path) -> Study:
    top = Dataset.open(scratch / manifest.dataset)
    with reading(name):
        if manifest.study is None:
            study = Study.alone(top)
        else:
            study = from_saved(manifest.study, Study, folder=scratch / STUDY)
        _check_ids(*study.question_ids, *(version.id for version in study.versions))
        if top.id not in study.question_ids:
            raise ValueError("its question is not one of its study's")
        names = (file for each in study.versions if each.tables for file in each.tables.file_names)
        if not all(re.fullmatch(TABLE, file) for file in names):
            raise ValueError("it names a table that no analysis has")
    others = scratch / STUDY / OTHER_QUESTIONS
    datasets = {id: top if id == top.id else Dataset.open(others / id) for id in study.question_ids}
    return replace(study, datasets=datasets)


def _check(store: Store, dataset: Dataset, name: str) -> None:
    """Read a question and all its results."""
    cohort = dataset.cohort()
    dataset.saved_truth()
    for fit in map(FitTask.open, dataset.folder.glob("fits/*")):
        fit.result(cohort)
        if load_summary(fit.folder / "result", fit.id).data != dataset.id:
            raise Damaged(f"Cannot take fit {fit.id}: it is of other data.")
    for verdict in map(VerdictTask.open, dataset.folder.glob("verdicts/*")):
        verdict.result(cohort)
        verdict.others.added_to(cohort)
    for validation in map(ValidationTask.open, dataset.folder.glob("validations/*")):
        validation.forecasters()
        if validation.fold_of.shape != cohort.subjects["id"].shape:
            raise Damaged(f"Cross-validation {validation.id} is of other data.")
    if (folder := store.path / DATASETS / dataset.id).exists():
        saved = Dataset.open(folder)
        if saved.cohort().digest() != cohort.digest():
            raise InputError(f"{name} has the id of {saved.name!r}, but other data.")


def _home_of(store: Store, study: Study, tables: Sources, manifest: Manifest) -> Study | None:
    """Return the study that it joins or founds, or None if it needs no record of one."""
    folder = store.path / UPLOADS / (manifest.study_id or manifest.dataset)
    if folder.exists():
        return Study.open(folder)
    if tables and (same := study_with(store, tables)):
        return same
    is_bare = not tables and study.question_ids == [folder.name]
    is_here = all((store.path / DATASETS / id).exists() for id in study.question_ids)
    if is_bare or (is_here and not tables):
        return None
    return Study(folder, study.name, study.created, ())


def _move_in(store: Store, dataset: Dataset) -> None:
    """Move a question in, or only the results that the workspace lacks."""
    folder = store.path / DATASETS / dataset.id
    if not folder.exists():
        for file in table_files(dataset.folder):
            file.unlink()
        write_record(dataset.folder / DESCRIPTION, replace(dataset, sources=()))
        _move(dataset.folder, folder)
        return
    for part in list(dataset.folder.glob("*/*")):  # each task, and each split into subgroups
        target = folder / part.relative_to(dataset.folder)
        if target.exists() and (part / "result").is_dir():
            _move(part / "result", target / "result")
        else:
            _move(part, target)


def _join(home: Study, arrived: Study, tables: dict[str, Sources]) -> dict[str, str]:
    """Add the versions and questions that the study lacks, and return what each version became.

    ``tables`` are by version.
    """
    ids = {}
    for version in arrived.versions:
        sources, arrived_id = tables[version.id], version.id
        saved_tables = tables_in(home, sources) if sources else None
        version = replace(version, tables=saved_tables)
        if known := _counterpart(home, version):
            questions = {**known.questions, **version.questions} | dict(known.questions)
            version = replace(known, tables=known.tables or saved_tables, questions=questions)
        elif version.number in (numbers := [each.number for each in home.versions]):
            version = replace(version, number=max(numbers) + 1)
        versions = sorted(home.with_version(version).versions, key=lambda each: each.created)
        home = replace(home, versions=tuple(versions))
        home.write(saved_tables if saved_tables == version.tables else None, sources)
        ids[arrived_id] = version.id
    return ids


def _counterpart(home: Study, arrived: Version) -> Version | None:
    """Return the version with its id, or else one with the same tables and reading."""
    same = [version for version in home.versions if version.id == arrived.id]
    alike = [
        version
        for version in home.versions
        if arrived.tables
        and version.tables == arrived.tables
        and all(map(version.is_read_like, arrived.questions.values()))
    ]
    return next(iter(same + alike[::-1]), None)


def _move(source: Path, target: Path) -> None:
    with new_folder(target) as draft:
        for part in source.iterdir():
            part.rename(draft / part.name)
