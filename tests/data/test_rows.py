"""Choosing rows, and what follows from it."""

import pytest

import tbwiv_core as tbwiv
from tbwiv_core.cli.data_options import cohort_from
from tbwiv_core.cli.models import fit
from tbwiv_core.data.cohort.new_subjects import load_new_subjects
from tbwiv_core.data.reading.read import as_table
from tbwiv_core.data.roles.rows import chosen_rows
from tbwiv_core.data.study.guess import export_kind, guess_roles
from tbwiv_core.report.commands import fit_command
from tbwiv_core.report.methods import _study
from tbwiv_core.workspace.datasets import unique_name
from tbwiv_core.workspace.store import Store
from tests.support import exports as ex
from tests.support.tables import load, read

STUDY = ex.study()
TABLE = read(b"n,arm,a<b,on\n1.0,A,x,31/01/2020\n2,B,y,01/02/2020\n999,,x,\n,C,y,02/02/2020\n")


@pytest.mark.parametrize(
    ("conditions", "rows"),
    [
        (["arm=A"], [2]),
        (["arm = A", "arm==C"], [2, 5]),
        (["arm="], [4]),
        (["arm!=A"], [3, 4, 5]),
        (["arm!=", "n<2"], [2]),
        (["n=1"], [2]),
        (["n>=2"], [3]),
        (["n="], [4, 5]),
        (["a<b=y"], [3, 5]),
        (["on>2020-01-31", "on<=2020-02-01"], [3]),
    ],
)
def test_conditions(conditions, rows):
    assert chosen_rows(TABLE, conditions, ["999"])[0].cells.index.tolist() == rows


@pytest.mark.parametrize(
    ("roles", "message"),
    [
        ({"where": "t"}, "Write COLUMN=VALUE"),
        ({"where": "tt=1"}, "no column 'tt'"),
        ({"where": "t>soon"}, "write a plain number"),
        ({"subjects_where": "arm>1"}, "must hold numbers"),
        ({"subjects_where": "arm=Low"}, "no row where arm is Low.*'high', 'low', 'mid'"),
        ({"missing": "agee=9"}, "names no column"),
        ({"followup": "end,edn"}, "no column 'edn'"),
        ({"followup_scale": 0}, "positive number"),
        ({"entry": "x", "first_visit_entry": True}, "not both"),
    ],
)
def test_refusals(roles, message):
    with pytest.raises(tbwiv.InputError, match=message):
        load(**roles)


def test_the_rows_that_were_not_chosen_still_prove_the_decimal_mark():
    table = read(b"test\ty\nA\t1.250\nA\t980\nB\t2,5\n")
    assert chosen_rows(table, ["test=A"])[0].numbers("y").tolist() == [1250, 980]


def test_a_value_in_other_capitals_is_not_passed_over_in_silence():
    notices = chosen_rows(read(b"test,y\nALB,1\nAlb,2\n"), ["test=ALB"])[1]
    assert "also has 'Alb'" in str(notices[1])


def test_a_subgroup_is_the_same_from_one_table_or_two():
    women = STUDY.but(subjects=STUDY.subjects.query("sex == 'f'")).cohort()
    two = STUDY.cohort(subjects_where="sex=f")
    assert str(two.notices[1]).startswith("Left out 20 subjects and")
    for cohort in (two, STUDY.joined().cohort(where="sex=f")):
        assert cohort.subjects.equals(women.subjects)
        assert cohort.visits.equals(women.visits)


def test_choosing_visits_never_loses_an_event_on_the_last_row():
    cohort = ex.as_spells(STUDY).cohort(where="day<200")
    assert cohort.subjects.equals(STUDY.cohort().subjects)
    assert cohort.visits["time"].max() < 200


def test_tests_can_be_pooled_on_purpose_with_a_warning():
    cohort = ex.with_other_test(STUDY).cohort(where=["PARAMCD=ALB", "PARAMCD=SODIUM"])
    assert cohort.counts["visits"] == 2 * len(STUDY.visits)
    assert "which 'y' pools" in str(cohort.notices[1])


