"""Saving a question in its study. New tables, or a new way to read them, make a new version."""

import secrets
import time
from dataclasses import dataclass, replace

from tbwiv_core.common.codes import Caution
from tbwiv_core.common.errors import InputError
from tbwiv_core.common.notices import Notice
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.data.reading.table import Sources
from tbwiv_core.data.roles.columns import Columns
from tbwiv_core.data.roles.naming import renamed
from tbwiv_core.data.study.reading import read_like
from tbwiv_core.simulation.saved_truth import SavedTruth
from tbwiv_core.workspace.datasets import Dataset, unique_name
from tbwiv_core.workspace.files import checked_name
from tbwiv_core.workspace.sources import SavedTables, digest_of_sources, reading_options
from tbwiv_core.workspace.store import Store
from tbwiv_core.workspace.studies import UPLOADS, SavedQuestion, Study, Version


@dataclass(frozen=True, eq=False)
class PosedQuestion:
    """A question before it is saved: the tables, the roles asked for, and the resulting cohort."""

    tables: Sources
    roles: Columns
    cohort: Cohort


def study_with_tables(store: Store, tables: Sources) -> Study | None:
    """Return the newest study that has these tables in one of its versions, if any has."""
    digest = digest_of_sources(tables)
    for study in reversed(store.uploads()):
        if any(version.tables and version.tables.digest == digest for version in study.versions):
            return study
    return None


def is_correction(version: Version, posed: PosedQuestion) -> bool:
    """Return whether the question has other tables than this version, or reads them differently."""
    if not (version.tables and version.tables.digest == digest_of_sources(posed.tables)):
        return True
    return not (posed.cohort.id in version.questions or version.is_read_like(posed.roles))


def save_upload(
    store: Store, name: str, posed: PosedQuestion, study: Study | None = None
) -> tuple[SavedQuestion, list[Notice]]:
    """Save an upload under this name, as a correction of ``study`` if one is given.

    Tables that are saved already join their study. Return the saved question, and a notice for each
    earlier question that could not be asked of a new version.
    """
    name = checked_name(name)
    with store.changing("the study"):
        study = _reopened(store, study) if study else study_with_tables(store, posed.tables)
        if study is None:
            study = Study(store.path / UPLOADS / secrets.token_hex(6), name, time.time(), ())
            return _new_version(store, study, posed, None)
        if study.name != name:
            study = rename_study(store, study, name)
        return _add_question(store, study, study.latest, posed)


def save_example(
    store: Store, name: str, posed: PosedQuestion, truth: SavedTruth | None
) -> SavedQuestion:
    """Save a built-in example, with its truth if it is simulated, and return its question.

    Opening an example again changes nothing that the user has done with it.
    """
    with store.changing("the example"):
        study = study_with_tables(store, posed.tables)
        if study and posed.cohort.id in study.datasets:
            return SavedQuestion(study, study.datasets[posed.cohort.id])
        question, _ = save_upload(store, study.name if study else name, posed)
        if truth:
            question.dataset.save_truth(truth)
        return question


def save_question(
    store: Store, beside: SavedQuestion, posed: PosedQuestion
) -> tuple[SavedQuestion, list[Notice]]:
    """Save a question in the version that ``beside`` is in, or in a new one if it is a correction.

    Return the saved question and any notices, as ``save_upload`` does.
    """
    id = posed.cohort.id
    if id in beside.version.questions and id in beside.study.datasets:  # it is saved already
        dataset = _save_cohort(store, beside.study, posed, [])
        return SavedQuestion(beside.study, dataset), []
    with store.changing("the question"):
        study = _reopened(store, beside.study)
        versions = {version.id: version for version in study.versions}
        if beside.version.id not in versions:
            raise InputError("That version of the study has been deleted.")
        question, notices = _add_question(store, study, versions[beside.version.id], posed)
        _pass_on_truth(beside, question)
        return question, notices


def _pass_on_truth(earlier: SavedQuestion, question: SavedQuestion) -> None:
    """Copy a simulated study's truth to a question that differs only in subgroup or covariates."""
    roles = question.roles
    earlier_roles = replace(earlier.roles, subjects_where=roles.subjects_where)
    if earlier_roles.without(earlier_roles.predictors) != roles.without(roles.predictors):
        return
    if truth := earlier.dataset.saved_truth():
        question.dataset.save_truth(truth)


