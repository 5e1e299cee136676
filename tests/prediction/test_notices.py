"""A forecast says where it goes beyond the study."""

from dataclasses import replace

import numpy as np
import pandas as pd

import tbwiv_core as tbwiv
from tbwiv_core.common.codes import Caution
from tbwiv_core.data.cohort.new_subjects import load_new_subjects
from tbwiv_core.prediction.notices import forecast_assumptions, forecast_warnings
from tests.support.clinics import clinic, cohort_of
from tests.support.notices import codes
from tests.support.wards import ward_cohort, ward_tables


def test_each_subject_with_a_value_far_outside_the_study_is_named(pbc_fit):
    columns = pbc_fit.cohort.columns
    new = pd.DataFrame({"id": ["usual", "coded"], columns.time: 0.0, columns.marker: [2, 999]})
    new = new.assign(age=50, sex="female", drug="placebo")
    notices = " ".join(tbwiv.predict(pbc_fit, new, landmark=1, horizon=3).notices)
    assert "subject coded has 999" in notices
    assert "subject usual" not in notices


def test_a_covariate_far_outside_and_a_stratum_that_ends_early_are_named(small_fits):
    rows = clinic(120).eval("age = 40 + id % 30")
    rows["exit"] = rows["exit"].mask(rows["male"] == 1, rows["exit"].clip(upper=3))
    study = cohort_of(rows[rows["year"] < rows["exit"]], strata="male", covariates="age")
    new = pd.DataFrame({"id": ["a", "b"], "year": 0, "y": 120, "male": [0, 1], "age": [-999, 75]})
    fit = replace(small_fits[0], cohort=study)
    *_, age, end = forecast_warnings([fit], load_new_subjects(study, new, 1), 5)
    assert "ran from 40 to 69, but subject a has -999." in age.fact
    assert "follow-up there ended at 3. So for subject b, " in end.fact


def test_tied_event_times_and_deaths_that_were_censored_are_said():
    rows = clinic(200)
    assert forecast_assumptions(cohort_of(rows)) == []
    (tied,) = forecast_assumptions(cohort_of(rows.assign(exit=np.ceil(rows["exit"]))))
    assert "tied at only 7 different times" in tied.fact
    tables = ward_tables(60)[:2]
    assert forecast_assumptions(ward_cohort(*tables)) == []
    without_deaths = ward_cohort(*tables, competing_date=())
    assert codes(forecast_assumptions(without_deaths)) == [Caution.CENSORED_COMPETITOR]
