import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import tbwiv_core as tbwiv
from tbwiv_core.exploration.groups import baseline_values, groups_by, numbers_at_risk
from tbwiv_core.figures.files.numbers import numbers
from tbwiv_core.figures.survival import survival_with_numbers
from tbwiv_core.simulation.examples import pbc
from tbwiv_core.wording.outcomes import censoring_in_words
from tbwiv_core.wording.study import baseline_table, flow_table
from tests.support.trial import trial

VISITS, SUBJECTS, COLUMNS = pbc()


def test_table_1_has_each_arms_baseline_values(pbc_cohort):
    table = baseline_table(pbc_cohort, groups_by(pbc_cohort, "drug")).set_index("Characteristic")
    assert table.loc["Subjects"].tolist() == ["312", "154", "158"]
    assert table.loc["  placebo (reference)"].tolist() == ["154 (49%)", "154 (100%)", "0 (0%)"]
    first = SUBJECTS.merge(VISITS.query("year == 0"))
    for arm, own in first.groupby("drug"):
        for row, digits in (("age", 1), ("bilirubin, first value", 2)):
            quartiles = np.percentile(own[row.partition(",")[0]], [50, 25, 75])
            shown = [float(word) for word in re.findall(r"[\d.]+", table.loc[row, arm])]
            assert shown == pytest.approx(quartiles, abs=0.51 * 10**-digits)


def test_each_groups_curve_and_numbers_at_risk_are_its_own(pbc_cohort):
    theirs = pytest.importorskip(
        "sksurv.nonparametric", reason="scikit-survival has no wheels here"
    )
    shown = numbers(survival_with_numbers(pbc_cohort, groups_by(pbc_cohort, "drug")))
    for arm, own in SUBJECTS.groupby("drug"):
        rows = shown[shown["series"] == arm]
        counts, curve = rows[rows["panel"] == "At risk"], rows[rows["panel"] != "At risk"][1:-1]
        assert counts["y"].tolist() == [(own["followup"] >= time).sum() for time in counts["x"]]
        times, survival, band = theirs.kaplan_meier_estimator(
            own["status"] == "dead", own["followup"], conf_type="log-log"
        )
        expected = np.vstack([survival, band]).T[np.searchsorted(times, curve["x"])]
        assert curve[["y", "lower", "upper"]].to_numpy() == pytest.approx(expected)


def test_a_thirds_name_is_exactly_its_rule(pbc_cohort):
    first, groups = VISITS.query("year == 0")["bilirubin"], groups_by(pbc_cohort, "bilirubin")
    low, high = (float(word) for word in list(groups)[1].split()[1::2])
    sizes = [(first <= low).sum(), first.between(low, high, "right").sum(), (first > high).sum()]
    assert [len(group.subjects) for group in groups.values()] == sizes


def test_any_baseline_value_splits_a_trial_with_late_entry():
    cohort = trial(120, entry="entry")
    assert list(baseline_values(cohort)) == ["arm", "flare", "site", "y"]
    for column in baseline_values(cohort):
        groups = groups_by(cohort, column).values()
        counts = np.sum([numbers_at_risk(group, [0, 2]) for group in groups], axis=0)
        assert counts.tolist() == numbers_at_risk(cohort, [0, 2])
        assert baseline_table(cohort, groups_by(cohort, column)).shape[1] == 2 + len(groups)
    assert counts[0] == 30  # the others enter later


@pytest.mark.parametrize("one_table", [True, False])
def test_the_flow_adds_up_from_the_file(one_table):
    subjects = SUBJECTS.assign(age=SUBJECTS["age"].mask(SUBJECTS["id"].isin([1, 2])))
    columns = replace(COLUMNS, subjects_where=("sex=female",))
    tables = (VISITS.merge(subjects), None) if one_table else (VISITS, subjects)
    cohort = tbwiv.load_cohort(tables[0], columns, subjects=tables[1])
    flow = flow_table(cohort).set_index("Stage")["Subjects"]
    left_out = pd.to_numeric(flow[flow.index.str.startswith("Left out")]).sum()
    assert (flow["In the files"], flow["Left out: no 'age'"], flow["Analysed"]) == (
        "312",
        "2",
        "274",
    )
    assert int(flow["In the chosen rows"]) - left_out == 274


def test_each_censored_status_is_counted_in_subjects(pbc_cohort):
    long = VISITS.merge(SUBJECTS)
    long["status"] = long["status"].where(~long["id"].duplicated(keep="last"), "alive")
    for cohort in (pbc_cohort, tbwiv.load_cohort(long[::-1], COLUMNS)):
        text = censoring_in_words(cohort)
        assert "143 with status = alive and 29 with status = transplanted" in text
