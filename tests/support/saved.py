"""Putting studies into a workspace, and taking them out again, as the app does."""

import io
from pathlib import Path

import tbwiv_core as tbwiv
from tbwiv_core.data.reading.read import as_table
from tbwiv_core.data.study.menu import Menu
from tbwiv_core.workspace.exporting import Export
from tbwiv_core.workspace.importing import import_analysis
from tbwiv_core.workspace.question_results import QuestionResults
from tbwiv_core.workspace.saving_questions import PosedQuestion, save_question, save_upload
from tbwiv_core.workspace.store import Store
from tests.support.wards import ROLES

SAVED = Path(__file__).parents[1] / "workspace"
POTASSIUM = tbwiv.Columns(**ROLES, covariates=["Gender"])


def as_tables(visits, subjects):
    return as_table(visits, "visits"), as_table(subjects, "subjects")


def upload(name, tables, roles=POTASSIUM, in_place_of=None):
    """Save these tables, perhaps as a correction of the study of an earlier question."""
    posed = PosedQuestion(tables, roles, Menu(tables).cohort(roles))
    return save_upload(Store(), name, posed, in_place_of.study if in_place_of else None)[0]


def ask(beside, roles):
    """Ask another question of the tables of this one."""
    beside = afresh(beside)
    tables = tables_of(beside)
    cohort = beside.study.menu(beside.version, tables).cohort(roles)
    return save_question(Store(), beside, PosedQuestion(tables, roles, cohort))[0]


def afresh(question):
    """The same question, in its study as that is now."""
    return Store().question(question.dataset.id, question.study.id)


def tables_of(question):
    return question.study.sources(question.version)


def verdicts_of(store, dataset):
    return list(QuestionResults(store, dataset).verdicts.values())


def exported(store, dataset, *, is_whole_study=False):
    return io.BytesIO(Export(store, store.question_for(dataset), is_whole_study).as_bytes())


def imported(store, saved_example):
    """Import one of the exports that are kept with the tests."""
    return import_analysis(store, io.BytesIO((SAVED / saved_example).read_bytes()), saved_example)