def test_a_column_really_named_with_a_comma_wins():
    subjects = 'id,a,b,"a,b",event|a,5,6,7,1|b,,6,8,0|c,5,,9,1'
    assert load(subjects=subjects, followup="a,b").subjects["followup"].tolist() == [7, 8, 9]
    assert load(subjects=subjects, followup="b,a").subjects["followup"].tolist() == [6, 6, 5]


def test_start_and_stop_rows_with_late_starts_and_gaps():
    rows = "id,t,end,y,event|a,0,1,1,0|a,1,2,2,0|a,2,4,2,1|b,1,2,3,0|b,3,5,4,0"
    said = " ".join(map(str, load(rows, None).notices))
    assert "at risk in between (subject b)" in said
    assert "starts after time zero" in said
    subjects = load(rows, None, entry="t").subjects
    assert subjects[["entry", "followup", "event"]].to_numpy().tolist() == [[0, 4, 1], [1, 5, 0]]


@pytest.mark.parametrize("ends", ["10,9,8", "1,1,3"], ids=["time left", "lengths"])
def test_a_follow_up_that_varies_in_another_way_is_still_refused(ends):
    rows = "id,t,y,end,event|a,0,1,{},1|a,1,2,{},1|a,2,3,{},1".format(*ends.split(","))
    with pytest.raises(tbwiv.InputError, match="varies for subject a"):
        load(rows, None)


def test_new_subjects_are_read_with_the_studys_rows_and_codes():
    export = ex.with_other_test(ex.with_coded_rows(STUDY))
    study, expected = export.cohort(), load_new_subjects(STUDY.cohort(), STUDY.visits, 300)
    for visits in (export.visits, STUDY.visits):
        assert load_new_subjects(study, visits, 300).visits.equals(expected.visits)


def test_the_choice_is_saved_named_stated_and_repeated(tmp_path, monkeypatch):
    export = ex.with_repeats(ex.with_other_endpoint(ex.with_other_test(ex.with_coded_rows(STUDY))))
    cohort, store = export.cohort(first_visit_entry=True, followup_scale=1.5), Store()
    saved = store.add(cohort, unique_name("lab", cohort, []))
    assert saved.name == "lab · PARAMCD=ALB, endpoint=OS"
    assert saved.cohort().digest() == cohort.id
    assert saved.cohort().outcome_in_words == cohort.outcome_in_words
    assert "rows where PARAMCD is ALB" in _study(cohort)
    assert "rows where endpoint is OS" in _study(cohort)

    monkeypatch.chdir(tmp_path)
    ex.csv(export.visits, "v.csv"), ex.csv(export.subjects, "s.csv")
    command = fit_command(["v.csv", "s.csv"], cohort.columns, tbwiv.ModelSpec(), tbwiv.Sampling())
    assert cohort_from(fit.make_context("fit", command[1:]).params).id == cohort.id


def test_options_at_their_defaults_are_not_saved():
    assert set(STUDY.cohort().columns.as_dict()) == {
        *ex.ROLES,
        *("log", "entry", "subject_id", "event_values", "origin", "references"),
        *("covariates", "marker_covariates", "hazard_covariates"),
    }


def test_names_tell_data_sets_apart():
    store, names = Store(), []
    for roles in ({}, {"log": True}, {"covariates": "age"}, {"where": "day>0"}, {"origin": -1}):
        cohort = STUDY.cohort(**roles)
        names.append(store.add(cohort, unique_name("s", cohort, store.datasets())).name)
    assert names == ["s", "s · log y", "s · with age", "s · day>0", "s (2)"]


@pytest.mark.parametrize(
    ("export", "kind"),
    [
        (ex.as_adam(ex.with_other_endpoint(ex.with_other_test(STUDY))), "CDISC ADaM"),
        (ex.as_redcap(STUDY), "REDCap"),
        (ex.as_spells(STUDY), None),
        (ex.with_death_column(ex.with_dates(STUDY)).but(followup="death,seen"), None),
    ],
)
def test_exports_are_recognised_and_their_roles_proposed(export, kind):
    tables = [as_table(each, "") for each in (export.visits, export.subjects) if each is not None]
    guess = guess_roles(*tables)
    assert export_kind(tables[0]) == kind
    assert {role: guess[role] for role in ex.ROLES} == {r: export.roles[r] for r in ex.ROLES}
