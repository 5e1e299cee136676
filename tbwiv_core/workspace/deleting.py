"""Deleting a study, a version, a question or a result, with every copy of what only it held."""

import hashlib
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import pandas as pd

from tbwiv_core.common.errors import InputError
from tbwiv_core.data.roles.naming import renamed
from tbwiv_core.workspace.converter import forget_records, to_saved
from tbwiv_core.workspace.datasets import DATASETS, Dataset
from tbwiv_core.workspace.files import remove_folder, sweep_drafts
from tbwiv_core.workspace.migration import drop_early_tables
from tbwiv_core.workspace.patience import patiently
from tbwiv_core.workspace.sources import reading_options, table_files
from tbwiv_core.workspace.store import Store
from tbwiv_core.workspace.studies import UPLOADS, Study, Version
from tbwiv_core.workspace.tasks.screen import ScreenTask


def delete_folder(store: Store, folder: Path) -> None:
    """Delete a question, a task or something damaged. A study goes with its last question."""
    remove_folder(folder)  # first, since it makes room on a full disk
    if folder.parent.name in (DATASETS, UPLOADS):
        with store.changing("the change"):
            _tidy(store)
    sweep_drafts(store.path)


def delete_study(store: Store, study: Study) -> None:
    _delete_versions(store, study, study.versions)


def delete_version(store: Store, study: Study, version: Version) -> None:
    _delete_versions(store, study, [version])


def copies_of(store: Store, study: Study) -> list[Study]:
    """Return the other studies that have the same tables, or a question with the same visits."""
    own = _fingerprints(study)
    others = (other for other in store.studies() if other.id != study.id)
    return [other for other in others if own & _fingerprints(other)]


def _fingerprints(study: Study) -> set[bytes]:
    files = table_files(study.folder)
    for dataset in study.datasets.values():
        files += dataset.folder.glob("visits.parquet")
    return set(map(_fingerprint, files))


def _fingerprint(file: Path) -> bytes:
    """Hash the cells, since the file's bytes also depend on the libraries that wrote it."""
    try:
        content = pd.util.hash_pandas_object(pd.read_parquet(file)).to_numpy().tobytes()
    except (OSError, ValueError):  # a damaged study must still be possible to delete
        content = file.read_bytes()
    return hashlib.sha256(content).digest()


def _delete_versions(store: Store, study: Study, versions: Iterable[Version]) -> None:
    """A question that another version or study shares stays, as that one describes it."""
    doomed = {version.id for version in versions}
    ids = {id for version in study.versions if version.id in doomed for id in version.questions}
    is_whole_study = len(doomed) == len(study.versions)

    def survives(owner: Study, version: Version) -> bool:
        return owner.id != study.id or not (is_whole_study or version.id in doomed)

    heirs = {
        id: (owner, version)
        for owner in store.uploads()
        for version in owner.versions
        if survives(owner, version)
        for id in version.questions
    }
    for id in ids - heirs.keys():
        remove_folder(store.path / DATASETS / id)  # first, since it makes room on a full disk
    with store.changing("the change"):
        for id in ids & heirs.keys():
            _hand_down(store, id, study, *heirs[id])
        if (folder := store.path / UPLOADS / study.id).exists():
            current = Study.open(folder)
            left = tuple(version for version in current.versions if survives(current, version))
            for id in set(current.question_ids) - heirs.keys():  # another tab has just asked it
                if not any(id in version.questions for version in left):
                    remove_folder(store.path / DATASETS / id)
            replace(current, versions=left).write()
        _tidy(store)
    sweep_drafts(store.path)


def _hand_down(store: Store, id: str, deleted: Study, heir: Study, version: Version) -> None:
    """Describe a shared question from its heir's tables, since notices quote rows and cells."""
    with suppress(InputError):  # it is damaged, and is listed as that
        dataset = Dataset.open(store.path / DATASETS / id)
        drop_early_tables(dataset)
        bare = tuple(replace(n, cases=()) for n in dataset.notices if n.is_exclusion)
        name = renamed(dataset.name, deleted.name, heir.name)
        replace(dataset, name=name, notices=bare, files=(), how={}, sources=()).write()
        if tables := heir.sources(version):
            cohort = heir.menu(version, tables).cohort(version.questions[id])
            if cohort.id == id:
                files, how = [table.name for table in tables], reading_options(tables)
                store.add(replace(cohort, given_labels=dataset.labels), name, files=files, how=how)


def _tidy(store: Store) -> None:
    """Remove the versions that have no question left, and whatever belongs to no version."""
    for study in store.uploads():
        versions = tuple(filter(None, (_with_what_exists(store, each) for each in study.versions)))
        if not versions:
            remove_folder(study.folder)
            continue
        tidied = replace(study, versions=versions)
        if to_saved(tidied) != to_saved(study):
            tidied.write()
        used = {name for each in versions if each.tables for name in each.tables.file_names}
        for file in table_files(study.folder):
            if file.name not in used:
                patiently(file.unlink)
        for screen in store.tasks(ScreenTask, study):
            if not any(map(screen.belongs_to, versions)):
                screen.delete()
    forget_records()


def _with_what_exists(store: Store, version: Version) -> Version | None:
    ids = [id for id in version.questions if (store.path / DATASETS / id).exists()]
    return replace(version, questions={id: version.questions[id] for id in ids}) if ids else None
