import pytest
from statsmodels.duration.hazard_regression import PHReg

from tbwiv_core import simulate


@pytest.mark.parametrize(
    ("case", "wiv", "censored"),
    [
        (1, "current", 0.39),
        (1, "cumulative", 0.37),
        (2, "current", 0.35),
        (2, "cumulative", 0.47),
        (3, "current", 0.70),
        (3, "cumulative", 0.70),
    ],
)
def test_censoring_is_that_of_the_papers_cases(case, wiv, censored):
    assert 1 - simulate(case, wiv=wiv, n=6000).subjects["event"].mean() == pytest.approx(
        censored, abs=0.025
    )


def test_the_cf_like_case_looks_like_the_registry():
    cohort = simulate(3, n=3282).cohort()
    assert cohort.has_delayed_entry
    assert cohort.visits["subject"].value_counts().median() == 9
    assert 2 < cohort.visits["marker"].mean() < 2.6
    assert not cohort.notices


def test_a_cox_model_finds_the_covariates_effect():
    """Leaving the marker out attenuates it a little."""
    subjects = simulate(1, wiv="none", n=6000).subjects
    cox = PHReg(subjects["followup"], subjects[["w"]], subjects["event"]).fit()
    assert cox.params[0] == pytest.approx(-2, abs=0.2)


def test_a_seed_fixes_the_study():
    assert simulate(2, n=20, seed=5).visits.equals(simulate(2, n=20, seed=5).visits)
    assert not simulate(2, n=20, seed=5).visits.equals(simulate(2, n=20, seed=6).visits)


@pytest.mark.parametrize("case", [1, 2, 3])
@pytest.mark.parametrize("gap", [0.2, 2])
def test_the_gap_between_visits_can_be_chosen_and_they_go_on_to_the_exit(case, gap):
    study = simulate(case, n=200, gap=gap)
    times = study.visits.groupby("id")["time"]
    assert times.diff().mean() == pytest.approx(gap, rel=0.15)
    assert (study.subjects.set_index("id")["followup"] - times.max()).max() < 1.3 * gap
