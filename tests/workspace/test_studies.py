"""A study owns its tables and their reading, and its questions only refer to it."""

import shutil
from dataclasses import replace

import pandas as pd
import pytest

import tbwiv_core as tbwiv
from tbwiv_core.common.codes import Caution, Failure
from tbwiv_core.data.study.menu import Menu
from tbwiv_core.workspace.deleting import delete_study
from tbwiv_core.workspace.importing import import_analysis
from tbwiv_core.workspace.question_results import QuestionResults
from tbwiv_core.workspace.saving_questions import (
    PosedQuestion,
    rename_study,
    save_question,
    save_upload,
)
from tbwiv_core.workspace.store import Store
from tbwiv_core.workspace.studies import distinct_names
from tbwiv_core.workspace.tasks.verdict import VerdictTask
from tests.support.saved import (
    POTASSIUM,
    SAVED,
    afresh,
    as_tables,
    ask,
    exported,
    imported,
    tables_of,
    upload,
)
from tests.support.studies import FORMAT_1
from tests.support.wards import ward_tables

TESTS, PATIENTS, _ = ward_tables(40)
PATIENTS["Last letter"] = PATIENTS["Last seen"] - pd.Timedelta(days=500)
TABLES = as_tables(TESTS, PATIENTS)
WOMEN = replace(POTASSIUM, subjects_where=("Gender=Female",))
DEATH = replace(POTASSIUM, event_date=("Date of death",), competing_date=())


def size_of(folder):
    return sum(file.stat().st_size for file in folder.rglob("*"))


def test_a_study_keeps_its_questions_as_they_were_asked_and_its_tables_once():
    first = upload("ward", TABLES)
    second = ask(first, WOMEN)
    assert upload("ward", TABLES).dataset == first.dataset
    (study,) = Store().studies()
    assert study.questions_of(study.latest) == {first.dataset: POTASSIUM, second.dataset: WOMEN}
    assert study.sources(study.latest)[1].cells.equals(TABLES[1].cells)
    assert {file.parent for file in Store().path.rglob("source-*")} == {study.folder}


def test_a_question_takes_no_room_for_the_columns_that_it_does_not_use():
    notes = pd.Series(range(len(TESTS))).map(lambda row: f"{hash((row, 1.5))}" * 20)
    question = upload("ward", as_tables(TESTS.assign(Notes=notes), PATIENTS))
    assert size_of(question.dataset.folder) < size_of(question.study.folder) / 2


def test_a_mended_reading_holds_for_every_question_and_older_results_stay():
    wrong = upload("ward", TABLES, replace(POTASSIUM, last_contact="Last letter"))
    wrong_death = ask(wrong, replace(DEATH, last_contact="Last letter"))
    VerdictTask.request(wrong_death.dataset)
    mended = upload("ward", TABLES, POTASSIUM, in_place_of=wrong)

    assert [version.number for version in mended.study.versions] == [1, 2]
    assert list(mended.version.questions.values()) == [DEATH, POTASSIUM]
    offers = mended.study.menu(mended.version, TABLES).outcomes(POTASSIUM).values()
    assert {offer.last_contact for offer in offers} == {"Last seen"}

    older = afresh(wrong_death)
    visits = [len(each.dataset.cohort().visits) for each in (older, older.successor)]
    assert (older.is_current, older.successor.roles) == (False, DEATH)
    assert visits[0] < visits[1] == len(Menu(TABLES).cohort(DEATH).visits)
    assert len(Store().tasks_of(older.dataset)) == 1
    assert QuestionResults(Store(), older.dataset).gaps[0].code == Caution.OLDER_VERSION
    assert QuestionResults(Store(), mended.dataset).gaps == []


def test_a_corrected_file_is_a_new_version_that_says_which_questions_it_cannot_answer():
    first = upload("ward", TABLES)
    by_age, women = ask(first, replace(POTASSIUM, covariates=("Age",))), ask(first, WOMEN)
    corrected = as_tables(TESTS[10:], PATIENTS.drop(columns="Age"))
    posed = PosedQuestion(corrected, POTASSIUM, Menu(corrected).cohort(POTASSIUM))
    latest, notices = save_upload(Store(), "ward", posed, first.study)

    assert [notice.code for notice in notices] == [Caution.NOT_CARRIED_OVER]
    assert list(latest.version.questions.values()) == [WOMEN, POTASSIUM]
    assert [afresh(each).version.number for each in (by_age, women, latest)] == [1, 1, 2]
    assert "Age" in tables_of(afresh(by_age))[1].columns
    assert len(Store().studies()) == 1


