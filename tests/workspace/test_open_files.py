"""Windows refuses to rename, replace or delete a file that another program has open."""

import errno
import subprocess
import sys
from itertools import count
from pathlib import Path

import pytest

import tbwiv_core as tbwiv
from tbwiv_core.engines.sampling import INSTANT
from tbwiv_core.workspace import files
from tbwiv_core.workspace.files import new_folder, read_json, remove_folder, write_json
from tbwiv_core.workspace.store import Store
from tbwiv_core.workspace.tasks.fit import FitTask
from tbwiv_core.workspace.tasks.status import State, clear_status, read_status

LINEAR = tbwiv.ModelSpec(approach="linear")


def refuse(monkeypatch, method, when):
    usual = getattr(Path, method)

    def refusing(*arguments, **options):
        if when(*arguments):
            raise PermissionError(errno.EACCES, "Access is denied")
        return usual(*arguments, **options)

    monkeypatch.setattr(Path, method, refusing)


@pytest.mark.parametrize("method", ["read_bytes", "rename", "replace", "unlink"])
def test_a_passing_refusal_is_waited_out(monkeypatch, tmp_path, method):
    monkeypatch.setattr(files, "RETRY_SECONDS", 60)
    calls, folder = count(1), tmp_path / "task"
    refuse(monkeypatch, method, lambda *_: next(calls) % 3)
    with new_folder(folder) as draft:
        write_json(draft / "status.json", {"error": "α"})
    assert read_json(folder / "status.json") == {"error": "α"}
    assert read_status(folder).state == State.FAILED
    clear_status(folder)
    assert read_status(folder).state == State.QUEUED
    remove_folder(folder)
    assert not list(tmp_path.iterdir())
    assert next(calls) > 3


def test_a_file_is_replaced_while_another_process_reads_it(tmp_path):
    write_json(path := tmp_path / "note.json", 0)
    reader = "import sys, time; f = open(sys.argv[1]); print(flush=True); time.sleep(0.5)"
    with subprocess.Popen([sys.executable, "-c", reader, path], stdout=subprocess.PIPE) as process:
        process.stdout.readline()
        write_json(path, 1)
    assert read_json(path) == 1


@pytest.mark.parametrize("found_by", ["its status", "the next start"])
def test_a_finished_fit_outlasts_a_long_refusal(monkeypatch, small_cohort, found_by):
    task = FitTask.request(Store().add(small_cohort, "study"), LINEAR, INSTANT)
    monkeypatch.setattr(files, "RETRY_SECONDS", 0)
    with monkeypatch.context() as held:
        refuse(held, "rename", lambda _, target: target.name == "result")
        with pytest.raises(PermissionError, match="It is kept"):
            task.finish()
        monkeypatch.setattr(files, "is_alive", lambda pid: False)
        Store()  # which sweeps up after processes that have died
        assert task.status().state == State.INTERRUPTED
        assert "Another program holds the result open" in task.status().message

    if found_by == "its status":
        assert task.status().state == State.DONE
    else:
        Store()
    assert (task.folder / "result").exists()
    assert task.result().parameters.equals(tbwiv.fit(small_cohort, LINEAR, INSTANT).parameters)
    assert not list(task.folder.glob(".draft-*"))


def test_a_data_set_that_cannot_be_saved_leaves_no_copy(monkeypatch, small_cohort):
    store = Store()
    monkeypatch.setattr(files, "RETRY_SECONDS", 0)
    refuse(monkeypatch, "rename", lambda *_: True)
    with pytest.raises(tbwiv.InputError, match="Cannot save the data set: Access is denied"):
        store.add(small_cohort, "study")
    assert not list((store.path / "datasets").iterdir())
