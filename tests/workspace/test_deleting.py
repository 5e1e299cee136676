"""What is deleted is gone from every file, and an export holds no more than it says."""

import io
import shutil
import zipfile
from dataclasses import replace

import pandas as pd
import pytest

from tbwiv_core.workspace.deleting import (
    delete_folder,
    delete_study,
    delete_version,
    studies_with_same_data,
)
from tbwiv_core.workspace.exporting import Export
from tbwiv_core.workspace.store import Store
from tbwiv_core.workspace.tasks.verdict import VerdictTask
from tests.support.cli import run
from tests.support.saved import (
    POTASSIUM,
    SAVED,
    afresh,
    as_tables,
    ask,
    exported,
    tables_of,
    upload,
)
from tests.support.studies import contents
from tests.support.wards import ward_tables

SURNAME = "Quillfeather"
TESTS, PATIENTS, _ = ward_tables(40)
NAMED = PATIENTS.assign(Surname=[f"{SURNAME}{row}" for row in range(40)])
WOMEN = replace(POTASSIUM, subjects_where=("Gender=Female",))


def decoded(content):
    """A file as text, with the cells of a table and the members of an archive."""
    if content.startswith(b"PAR1"):
        return pd.read_parquet(io.BytesIO(content)).to_csv()
    if content.startswith(b"PK"):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            return "".join(decoded(archive.read(name)) for name in archive.namelist())
    return content.decode("latin-1")


def all_that_can_be_had(store):
    """The text of the workspace's files, and of every export that it could give."""
    exports = [
        exported(store, dataset, is_whole_study=is_whole_study).getvalue()
        for dataset in store.datasets()
        for is_whole_study in (False, True)
    ]
    return "".join(map(decoded, [*contents(store.path).values(), *exports]))


def test_surnames_go_with_their_study_though_another_shares_its_question():
    first = upload("clinic", as_tables(TESTS, NAMED))
    task = VerdictTask.request(first.dataset)
    ask(first, WOMEN)
    second = upload("corrected", as_tables(TESTS, PATIENTS))
    assert second.dataset == first.dataset
    assert SURNAME in all_that_can_be_had(Store())
    assert [study.name for study in studies_with_same_data(Store(), afresh(first).study)] == [
        "corrected"
    ]

    delete_study(Store(), afresh(first).study)
    assert SURNAME not in all_that_can_be_had(Store())
    assert "clinic" not in all_that_can_be_had(Store())
    assert (Store().datasets(), Store().tasks_of(second.dataset)) == ([second.dataset], [task])
    assert tables_of(afresh(second))


def test_a_subject_who_was_only_named_in_a_notice_goes_too():
    stray = PATIENTS[:1].assign(**{"Hospital no": "H-WITHDRAWN"})
    first = upload("clinic", as_tables(TESTS, pd.concat([PATIENTS, stray], ignore_index=True)))
    assert "H-WITHDRAWN" in (first.dataset.folder / "dataset.json").read_text(encoding="utf-8")
    assert "H-WITHDRAWN" not in decoded(exported(Store(), first.dataset).getvalue())
    upload("corrected", as_tables(TESTS, PATIENTS))
    delete_study(Store(), first.study)
    assert "H-WITHDRAWN" not in all_that_can_be_had(Store())


def test_deleting_an_older_version_takes_its_tables_and_leaves_the_latest():
    first = upload("clinic", as_tables(TESTS, NAMED))
    latest = upload("clinic", as_tables(TESTS[6:], PATIENTS), in_place_of=first)
    delete_version(Store(), latest.study, latest.study.versions[0])
    assert SURNAME not in all_that_can_be_had(Store())
    assert Store().datasets() == [latest.dataset]
    assert [version.number for version in afresh(latest).study.versions] == [2]


def test_surnames_go_from_a_workspace_of_format_4(tmp_path):
    shutil.unpack_archive(SAVED / "format-4/app.zip", tmp_path / "saved")
    store = Store(tmp_path / "saved")
    ward, corrected = store.studies()
    (shared,) = corrected.datasets.values()
    work = store.tasks_of(shared)
    assert SURNAME in decoded((shared.folder / "source-1.parquet").read_bytes())

    delete_study(store, ward)
    assert SURNAME not in all_that_can_be_had(store)
    assert (store.datasets(), store.tasks_of(shared), store.damage()) == ([shared], work, [])
    assert tables_of(store.question_for(shared))


def test_a_studys_tables_go_with_its_last_question():
    first = upload("clinic", as_tables(TESTS, NAMED))
    second = ask(first, WOMEN)
    delete_folder(Store(), first.dataset.folder)
    assert tables_of(afresh(second))
    assert run("delete", second.dataset.id, "--yes").exit_code == 0
    assert (Store().studies(), list(Store().path.rglob("*.parquet"))) == ([], [])


@pytest.mark.parametrize("is_whole_study", [False, True])
def test_an_export_of_the_women_has_the_men_and_other_columns_only_on_request(is_whole_study):
    women = ask(upload("clinic", as_tables(TESTS, NAMED)), WOMEN)
    export = Export(Store(), women, is_whole_study)
    text, is_man = decoded(export.as_bytes()), PATIENTS["Gender"] == "Male"
    assert all(id in text for id in PATIENTS["Hospital no"][~is_man])
    assert {id in text for id in PATIENTS["Hospital no"][is_man]} == {is_whole_study}
    assert (SURNAME in text, "Sodium" in text) == (is_whole_study, is_whole_study)
    assert export.holds in text
    assert ("2 questions" if is_whole_study else f"{sum(~is_man)} subjects") in export.holds
