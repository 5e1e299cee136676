import shutil
from dataclasses import replace

import numpy as np
import pytest

import tbwiv_core as tbwiv
from tbwiv_core.prediction.accuracy import risk_set
from tbwiv_core.prediction.folds import assign_folds, held_out_risks
from tbwiv_core.workspace.importing import import_analysis
from tbwiv_core.workspace.store import Store
from tbwiv_core.workspace.tasks.status import State
from tbwiv_core.workspace.tasks.validation import ValidationTask
from tests.support.cli import run, run_json
from tests.support.saved import exported
from tests.support.studies import contents
from tests.support.tables import load

TINY = tbwiv.Sampling(chains=1, warmup=60, draws=100, extend=1)
FPCA = tbwiv.ModelSpec(approach="fpca")


def validated(cohort, spec=FPCA):
    validation = ValidationTask.request(Store().add(cohort, "study"), spec, TINY, 2, 1)
    validation.finish()
    return validation


def test_folds_share_out_subjects_and_events_evenly(pbc_cohort):
    fold_of = assign_folds(pbc_cohort, 5, 1)
    assert np.ptp(np.bincount(fold_of)) <= 1
    assert np.ptp(np.bincount(fold_of[pbc_cohort.subjects["event"]])) <= 1
    assert (fold_of != assign_folds(pbc_cohort, 5, 2)).any()


@pytest.mark.parametrize("spec", [FPCA, tbwiv.ModelSpec(approach="rspline", knots="quantiles")])
def test_nothing_about_a_held_out_subject_reaches_the_model_that_scores_them(small_cohort, spec):
    """Their readings, visit times, exits and covariates all change, and its files do not."""
    first = validated(small_cohort, spec)
    out, visits = first.fold_of == 0, small_cohort.visits
    theirs = 1 + out[visits["subject"]]
    changed = replace(
        small_cohort,
        visits=visits.assign(marker=visits["marker"] * theirs, time=visits["time"] / theirs),
        subjects=small_cohort.subjects.assign(followup=lambda each: each["followup"] * (1 + out)),
        hazard_covariates=small_cohort.hazard_covariates.mul(1 + out, axis=0),
    )
    second = validated(changed, spec)
    for fold, same in ((0, True), (1, False)):
        one, other = (each.forecasters()[fold].draws.alpha for each in (first, second))
        models = [(each.folder / f"fold-{fold}/fit.json").read_text() for each in (first, second)]
        assert np.array_equal(one, other) == (models[0] == models[1]) == same

    forecasters = first.forecasters()
    risks = held_out_risks(small_cohort, first.fold_of, forecasters, (2, 5))
    alone = forecasters[0].risks(small_cohort.only(np.flatnonzero(out)), 2, 5)
    assert risks[out].tolist() == alone["risk"].tolist()


def test_it_resumes_from_its_finished_folds_and_moves_with_an_export(small_cohort, tmp_path):
    validation = validated(small_cohort)
    whole, written = contents(validation.folder), (validation.folder / "fold-0").stat().st_mtime_ns
    shutil.rmtree(validation.folder / "fold-1")
    (validation.folder / "result").unlink()
    assert Store().queue() == [validation]
    validation.finish()
    assert (validation.folder / "fold-0").stat().st_mtime_ns == written
    assert contents(validation.folder) == whole

    other = Store(tmp_path / "other")
    import_analysis(other, exported(Store(), Store().datasets()[0]), "a.zip")
    (moved,) = other.tasks(ValidationTask)
    assert (moved.status().state, contents(moved.folder)) == (State.DONE, whole)


def test_a_covariate_that_a_fold_would_empty_is_refused_at_once(small_cohort):
    rare = small_cohort.hazard_covariates.assign(w=np.eye(80)[0])
    with pytest.raises(tbwiv.InputError, match="'w' is constant once a fold is set aside"):
        validated(replace(small_cohort, hazard_covariates=rare))


def test_the_command_scores_a_fit_beside_its_yardsticks(small_cohort):
    id = tbwiv.Workspace().fit(small_cohort, FPCA, TINY).id
    times = ["--landmark", 2, "--horizon", 5, "--landmark", 3, "--horizon", 5.5]
    first, second = run_json("validate", id, "--folds", 2, *times)["validations"]
    models = [row["model"] for row in first["scores"]]
    assert models == ["FPCA, current curvature", "FPCA, no variability", "Kaplan-Meier"]
    assert second["at_risk"] == (small_cohort.subjects["followup"] > 3).sum()
    assert "adding variability changes the AUC" in run("validate", id, "--folds", 2, *times).stdout
    assert run("validate", id, "--landmark", 2, "--horizon", 7).exit_code == 2


def test_a_covariate_recorded_after_the_landmark_is_not_known_at_it():
    visits = "id,t,y,z|a,0,1,|a,1,2,7|b,0,3,5|b,2,5,|c,0,4,6"
    cohort = Store().add(load(visits, covariates=["z"]), "late").cohort()
    assert "first recorded after the first visit" in str(cohort.notices[0])
    assert cohort.notices[0].cases == ("subject a at time 1",)
    assert risk_set(cohort, 0.5)[1] == {"lacked a covariate": ["a"]}
    assert risk_set(cohort, 1)[1] == {}
    with pytest.raises(tbwiv.InputError, match="a has a covariate first recorded after"):
        cohort.until(0.5)
    assert cohort.id != load(visits.replace("a,0,1,", "a,0,1,7"), covariates=["z"]).id
