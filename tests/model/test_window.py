"""The exposure window, from the cohort to a forecast. ``engines/`` checks its density."""

import numpy as np
import pandas as pd
import pytest
from statsmodels.duration.hazard_regression import PHReg

import tbwiv_core as tbwiv
from benchmarks.window import windowed_study
from tbwiv_core.cautions.of_data import data_warnings, suggested_window
from tbwiv_core.common.codes import Caution
from tbwiv_core.engines.sampling import INSTANT
from tbwiv_core.report.contents import Report
from tbwiv_core.report.methods import methods
from tbwiv_core.wording.study import flow_table
from tests.support.clinics import COLUMNS, clinic
from tests.support.notices import the_one
from tests.support.tables import load

ROWS = clinic(500, effect=0.5)
WINDOWED = tbwiv.Columns(**COLUMNS, exposure_until=3)


def test_only_those_at_risk_at_its_end_stay_with_their_readings_up_to_it():
    visits = "id,t,y|a,0,1|a,2,2|a,3,9|b,0,3|c,1,4|d,2.5,5|e,1,6"
    cohort = load(visits, "id,end,event|a,5,1|b,2,1|c,4,0|d,6,1|e,1.5,0", exposure_until=2)
    assert cohort.subjects.to_numpy().tolist() == [["a", 2, 5, True], ["c", 2, 4, False]]
    assert cohort.visits["marker"].tolist() == [1, 2, 4]
    assert (cohort.curve_domain, cohort.has_delayed_entry) == ((0, 2), False)
    flow = flow_table(cohort).set_index("Stage")["Subjects"]
    assert flow["Left out: follow-up ended within the exposure window, which ends at 2"] == "2"


@pytest.mark.parametrize(
    ("end", "message"), [(-1, "after the origin"), (48, "nobody was followed")]
)
def test_one_outside_the_study_is_refused(end, message):
    with pytest.raises(tbwiv.InputError, match=message):
        load(exposure_until=end)


def test_it_is_offered_only_where_readings_end_long_before_events(pbc_cohort):
    early = tbwiv.load_cohort(ROWS[ROWS["year"] < 2.9], tbwiv.Columns(**COLUMNS))
    assert suggested_window(early) == 2.7
    (remedy,) = the_one(data_warnings(early), Caution.EXTRAPOLATION).remedies
    assert (remedy.option, remedy.value) == ("exposure_until", 2.7)
    whole = tbwiv.load_cohort(ROWS, tbwiv.Columns(**COLUMNS))
    for cohort in (pbc_cohort, whole, tbwiv.load_cohort(ROWS, WINDOWED)):
        assert suggested_window(cohort) is None


@pytest.fixture(scope="module")
def fit():
    spec = tbwiv.ModelSpec(approach="linear", terms=["residual"])
    return tbwiv.fit(tbwiv.load_cohort(ROWS, WINDOWED), spec, INSTANT)


def test_scatters_ratio_is_near_that_of_a_cox_model_of_the_true_values(fit):
    people = ROWS[ROWS["exit"] > 3].groupby("id").first()
    true = PHReg(people["exit"], people[["sd"]], people["died"]).fit().params[0]
    found = fit.parameters.loc["alpha_residual"]
    assert abs(found["mean"] - true) < 2 * found["sd"] < true


def test_a_forecast_starts_at_its_end_and_ignores_later_readings(fit):
    new = ROWS[ROWS["id"] < 150].query("exit > 5")
    wild = new.assign(y=new["y"].mask(new["year"] > 3, 999))
    first, second = (tbwiv.predict(fit, rows, landmark=5, horizon=6) for rows in (new, wild))
    pd.testing.assert_frame_equal(first.risks, second.risks)
    assert any("Only readings up to 3" in notice for notice in first.notices)
    with pytest.raises(tbwiv.InputError, match="within the exposure window"):
        tbwiv.predict(fit, new, landmark=2, horizon=6)


def test_the_mean_forecast_from_its_end_is_the_share_with_an_event(fit):
    at_risk = ROWS[ROWS["exit"] > 3]
    risks = tbwiv.predict(fit, at_risk, landmark=3, horizon=6).risks["risk"]
    assert risks.mean() == pytest.approx(
        (at_risk.groupby("id")["exit"].first() < 6).mean(), abs=0.03
    )


def test_the_report_says_how_it_was_used(fit):
    text = " ".join(methods(Report("clinic", [fit])))
    assert "The exposure window ran from 0 to 3" in text
    assert "Entry was delayed" not in text


def test_the_verdict_is_of_cumulative_curvature_and_finds_it():
    cohort, truth = windowed_study("curvature", 1, n=700)
    verdict = tbwiv.verdict(cohort, cores=1)
    assert (verdict.wiv, verdict.curvature.verdict) == ("cumulative", "robust")
    assert verdict.curvature.lower < np.exp(truth) < verdict.curvature.upper
    assert verdict.scatter.verdict != "robust"
