import io
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

import tbwiv_core as tbwiv
from tbwiv_core.data.reading.read import as_table
from tbwiv_core.workspace.importing import import_analysis
from tbwiv_core.workspace.store import Store
from tests.support.studies import FORMAT_1
from tests.support.wards import ROLES, ward_tables

TESTS, PATIENTS, _ = ward_tables(40)
TABLES = as_table(TESTS, "visits"), as_table(PATIENTS, "subjects")
POTASSIUM = tbwiv.Columns(**ROLES, covariates=["Gender"])
WOMEN = replace(POTASSIUM, subjects_where=("Gender=Female",))


def ask(study, question, tables=TABLES):
    cohort = tbwiv.load_cohort(tables[0], question, subjects=tables[1])
    return Store().add_question(study, tables, question, cohort)[1]


def files_left():
    return list(Store().path.rglob("*.parquet"))


def test_a_study_keeps_its_questions_as_they_were_asked():
    first = ask("ward", POTASSIUM)
    second = ask(Store().studies()[0], WOMEN)
    assert ask("the same file again", POTASSIUM) == first
    (study,) = Store().studies()
    assert (study.name, study.questions) == ("ward", {first: POTASSIUM, second: WOMEN})
    assert study.sources()[1].cells.equals(TABLES[1].cells)


def test_its_tables_go_with_its_last_question():
    first, second = ask("ward", POTASSIUM), ask("ward", WOMEN)
    Store().delete(first.folder)
    assert Store().studies()[0].sources()
    Store().delete(second.folder)
    assert (Store().studies(), files_left()) == ([], [])


def test_a_later_export_shares_the_questions_that_it_has_not_changed():
    later = as_table(TESTS.assign(Lab="north"), "visits"), TABLES[1]
    shared, _ = ask("ward", POTASSIUM), ask("ward", WOMEN)
    assert ask("later", POTASSIUM, later) == shared
    Store().delete_study(Store().studies()[0])
    (study,) = Store().studies()
    assert (Store().datasets(), "Lab" in study.sources()[0].columns) == ([shared], True)
    Store().delete_study(study)
    assert not files_left()


def test_an_exported_question_is_a_study_that_can_be_asked_more(tmp_path, monkeypatch):
    content = analysis_bytes(Store(), first := ask("ward", POTASSIUM))
    monkeypatch.setenv("TBWIV_HOME", str(tmp_path / "other"))
    import_analysis(Store(), io.BytesIO(content), "ward.zip")
    (alone,) = Store().studies()
    second = ask(alone, WOMEN, alone.sources())
    (study,) = Store().studies()
    assert (study.id, [each.id for each in study.questions]) == (first.id, [first.id, second.id])


@pytest.mark.parametrize("saved", ["format-2/clinic.zip", "format-3/trial.zip"])
def test_an_earlier_data_set_is_a_study_of_one_question_under_its_id(saved):
    dataset = import_analysis(
        Store(), io.BytesIO((Path(__file__).parent / saved).read_bytes()), saved
    )
    (study,) = Store().studies()
    assert (study.id, study.name, study.questions) == (
        dataset.id,
        dataset.name,
        {dataset: dataset.columns},
    )


def test_so_is_one_of_the_first_format(tmp_path):
    store = Store(shutil.copytree(FORMAT_1 / "workspace", tmp_path / "first"))
    assert [study.id for study in store.studies()] == [each.id for each in store.datasets()] != []
    assert store.version() == 1


def test_a_study_of_format_4_opens_and_its_questions_give_the_same_data_sets(tmp_path):
    shutil.unpack_archive(Path(__file__).parent / "format-4/studies.zip", tmp_path / "saved")
    (study,) = Store(tmp_path / "saved").studies()
    visits, subjects = study.sources()
    assert [each.cohort().counts["events"] for each in study.questions] == [17, 3]
    assert list(study.questions.values()) == [POTASSIUM, replace(WOMEN, exposure_until=2)]
    for dataset, question in study.questions.items():
        assert tbwiv.load_cohort(visits, question, subjects=subjects).id == dataset.id


def test_a_damaged_study_hides_none_of_its_questions():
    dataset = ask("ward", POTASSIUM)
    (Store().studies()[0].folder / "study.json").write_text("{")
    assert [list(study.questions) for study in Store().studies()] == [[dataset]]
    assert "Cannot read study" in str(*Store().damage())
