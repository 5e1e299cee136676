"""Figures and tables that would look right, and be wrong."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import tbwiv_core as tbwiv
from tbwiv_core.cautions.of_fits import caveats
from tbwiv_core.common.codes import Caution
from tbwiv_core.engines.sampling import INSTANT
from tbwiv_core.figures import estimates
from tbwiv_core.fits.entries import Entry
from tbwiv_core.fits.labels import amount_text
from tbwiv_core.fits.loo import Loo
from tbwiv_core.fits.survival import curves_start, observed_curves
from tbwiv_core.verdicts.conclusion import conclusion
from tbwiv_core.wording import findings, ranking
from tbwiv_core.wording.outcomes import curves_caption
from tbwiv_core.wording.study import baseline_table
from tbwiv_core.wording.tables import looic_table
from tbwiv_core.workspace.store import Store
from tests.support.clinics import COLUMNS, clinic, cohort_of, in_pairs, with_noise
from tests.support.fits import with_association
from tests.support.notices import the_one


def test_a_doubtful_fit_keeps_its_row_but_is_neither_ranked_nor_drawn_nor_a_finding(pbc_fit):
    def twin(id, chains, gain):
        loo = replace(pbc_fit.loo, pointwise=pbc_fit.loo.pointwise - gain)
        return replace(with_association(pbc_fit, chains), id=id, name=id, loo=loo)

    fits = [twin("split", [-1, 1], 5), twin("good", [1, 1], 1), twin("fair", [1, 1], 0)]
    table = tbwiv.compare(fits)
    assert table[["id", "ranked"]].to_numpy().tolist() == [
        ["good", True],
        ["fair", True],
        ["split", False],
    ]
    assert looic_table(fits).iloc[-1, :2].str.contains("doubtful|not ranked").all()
    entries = list(map(Entry.of, fits))
    assert re.search(r"1 is unfinished.* good .* has the lowest", ranking.conclusion(entries)[1])
    for figure in (
        estimates.looic_differences(entries),
        estimates.associations(fits, "alpha_wiv_per_sd"),
    ):
        assert len(figure.layout.meta["label"]) == 2
    assert conclusion(None, fits[:1], fits)[0].startswith("No fit has passed its checks")


def test_a_pareto_k_that_could_not_be_found_counts_as_high():
    assert Loo(np.zeros(3), np.array([0.1, np.nan, np.inf])).unreliable == 2


def test_readings_at_one_visit_count_by_their_mean_and_a_true_model_passes_its_checks():
    rows = clinic(100, spread=0).assign(level=lambda t: t.groupby("id")["level"].transform("first"))
    again = rows.assign(draw=np.random.default_rng(0).standard_normal(len(rows)))
    twice = cohort_of(pd.concat([with_noise(rows), with_noise(again)]))
    fit = tbwiv.fit(twice, tbwiv.ModelSpec(approach="linear"), INSTANT)
    assert not fit.marker_check.checks["side"].any()
    single, paired = (
        baseline_table(cohort_of(each), {}).set_index("Characteristic")["All subjects"]
        for each in (rows, in_pairs(rows))
    )
    assert paired.drop("Readings per subject").equals(single)


def test_one_early_death_among_few_does_not_end_the_curve():
    rows = clinic(100).eval("entry = 0.5")
    rows.loc[rows["id"] == 0, ["entry", "exit", "died"]] = 0, 0.1, 1
    cohort = cohort_of(rows[rows["year"] < rows["exit"]], entry="entry")
    later = cohort.subjects.iloc[1:]
    assert observed_curves(cohort)[0]["estimate"].iloc[-1] == pytest.approx(
        1 - later["event"].mean()
    )
    assert "at risk before 0.5" in curves_caption(cohort, None, curves_start(cohort))


def test_a_level_that_changes_is_named_if_it_has_no_time_at_risk_or_no_events():
    rows = clinic(100).assign(
        ward="home", rescue=lambda t: 1 * ((t["year"] > 1) & (t["died"] == 0))
    )
    last = rows[rows["id"] == 3].tail(1).eval("year = exit").assign(ward="hospice")
    cohort = cohort_of(pd.concat([rows, last]), varying_covariates=("ward", "rescue"))
    notices = " ".join(map(str, cohort.notices))
    assert "no time at risk while ward is hospice" in notices
    assert "no events while rescue is 1" in notices
    assert "ward is home" not in notices


def test_units_are_those_after_scaling_and_a_tiny_rate_is_per_year():
    rows = clinic(30)
    columns = tbwiv.Columns(**COLUMNS, followup_scale=1 / 365.25)
    in_days = rows.eval("exit = exit * 365.25")
    labels = tbwiv.load_cohort(in_days, columns, labels={"exit": "follow-up (days)"}).labels
    assert labels.time_title == "Follow-up (years)"
    by_day = replace(labels, given={"year": "time (days)"})
    assert amount_text(1.5e-7, by_day, 2) == "0.02 y / year²"
    assert findings.ratio_text(1 + 1e-9, 1, 1 + 2e-9).startswith("about 1")


def test_the_newest_reading_of_corrected_files_wins():
    rows = clinic(30)
    for name, level in (("first.csv", "a slip"), ("second.csv", "female")):
        cohort = cohort_of(
            rows.assign(sex=rows["male"].map({0: level, 1: "male"})), covariates="sex"
        )
        Store().add(cohort, "study", files=[name])
    (saved,) = Store().datasets()
    assert (saved.cohort().levels["sex"][0], saved.files) == ("female", ("second.csv",))


def test_a_ratio_that_is_mostly_prior_says_so_and_a_wider_prior_is_offered():
    cohort = cohort_of(clinic(150, sd=1.0, effect=0.6, level_sd=40))
    fit = tbwiv.fit(cohort, tbwiv.ModelSpec(approach="location-scale"), INSTANT)
    assert "owes much to the prior" in findings.finding(fit)[1]
    assert "location_scale_sd=10" in the_one(caveats(fit), Caution.PRIOR_PULLS).advice
    assert fit.spec.with_wider_prior.with_wider_prior is None
