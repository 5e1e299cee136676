import io
import json
import shutil
import zipfile

import numpy as np
import pytest

import tbwiv_core as tbwiv
from tbwiv_core.workspace.exporting import Export
from tbwiv_core.workspace.importing import import_analysis
from tbwiv_core.workspace.store import Store
from tbwiv_core.workspace.tasks.fit import FitTask
from tests.support.saved import tables_of
from tests.support.studies import FORMAT_1, contents


@pytest.fixture
def home(tmp_path):
    return Store(shutil.copytree(FORMAT_1 / "workspace", tmp_path / "home"))


@pytest.fixture
def away(tmp_path):
    return Store(tmp_path / "away")


def exported(store, edit=lambda members: None):
    whole = Export(store, store.question_for(store.datasets()[0]), is_whole_study=True)
    with zipfile.ZipFile(io.BytesIO(whole.as_bytes())) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    edit(members)
    with zipfile.ZipFile(result := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return result


def test_an_analysis_arrives_whole_without_its_unfinished_fits(home, away):
    home.fit_tasks()[0].rename("Main model")
    (dataset,) = home.datasets()
    before = contents(dataset.folder / "fits")
    FitTask.request(home.datasets()[0], tbwiv.ModelSpec(), tbwiv.Sampling(seed=99))
    arrived = import_analysis(away, exported(home), "study.zip")
    after = contents(arrived.dataset.folder / "fits")
    assert after == {name: content for name, content in before.items() if name.name != "lock"}
    assert arrived.dataset.cohort().digest() == dataset.cohort().digest()
    for table, original in zip(
        tables_of(arrived), tables_of(home.question_for(dataset)), strict=True
    ):
        assert table.cells.equals(original.cells)
    assert away.fit_tasks()[0].result().name == "Main model"


def test_importing_again_only_adds_the_fits_that_are_missing(home, away):
    import_analysis(away, exported(home), "study.zip").dataset.rename("My own name")
    away.fit_tasks()[0].delete()
    assert import_analysis(away, exported(home), "study.zip").dataset.name == "My own name"
    assert tbwiv.Workspace(away.path).fit_ids() == tbwiv.Workspace(home.path).fit_ids()


def with_manifest(**changes):
    def edit(members):
        members["analysis.json"] = json.dumps(json.loads(members["analysis.json"]) | changes)

    return edit


def with_pickled_draws(members):
    np.savez(pickled := io.BytesIO(), beta=np.array([{}], object))
    members[next(name for name in members if name.endswith("draws.npz"))] = pickled.getvalue()


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda members: members.update({"../../outside": "x"}), "files that no analysis has"),
        (lambda members: members.update({"fits/run.py": "x"}), "files that no analysis has"),
        (lambda members: members.pop("analysis.json"), "not an exported analysis"),
        (lambda members: members.pop("visits.parquet"), "Cannot read data set"),
        (lambda members: members.update({"visits.parquet": bytes(10**8)}), "too much to take"),
        (with_manifest(dataset="../../outside"), "not an exported analysis"),
        (with_manifest(dataset="0" * 12, study=None), "it is of other data"),
        (with_manifest(format_version=99), "from a newer TB-WIV"),
        (with_pickled_draws, "Cannot read fit.*allow_pickle"),
    ],
)
def test_a_bad_archive_is_refused_and_writes_nothing(home, away, tmp_path, edit, message):
    archive, before = exported(home, edit), contents(tmp_path)
    with pytest.raises(tbwiv.InputError, match=message):
        import_analysis(away, archive, "study.zip")
    assert contents(tmp_path) == before
