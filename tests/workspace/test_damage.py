"""Damaged files, and disks that are full or read-only."""

import errno
import shutil
import subprocess
import sys

import pytest

import tbwiv_core as tbwiv
from tbwiv_core.common.codes import Failure
from tbwiv_core.common.errors import Damaged
from tbwiv_core.engines.sampling import INSTANT
from tbwiv_core.workspace.question_results import QuestionResults
from tbwiv_core.workspace.store import Store
from tests.support.cli import OUTCOME, ROLES, run, run_json
from tests.support.notices import codes
from tests.support.saved import SAVED, afresh, as_tables, exported, tables_of, upload
from tests.support.studies import FORMAT_1, ROOT, contents
from tests.support.wards import ward_tables

LINEAR = tbwiv.ModelSpec(approach="linear")
TABLES = as_tables(*ward_tables(40)[:2])

# Repeats every finished fit that is up to date, in workspaces that refuse all writing.
READ_ONLY = """
import errno, os, sys
import tbwiv_core as tbwiv
from tbwiv_core.verdicts.steps import RULE
from tbwiv_core.workspace.question_results import QuestionResults
from tbwiv_core.workspace.store import Store

def refuse(event, arguments):
    opens_to_write = event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR)
    makes = event == "os.mkdir" and not os.path.exists(arguments[0])
    if opens_to_write or makes or event in ("os.rename", "os.remove", "os.utime"):
        if str(arguments[0]).startswith(tuple(sys.argv[1:])):
            raise OSError(errno.EROFS, "Read-only file system")

sys.addaudithook(refuse)
for folder in sys.argv[1:]:
    store, repeated = Store(folder), []
    for dataset in store.datasets():
        question, known = store.question_for(dataset), QuestionResults(store, dataset)
        question.study.sources(question.version)
        assert not known.damage
        for fit in known.fits:
            if not fit.outdated:
                again = tbwiv.Workspace(folder).fit(fit.cohort, fit.spec, fit.sampling)
                repeated.append(again.id == fit.id)
        if (verdict := known.verdict) and verdict.finding and verdict.rule == RULE:
            again = tbwiv.Workspace(folder).verdict(verdict.cohort)
            repeated.append(again.finding == verdict.finding)
    print(repeated)
"""


@pytest.fixture
def store():
    shutil.unpack_archive(SAVED / "format-4/app.zip", Store().path)
    return Store()


@pytest.fixture
def dataset(store):
    """The question that has results."""
    return store.fit_tasks()[0].dataset


def cut_short(file):
    file.write_bytes(file.read_bytes()[:100])


@pytest.mark.parametrize(
    "pattern",
    [
        "visits.parquet",
        "fits/*/result/draws.npz",
        "fits/*/result/posterior.nc",
        "fits/*/request.json",
        "verdicts/*/result/verdict.json",
    ],
)
def test_an_export_with_a_damaged_file_is_refused_and_names_it(dataset, tmp_path, pattern):
    cut_short(file := next(dataset.folder.glob(pattern)))
    result = run("export", dataset.id, "--out", tmp_path / "out.zip")
    assert (result.exit_code, (tmp_path / "out.zip").exists()) == (2, False)
    assert [id for id in file.parts[-3:] if len(id) == 12 and id in result.stderr]


def test_a_damaged_table_stops_only_the_export_that_would_hold_it():
    question = upload("ward", TABLES)
    cut_short(next(question.study.folder.glob("source-*")))
    assert exported(Store(), question.dataset)
    with pytest.raises(Damaged):
        exported(Store(), question.dataset, is_whole_study=True)


def test_a_damaged_verdict_is_named_in_the_report(store, dataset, tmp_path):
    for file in dataset.folder.glob("verdicts/*/result/verdict.json"):
        cut_short(file)
    known = QuestionResults(store, dataset)
    assert (known.verdict, codes(known.damage)) == (None, [Failure.DAMAGED] * 2)
    run("report", known.fits[0].id, "--out", tmp_path / "report.html")
    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    for folder in dataset.folder.glob("verdicts/*"):
        assert f"Cannot read verdict {folder.name}" in report


