"""What was saved in each format must open, whole, in every later release. Never regenerate it."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

import tbwiv_core as tbwiv
from tbwiv_core.cautions.of_fits import caveats
from tbwiv_core.common.codes import Caution
from tbwiv_core.data.defaults import usual_times
from tbwiv_core.fits.comparison import unsuperseded
from tbwiv_core.fits.curves import subject_curves
from tbwiv_core.model.revisions import REVISION
from tbwiv_core.report.contents import Report
from tbwiv_core.report.document import FORMATS
from tbwiv_core.simulation.replicates.summary import study_notices
from tbwiv_core.verdicts.ratio import Ratio
from tbwiv_core.verdicts.verdict import Check
from tbwiv_core.workspace.formats import FORMAT_VERSION
from tbwiv_core.workspace.store import Store
from tbwiv_core.workspace.tasks.fit import FitTask
from tbwiv_core.workspace.tasks.screen import ScreenTask
from tbwiv_core.workspace.tasks.simulation import SimulationTask
from tbwiv_core.workspace.tasks.validation import ValidationTask
from tbwiv_core.workspace.tasks.verdict import VerdictTask
from tbwiv_core.workspace.validation_comparison import finished_comparisons
from tests.support.saved import imported, tables_of, verdicts_of
from tests.support.studies import FORMAT_1, contents

FORMAT_2 = Path(__file__).with_name("format-2")
FORMAT_3 = Path(__file__).with_name("format-3")
FORMAT_4 = Path(__file__).with_name("format-4")


def sources(store, dataset):
    return tables_of(store.question_for(dataset))


def test_format_1_opens_and_gives_the_numbers_that_it_gave_when_saved(tmp_path):
    expected = json.loads((FORMAT_1 / "expected.json").read_text(encoding="utf-8"))
    folder = shutil.copytree(FORMAT_1 / "workspace", tmp_path / "copy")
    workspace = tbwiv.Workspace(folder)
    assert workspace.fit_ids() == list(expected)
    assert not Store(folder).damage()
    assert len(sources(Store(folder), Store(folder).datasets()[0])) == 2
    for id, numbers in expected.items():
        fit = workspace.load(id)
        assert fit.parameters["mean"].to_dict() == pytest.approx(numbers["means"])
        assert fit.loo.looic == pytest.approx(numbers["looic"])
        at_exit = {name: band["estimate"].iloc[-1] for name, band in subject_curves(fit, 0).items()}
        assert at_exit == pytest.approx(numbers["at_exit"], rel=1e-5, abs=1e-9)
    assert contents(folder) == contents(FORMAT_1 / "workspace")


def test_format_1_keeps_its_ids_and_takes_the_new_format_when_it_gains_a_data_set(tmp_path):
    store = Store(shutil.copytree(FORMAT_1 / "workspace", tmp_path / "copy"))
    (old,) = store.datasets()
    before = contents(old.folder / "fits")
    visits, subjects = sources(store, old)
    assert tbwiv.load_cohort(visits, old.cohort().columns, subjects=subjects).id == old.id
    store.add(tbwiv.simulate(2, n=20).cohort(), "new")
    assert store.version() == FORMAT_VERSION
    assert contents(old.folder / "fits") == before
    assert store.question_for(old).study.id == old.id
    assert sources(store, old)[0].cells.equals(visits.cells)


def test_format_2_opens_with_its_labels_dates_names_and_truth():
    expected, store = json.loads((FORMAT_2 / "expected.json").read_text(encoding="utf-8")), Store()
    clinic, simulated = (
        imported(store, f"format-2/{name}").dataset for name in ("clinic.zip", "simulated.zip")
    )
    fit = store.fit_tasks(clinic)[0].result()
    assert (fit.name, fit.cohort.columns.time_label) == ("Main", "months since the first visit")
    assert fit.parameters["mean"].to_dict() == pytest.approx(expected["means"])
    assert fit.loo.looic == pytest.approx(expected["looic"])
    assert tbwiv.load_cohort(*sources(store, clinic), fit.cohort.columns).id == clinic.id
    assert simulated.saved_truth().level([0])[0, 1000] == expected["level"]


def test_format_2_opens_with_its_cross_validation_and_simulation_study(tmp_path):
    expected = json.loads((FORMAT_2 / "tasks.json").read_text(encoding="utf-8"))
    shutil.unpack_archive(FORMAT_2 / "tasks.zip", tmp_path / "copy")
    store = Store(tmp_path / "copy")
    (dataset,), (study,) = store.datasets(), store.tasks(SimulationTask)
    assert not store.damage()
    assert not store.queue()
    assert dataset.cohort().levels == {"arm": ["a", "b"]}
    (validated,) = finished_comparisons(dataset.cohort(), store.tasks(ValidationTask))
    assert validated.accuracy(2, 5).scores["brier"][0] == pytest.approx(expected["brier"], rel=0.05)
    assert study_notices(study.records())[0].code == Caution.EARLIER_REVISION
    assert (
        SimulationTask.request(store.path, replace(study.plan, revision=REVISION)).records() == []
    )
    assert [record["looic"] for record in study.records()] == expected["looic"]


def test_format_3_opens_with_its_chosen_rows_terms_and_checks():
    expected, store = json.loads((FORMAT_3 / "expected.json").read_text(encoding="utf-8")), Store()
    clinic = imported(store, "format-3/clinic.zip").dataset
    fit, (visits, subjects) = store.fit_tasks(clinic)[0].result(), sources(store, clinic)
    assert (clinic.columns.where, clinic.columns.missing) == (("test=a",), ("marker=-99",))
    assert tbwiv.load_cohort(visits, clinic.columns, subjects=subjects).id == clinic.id
    assert fit.parameters["mean"].to_dict() == pytest.approx(expected["means"])
    assert (fit.loo.looic, fit.loo.integrated) == (pytest.approx(expected["looic"]), True)
    assert list(fit.convergence.problems) == expected["problems"]
    risks = tbwiv.predict(fit, visits, subjects=subjects, landmark=2, horizon=5).risks
    assert risks["risk"].mean() == pytest.approx(expected["risk"], rel=0.05)
    (verdict,) = verdicts_of(store, clinic)
    assert (verdict.finding, verdict.ratios.shape) == (expected["finding"], (expected["ratios"], 3))


def test_a_verdict_of_format_3_says_that_its_rule_is_earlier_and_is_not_served_again():
    store = Store()
    clinic = imported(store, "format-3/clinic.zip").dataset
    (task,), (old,) = store.tasks(VerdictTask), verdicts_of(store, clinic)
    assert old.all_remarks[0].code == Caution.EARLIER_RULE
    report = FORMATS["html"](Report("old", [], verdict=old)).decode()
    assert ("earlier rule" in report, "no joint model was fitted" in report) == (True, True)
    step = Check("scatter", "", 0, "Scatter beside the level", Ratio(2, 1.5, 3), holds=True)
    report = FORMATS["html"](Report("old", [], verdict=replace(old, steps=[step]))).decode()
    assert ("refitted with FPCA" in report, "second method filtered" in report) == (True, False)
    assert VerdictTask.request(clinic, task.plain, task.seed).id != task.id
    assert task.result(old.cohort).finding == old.finding


def test_format_4_opens_with_its_learned_noise_and_its_placebo_test():
    expected, store = json.loads((FORMAT_4 / "expected.json").read_text(encoding="utf-8")), Store()
    trial = imported(store, "format-4/trial.zip").dataset
    fit, (visits, subjects) = store.fit_tasks(trial)[0].result(), sources(store, trial)
    assert fit.parameters["mean"].to_dict() == pytest.approx(expected["means"])
    assert fit.design.covariance.sd[:5] == pytest.approx(expected["noise"])
    risks = tbwiv.predict(fit, visits, subjects=subjects, landmark=2, horizon=5).risks
    assert risks["risk"].mean() == pytest.approx(expected["risk"], rel=0.05)
    (verdict,) = verdicts_of(store, trial)
    assert (verdict.finding, verdict.placebo["scatter"].runs) == (expected["finding"], 1)
    assert list(verdict.past["scatter"]) == expected["past"]


def test_format_4_opens_with_its_details_subgroups_other_marker_and_screen(tmp_path):
    expected = json.loads((FORMAT_4 / "details.json").read_text(encoding="utf-8"))
    shutil.unpack_archive(FORMAT_4 / "details.zip", tmp_path / "copy")
    store = Store(tmp_path / "copy")
    (study,), (dataset,) = store.studies(), store.datasets()
    (task,), (screen,) = store.tasks(VerdictTask), store.tasks(ScreenTask, study)
    verdict = task.result(dataset.cohort())
    assert not store.damage()
    assert task.others.names == verdict.adjusted_for == ["sodium"]
    assert verdict.details["risks"]["scatter"].rows["risk"].tolist() == expected["risks"]
    assert verdict.subgroups["Gender"]["scatter"].p == expected["interaction"]
    assert screen.result()["q"].dropna().tolist() == expected["q"]


def test_a_fit_of_format_1_predicts_and_reports(tmp_path):
    store = Store(shutil.copytree(FORMAT_1 / "workspace", tmp_path / "copy"))
    (dataset,), fits = store.datasets(), [task.result() for task in store.fit_tasks()]
    (visits, subjects), times = sources(store, dataset), usual_times(dataset.cohort())
    for fit in fits:
        found = tbwiv.predict(fit, visits, subjects=subjects, landmark=times[0], horizon=times[1])
        assert found.risks["risk"].between(0, 1).all()
    assert fits[0].id.encode() in FORMATS["html"](Report("old", fits, dataset.files))


def test_a_fit_from_before_a_correction_says_so_and_is_not_served_again(tmp_path):
    store = Store(shutil.copytree(FORMAT_1 / "workspace", tmp_path / "copy"))
    (dataset,), tasks = store.datasets(), {task.spec.approach: task for task in store.fit_tasks()}
    unchanged, corrected = tasks["smre"], tasks["location-scale"]
    assert FitTask.request(dataset, unchanged.spec, unchanged.sampling).id == unchanged.id
    assert not unchanged.is_outdated()

    old = corrected.result()
    new = tbwiv.Workspace(store.path).fit(dataset.cohort(), old.spec, old.sampling)
    assert (new.id != old.id, new.outdated, corrected.is_outdated()) == (True, [], True)
    assert caveats(old)[0].code == Caution.EARLIER_REVISION
    assert sorted(tbwiv.compare([old, new])["model"]) == [
        new.spec.label,
        f"{old.spec.label} (earlier revision)",
    ]
    assert corrected.result().parameters.equals(old.parameters)


def test_an_earlier_instant_fit_keeps_its_numbers_is_marked_and_is_computed_afresh():
    expected, store = json.loads((FORMAT_3 / "expected.json").read_text(encoding="utf-8")), Store()
    clinic = imported(store, "format-3/clinic.zip").dataset
    task = store.fit_tasks(clinic)[0]
    old = task.result()
    assert (old.sampling.engine, task.is_outdated()) == ("laplace", True)
    assert "bands" in old.outdated[0]
    assert len(old.checks.results) == 8

    new = tbwiv.Workspace().fit(old.cohort, old.spec, old.sampling)
    assert (new.id != old.id, new.outdated) == (True, [])
    assert unsuperseded([old, new]) == [new]
    assert task.result().loo.looic == pytest.approx(expected["looic"])


def test_format_3_opens_with_its_competing_event_trend_changes_and_strata():
    expected, store = json.loads((FORMAT_3 / "trial.json").read_text(encoding="utf-8")), Store()
    trial = imported(store, "format-3/trial.zip").dataset
    fit, (visits, subjects) = store.fit_tasks(trial)[0].result(), sources(store, trial)
    assert tbwiv.load_cohort(visits, trial.columns, subjects=subjects).id == trial.id
    assert (fit.cohort.digest(), fit.cohort.strata) == (trial.id, ("north", "south"))
    assert fit.parameters["mean"].to_dict() == pytest.approx(expected["means"])
    risks = tbwiv.predict(fit, visits, subjects=subjects, landmark=2, horizon=5).risks
    assert risks.mean(numeric_only=True).to_dict() == pytest.approx(expected["risks"], rel=0.05)