def rename_study(store: Store, study: Study, name: str) -> Study:
    """Rename the study, and the questions whose names begin with its name. Return the study."""
    name = checked_name(name)
    with store.changing("the name"):
        study = _reopened(store, study)
        for dataset in study.datasets.values():
            dataset.rename(renamed(dataset.name, study.name, name) if study.is_upload else name)
        if study.is_upload:
            replace(study, name=name).write()
        return Study.open(study.folder)


def _reopened(store: Store, study: Study) -> Study:
    """Read the study again, since another tab or a migration may have changed it."""
    for folder in (store.path / UPLOADS / study.id, study.folder):
        if folder.exists():
            return Study.open(folder)
    raise InputError(f"The study {study.name!r} has been deleted.")


def _add_question(
    store: Store, study: Study, version: Version, posed: PosedQuestion
) -> tuple[SavedQuestion, list[Notice]]:
    """Save the question in this version, or in a new version if it is a correction."""
    if is_correction(version, posed):
        return _new_version(store, study, posed, version)
    dataset = _save_cohort(store, study, posed, store.datasets())
    questions = dict(version.questions)
    questions.setdefault(dataset.id, posed.roles)
    study = study.with_version(replace(version, questions=questions))
    study.write(version.tables, posed.tables)  # which mends them if they are damaged
    return SavedQuestion(Study.open(study.folder), dataset), []


def _new_version(
    store: Store, study: Study, posed: PosedQuestion, earlier: Version | None
) -> tuple[SavedQuestion, list[Notice]]:
    """Save a new version, with the earlier version's questions asked again and then this one."""
    carried, notices = _ask_again(study, earlier, posed) if earlier else ([], [])
    other_datasets = [dataset for dataset in store.datasets() if dataset.id not in study.datasets]
    questions: dict[str, Columns] = {}
    for question in (*carried, posed):
        dataset = _save_cohort(store, study, question, other_datasets)
        other_datasets.append(dataset)
        questions.pop(dataset.id, None)  # so that a repeated question moves to the end
        questions[dataset.id] = question.roles

    number = 1 + max((version.number for version in study.versions), default=0)
    tables = describe_tables(study, posed.tables)
    version = Version(secrets.token_hex(6), number, time.time(), tables, questions)
    study = replace(study, folder=store.path / UPLOADS / study.id).with_version(version)
    study.write(tables, posed.tables)
    return SavedQuestion(Study.open(study.folder), dataset), notices


def describe_tables(study: Study, sources: Sources) -> SavedTables:
    """Return the study's description of these tables if it has them, or else a new one.

    Versions that differ only in how they are read therefore share their files.
    """
    new = SavedTables.of(sources)
    saved = (version.tables for version in study.versions if version.tables)
    return next((tables for tables in saved if tables.digest == new.digest), new)


def _ask_again(
    study: Study, earlier: Version, corrected: PosedQuestion
) -> tuple[list[PosedQuestion], list[Notice]]:
    """Ask a version's questions of the corrected tables, read as the corrected question is.

    Return those that can be answered, and a notice for each that cannot.
    """
    menu = study.menu(earlier, corrected.tables)
    carried, notices = [], []
    for dataset, earlier_roles in study.questions_of(earlier).items():
        try:
            roles = read_like(earlier_roles, corrected.roles)
            if roles != corrected.roles:
                carried.append(PosedQuestion(corrected.tables, roles, menu.cohort(roles)))
        except InputError as refusal:
            fact = (
                f"The question '{dataset.question}' cannot be asked of the new version, and stays "
                f"in version {earlier.number}. {refusal.fact}"
            )
            notices.append(Notice(Caution.NOT_CARRIED_OVER, fact))
    return carried, notices


def _save_cohort(
    store: Store, study: Study, posed: PosedQuestion, other_datasets: list[Dataset]
) -> Dataset:
    """Save the question's cohort, under a name that none of the other data sets has.

    A data set that is saved already keeps its name and its labels.
    """
    cohort = posed.cohort
    saved = next((dataset for dataset in store.datasets() if dataset.id == cohort.id), None)
    if saved:
        labels = {**cohort.given_labels, **saved.labels}
        if labels != cohort.given_labels:
            cohort = replace(cohort, given_labels=labels)
    name = unique_name(study.name, cohort, other_datasets)
    files = [table.name for table in posed.tables]
    return store.add(cohort, name, files=files, how=reading_options(posed.tables))
