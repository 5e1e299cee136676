from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.special import logsumexp

import tbwiv_core as tbwiv
from tbwiv_core.simulation.traps import simulate_trap
from tbwiv_core.verdicts.simple import running_measures, simple_ratios


@pytest.fixture(scope="module")
def cohort():
    return simulate_trap("survivors", n=120).cohort()


def past(cohort, subject, time):
    visits = cohort.visits
    return visits["marker"][(visits["subject"] == subject) & (visits["time"] < time)].to_numpy()


def test_each_spell_has_the_measures_of_the_readings_before_it(cohort):
    spells = running_measures(cohort)
    for spell in spells[::7].itertuples():
        seen = past(cohort, spell.subject, spell.stop)
        assert len(seen) >= 3
        mean, sd, steps = seen.mean(), seen.std(ddof=1), abs(np.diff(seen))
        assert [spell.mean, spell.SD, spell.CV, spell.ARV] == pytest.approx(
            [mean, sd, sd / mean, steps.mean()]
        )
    assert np.corrcoef(np.log(spells["VIM"]), np.log(spells["mean"]))[0, 1] == pytest.approx(
        0, abs=1e-9
    )


def test_the_cox_ratio_maximises_a_partial_likelihood_written_out_by_risk_set(cohort):
    sets = []
    w = cohort.hazard_covariates["w"]
    for case in np.flatnonzero(cohort.subjects["event"]):
        time = cohort.subjects["followup"][case]
        rows = {
            subject: [
                seen.std(ddof=1),
                seen.mean(),
                w[subject],
            ]
            for subject in np.flatnonzero(cohort.at_risk(np.array([time]))[0])
            if len(seen := past(cohort, subject, time)) >= 3
        }
        if case in rows and len(rows) > 1:
            sets.append(np.array(list(rows.values())) - rows[case])
    found = minimize(lambda b: sum(logsumexp(each @ b) for each in sets), np.zeros(3), tol=1e-9)
    at_risk_sd = np.mean([each[:, 0].std(ddof=1) for each in sets])
    assert np.log(simple_ratios(cohort)["SD"].ratio) == pytest.approx(
        found.x[0] * at_risk_sd, abs=1e-4
    )


def test_a_reading_on_the_day_of_the_event_is_not_its_past(pbc_cohort):
    subjects, visits = pbc_cohort.subjects, pbc_cohort.visits
    last = visits.groupby("subject")["time"].max().to_numpy()
    ended = replace(pbc_cohort, subjects=subjects.assign(followup=np.maximum(last, 0.01)))
    is_last = ~visits["subject"].duplicated(keep="last") & visits["subject"].duplicated()
    changed = replace(ended, visits=visits.assign(marker=visits["marker"] + 3 * is_last))
    assert running_measures(changed).equals(running_measures(ended))


def test_a_marker_about_zero_has_no_cv_and_a_logged_one_has_the_unlogged_cv(cohort):
    centred = replace(cohort, visits=cohort.visits.assign(marker=cohort.visits["marker"] - 10))
    assert list(simple_ratios(centred)) == ["SD", "ARV"]

    study = simulate_trap("survivors", n=120)
    logged = tbwiv.load_cohort(
        study.visits, replace(study.columns, log=True), subjects=study.subjects
    )
    np.testing.assert_allclose(running_measures(logged)["CV"], running_measures(cohort)["CV"])