def test_a_damaged_verdict_or_fit_is_not_listed_as_done(dataset):
    verdict = next(dataset.folder.glob("verdicts/*/result/verdict.json"))
    fit = next(dataset.folder.glob("fits/*/result/draws.npz"))
    for file in (verdict, fit):
        cut_short(file)
    listed = run_json("list")
    states = {each["id"]: each["state"] for each in listed["verdicts"] + listed["fits"]}
    assert [states.pop(file.parents[1].name) for file in (verdict, fit)] == ["damaged"] * 2
    assert sorted(states.values()) == ["done", "done", "interrupted"]


def test_the_same_files_again_mend_a_studys_tables_and_a_questions():
    question = upload("ward", TABLES)
    before = contents(Store().path / "datasets")
    next(question.study.folder.glob("source-*")).write_bytes(b"")
    cut_short(question.dataset.folder / "visits.parquet")
    with pytest.raises(Damaged):
        tables_of(question)
    assert upload("ward", TABLES).study.id == question.study.id
    assert tables_of(afresh(question))[0].cells.equals(TABLES[0].cells)
    assert contents(Store().path / "datasets") == before


def test_a_fit_from_the_good_files_mends_a_table_that_was_cut_short(small_cohort):
    cut_short(Store().add(small_cohort, "study").folder / "visits.parquet")
    fit = tbwiv.Workspace().fit(small_cohort, LINEAR, INSTANT)
    assert tbwiv.Workspace().load(fit.id).cohort.digest() == small_cohort.digest()


def test_an_empty_workspace_file_is_named_with_a_remedy_that_works(store):
    ids = [dataset.id for dataset in store.datasets()]
    (store.path / "workspace.json").write_bytes(b"")
    result = run("list")
    assert (result.exit_code, "workspace.json" in result.stderr) == (2, True)
    assert "delete it" in result.stderr
    (store.path / "workspace.json").unlink()
    assert [dataset.id for dataset in Store().datasets()] == ids
    assert not Store().damage()


def test_read_only_workspaces_open_and_give_their_finished_results_again(
    store, small_cohort, tmp_path
):
    first = shutil.copytree(FORMAT_1 / "workspace", tmp_path / "first")
    shutil.unpack_archive(SAVED / "format-2/tasks.zip", second := tmp_path / "second")
    tbwiv.Workspace(latest := tmp_path / "latest").fit(small_cohort, LINEAR, INSTANT)
    tbwiv.Workspace(latest).verdict(small_cohort)  # format 4's is of an earlier rule
    command = [sys.executable, "-c", READ_ONLY, first, second, store.path, latest]
    result = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert result.stdout.splitlines() == ["[True]", "[]", "[]", "[True, True]"], result.stderr


def test_a_disk_that_fills_under_a_fit_is_said_in_words_and_the_fit_can_be_repeated(
    monkeypatch, tmp_path
):
    def no_room(*arguments, **options):
        raise OSError(errno.ENOSPC, "No space left on device")

    study = tbwiv.simulate(2, n=60)
    study.visits.merge(study.subjects).to_csv(file := tmp_path / "study.csv", index=False)
    command = "fit", file, *ROLES, *OUTCOME, "--approach=linear", "--engine=laplace"
    with monkeypatch.context() as patch:
        patch.setattr("numpy.savez", no_room)
        result = run(*command)
    assert (result.exit_code, "Errno" in result.stderr) == (2, False)
    assert "Make room" in result.stderr
    assert run(*command).exit_code == 0


def test_the_draft_of_a_killed_screen_is_swept_up(store):
    (screen,) = store.path.glob("uploads/*/screens/*")
    (draft := screen / ".draft-999999999-x").mkdir()
    Store()
    assert not draft.exists()
