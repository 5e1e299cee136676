import json
import shutil
from dataclasses import replace

import arviz
import pytest

import tbwiv_core as tbwiv
from tbwiv_core.common.codes import Failure
from tbwiv_core.data.reading.read import as_table
from tbwiv_core.fits.curves import subject_table
from tbwiv_core.fits.exports import netcdf_bytes
from tbwiv_core.workspace.deleting import delete_folder, studies_with_same_data
from tbwiv_core.workspace.results import load_fit, save_fit
from tbwiv_core.workspace.store import Store
from tbwiv_core.workspace.tasks.fit import FitTask
from tbwiv_core.workspace.tasks.status import State
from tests.support.saved import tables_of, upload
from tests.support.studies import FORMAT_1, SHORT

LINEAR = tbwiv.ModelSpec(approach="linear")


def test_a_cohort_and_its_sources_come_back_whole():
    study = tbwiv.simulate(3, n=30)
    tables = as_table(study.visits, "visits"), as_table(study.subjects[1:], "subjects")
    cohort = tbwiv.load_cohort(tables[0], study.columns, subjects=tables[1])
    upload("../a <name>", tables, study.columns)

    (dataset,) = Store().datasets()
    saved = dataset.cohort()
    assert (dataset.name, saved.id, saved.columns, saved.notices) == (
        "../a <name>",
        cohort.id,
        cohort.columns,
        cohort.notices,
    )
    for part in ("subjects", "visits", "marker_covariates", "hazard_covariates"):
        assert getattr(saved, part).equals(getattr(cohort, part))
    visits, subjects = tables_of(Store().question_for(dataset))
    assert tbwiv.load_cohort(visits, saved.columns, subjects=subjects).id == cohort.id


def test_a_fit_comes_back_whole(small_fits, tmp_path):
    fit = small_fits[1]
    save_fit(fit, tmp_path / "result")
    saved = load_fit(tmp_path / "result", fit.cohort, fit.id)
    assert saved.parameters.equals(fit.parameters)
    assert subject_table(saved, 2).equals(subject_table(fit, 2))
    assert (saved.spec, saved.sampling, saved.loo.looic) == (fit.spec, fit.sampling, fit.loo.looic)
    assert saved.versions["tbwiv"] == tbwiv.__version__


def test_the_netcdf_download_opens_in_arviz(small_fits, tmp_path):
    (tmp_path / "draws.nc").write_bytes(netcdf_bytes(small_fits[1]))
    summary = arviz.summary(arviz.from_netcdf(tmp_path / "draws.nc"), round_to="none")
    assert summary["mean"].to_dict() == pytest.approx(small_fits[1].parameters["mean"].to_dict())


def test_the_same_request_is_computed_once(small_cohort):
    first, stages = tbwiv.Workspace().fit(small_cohort, LINEAR, SHORT), []
    again = tbwiv.Workspace().fit(
        small_cohort, LINEAR, SHORT, progress=lambda *stage: stages.append(stage)
    )
    assert not stages
    assert tbwiv.Workspace().fit_ids() == [first.id] == [again.id]
    assert tbwiv.Workspace().load(first.id).parameters.equals(first.parameters)


def test_a_failed_fit_says_why_and_can_be_queued_again(small_cohort):
    with pytest.raises(tbwiv.InputError):
        tbwiv.Workspace().fit(small_cohort, tbwiv.ModelSpec(approach="rspline", knots=(99,)), SHORT)
    (task,) = Store().fit_tasks()
    assert task.status().state == State.FAILED
    assert "between 0 and 6" in task.status().message
    task.restart()
    assert task.status().state == State.QUEUED


def test_a_damaged_fit_is_reported_and_hides_no_other(small_cohort):
    store = Store()
    dataset = store.add(small_cohort, "study")
    broken, whole = (FitTask.request(dataset, spec, SHORT) for spec in (tbwiv.ModelSpec(), LINEAR))
    (broken.folder / "request.json").write_text("{")
    assert store.fit_tasks() == [whole]
    assert [(each.folder, each.notice.code) for each in store.damage()] == [
        (broken.folder, Failure.DAMAGED)
    ]


@pytest.mark.parametrize("name", ["fit.json", "posterior.nc", "draws.npz", "loo.npz"])
def test_a_damaged_result_is_reported_and_the_others_open(tmp_path, name):
    store = Store(shutil.copytree(FORMAT_1 / "workspace", tmp_path / "copy"))
    broken, *others = store.fit_tasks()
    file = broken.folder / "result" / name
    file.write_bytes(file.read_bytes()[:100])
    with pytest.raises(tbwiv.InputError, match=f"Cannot read fit {broken.id}"):
        broken.result()
    assert [task.result().id for task in others] == [task.id for task in others]


def test_a_data_set_with_the_same_visits_is_pointed_out_and_deletion_leaves_no_draft(tmp_path):
    store = Store(shutil.copytree(FORMAT_1 / "workspace", tmp_path / "copy"))
    (old,) = store.datasets()
    visits, subjects = tables_of(store.question_for(old))
    roles = replace(old.columns, hazard_covariates=(), marker_covariates=(), covariates=())
    new = store.add(tbwiv.load_cohort(visits, roles, subjects=subjects), "new")
    other = store.add(tbwiv.simulate(2, n=20).cohort(), "other")
    assert store.fit_tasks(new) == []
    assert [study.id for study in studies_with_same_data(store, store.question_for(old).study)] == [
        new.id
    ]

    left_by_a_crash = store.path / "datasets" / ".draft-999999999-x"
    shutil.copytree(old.folder, left_by_a_crash)
    for dataset in (old, new):
        delete_folder(store, dataset.folder)
    assert list((store.path / "datasets").iterdir()) == [other.folder]
    assert list((store.path / "uploads").iterdir()) == []


def test_a_newer_workspace_is_refused_and_left_alone(tmp_path):
    (tmp_path / "workspace.json").write_text(json.dumps({"format_version": 99}))
    with pytest.raises(tbwiv.InputError, match="format 99"):
        tbwiv.Workspace(tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["workspace.json"]


@pytest.mark.parametrize("id", ["abc123", "*", "../.."])
def test_an_unknown_fit_is_refused(id):
    with pytest.raises(tbwiv.InputError, match="There is no fit"):
        tbwiv.Workspace().load(id)


@pytest.mark.parametrize("saved", [False, True])
def test_the_id_follows_an_edit_of_the_tables(saved):
    cohort = tbwiv.simulate(2, n=20).cohort()
    cohort = Store().add(cohort, "before").cohort() if saved else cohort
    before, reading = cohort.id, cohort.visits.loc[0, "marker"]
    cohort.visits.loc[0, "marker"] = 99.0
    assert Store().add(cohort, "after").cohort().visits.loc[0, "marker"] == 99
    cohort.visits.loc[0, "marker"] = reading
    assert cohort.id == before