def test_two_uploads_of_one_name_are_told_apart_by_their_counts():
    upload("ward", TABLES)
    upload("ward", as_tables(TESTS, PATIENTS[:30]))
    names = distinct_names(Store().studies())
    assert ("40 subjects" in names[0], "30 subjects" in names[1]) == (True, True)


def test_a_name_that_is_typed_for_a_known_file_is_taken_and_reaches_its_questions():
    first = upload("ward", TABLES)
    ask(first, WOMEN)
    upload("heart failure", TABLES)
    assert [study.name for study in Store().studies()] == ["heart failure"]
    rename_study(Store(), first.study, "clinic")
    assert [dataset.name.startswith("clinic") for dataset in Store().datasets()] == [True, True]


def test_a_tab_that_still_holds_a_deleted_study_cannot_save_it_again():
    question = upload("ward", TABLES)
    posed = PosedQuestion(TABLES, WOMEN, Menu(TABLES).cohort(WOMEN))
    delete_study(Store(), question.study)
    with pytest.raises(tbwiv.InputError, match="has been deleted"):
        save_question(Store(), question, posed)
    with pytest.raises(tbwiv.InputError, match="has been deleted"):
        save_upload(Store(), "ward", posed, question.study)
    assert not list(Store().path.rglob("*.parquet"))


def test_two_exports_of_one_study_come_back_as_one_study(tmp_path):
    first = upload("ward", TABLES)
    datasets, away = [first.dataset, ask(first, WOMEN).dataset], Store(tmp_path / "away")
    for dataset in datasets:
        import_analysis(away, exported(Store(), dataset), "question.zip")
    (study,) = away.studies()
    assert (study.name, study.question_ids) == ("ward", [dataset.id for dataset in datasets])
    assert study.sources(study.latest) == ()

    import_analysis(away, exported(Store(), first.dataset, is_whole_study=True), "study.zip")
    (study,) = away.studies()
    assert (len(study.versions), len(study.sources(study.latest))) == (1, 2)


def test_a_whole_study_that_was_exported_can_be_asked_more(tmp_path, monkeypatch):
    first = upload("ward", TABLES)
    content = exported(Store(), first.dataset, is_whole_study=True)
    monkeypatch.setenv("TBWIV_HOME", str(tmp_path / "other"))
    second = ask(import_analysis(Store(), content, "ward.zip"), WOMEN)
    (study,) = Store().studies()
    assert (study.id, study.question_ids) == (first.study.id, [first.dataset.id, second.dataset.id])


@pytest.mark.parametrize("saved", ["format-2/clinic.zip", "format-3/trial.zip"])
def test_an_earlier_data_set_is_a_study_of_one_question_under_its_id(saved):
    dataset = imported(Store(), saved).dataset
    (study,) = Store().studies()
    assert (study.id, study.name) == (dataset.id, dataset.name)
    assert study.questions_of(study.latest) == {dataset: dataset.columns}


def test_so_is_one_of_the_first_format(tmp_path):
    store = Store(shutil.copytree(FORMAT_1 / "workspace", tmp_path / "first"))
    assert [study.id for study in store.studies()] == [each.id for each in store.datasets()] != []
    assert store.version() == 1


def test_a_study_of_format_4_opens_and_its_questions_give_the_same_data_sets(tmp_path):
    shutil.unpack_archive(SAVED / "format-4/studies.zip", tmp_path / "saved")
    (study,) = Store(tmp_path / "saved").studies()
    (version,) = study.versions
    (visits, subjects), questions = study.sources(version), study.questions_of(version)
    assert [each.cohort().counts["events"] for each in questions] == [17, 3]
    assert list(questions.values()) == [POTASSIUM, replace(WOMEN, exposure_until=2)]
    for dataset, roles in questions.items():
        assert tbwiv.load_cohort(visits, roles, subjects=subjects).id == dataset.id


def test_a_damaged_study_hides_none_of_its_questions():
    question = upload("ward", TABLES)
    (question.study.folder / "study.json").write_text("{")
    assert [study.question_ids for study in Store().studies()] == [[question.dataset.id]]
    damage = [(each.folder, each.notice.code) for each in Store().damage()]
    assert damage == [(question.study.folder, Failure.DAMAGED)]
