from dataclasses import replace

import pytest

import tbwiv_core as tbwiv
from tbwiv_core.data.reading.read import as_table
from tbwiv_core.data.roles.labels import Labels
from tbwiv_core.data.study.menu import Asked, Menu
from tbwiv_core.simulation.examples import pbc
from tbwiv_core.workspace.store import Store

VISITS, SUBJECTS, COLUMNS = pbc()
GIVEN = {"bilirubin": "serum bilirubin (mg/dL)", "followup": "Years", "event": "death"}


def test_labels_change_the_words_and_not_the_id(pbc_cohort):
    given = GIVEN | {"age": "age (years)", "drug": "treatment"}
    cohort = tbwiv.load_cohort(VISITS, COLUMNS, subjects=SUBJECTS, labels=given)
    labels = cohort.labels
    assert cohort.id == pbc_cohort.id
    assert labels.marker_title == "Log serum bilirubin (mg/dL)"
    assert (labels.followup_title, labels.time_unit, labels.event) == ("Years", "year", "death")
    assert list(map(labels.term, cohort.hazard_terms)) == [
        "Treatment: D-penicillamine vs placebo",
        "Age, per year",
    ]


def test_a_difference_in_logs_has_no_unit():
    given = {"bilirubin": "bilirubin (mg/dL)"}
    assert Labels(COLUMNS, given).marker_unit == "log bilirubin"
    assert Labels(replace(COLUMNS, log=False), given).marker_unit == "mg/dL"


def test_a_column_with_no_label_keeps_its_name_letter_for_letter():
    labels = Labels(replace(COLUMNS, marker="eGFR (CKD)", log=False))
    assert (labels.marker_title, labels.marker_unit) == ("eGFR (CKD)", "eGFR (CKD)")
    assert Labels(labels.columns, {"eGFR (CKD)": "eGFR (mL/min)"}).marker_title == "eGFR (mL/min)"


@pytest.mark.parametrize(
    ("labels", "message"), [({"sex": "Sex"}, "nothing called 'sex'"), ({"age": "a" * 99}, "longer")]
)
def test_bad_labels_are_refused_by_name(labels, message):
    with pytest.raises(tbwiv.InputError, match=message):
        tbwiv.load_cohort(VISITS, COLUMNS, subjects=SUBJECTS, labels=labels)


def test_a_label_does_not_outlast_what_it_named():
    given = {"bilirubin": "total bilirubin", "status": "dying", "age": "age (years)"}
    visits = as_table(VISITS.assign(test=["BILI", "ALB", "ALB"] * 648 + ["ALB"]), "visits")
    first = replace(COLUMNS, where=("test=BILI",))
    menu = Menu((visits, as_table(SUBJECTS, "subjects")), [Asked(first, given)])
    assert menu.labels(replace(first, subjects_where=("sex=male",))) == given
    assert menu.labels(replace(first, event_values=("transplanted",))) == given | {
        "status": "transplanted"
    }
    assert menu.labels(replace(first, where=("test=ALB",))) == given | {"bilirubin": "ALB"}


def test_labels_are_saved_added_to_and_removed(pbc_cohort):
    Store().add(replace(pbc_cohort, given_labels={"status": "death"}), "PBC")
    dataset = Store().add(replace(pbc_cohort, given_labels={"age": "age (years)"}), "PBC")
    dataset.relabel({"age": "", "drug": "treatment"})
    assert dataset.cohort().given_labels == {"status": "death", "drug": "treatment"}
    assert dataset.cohort().id == pbc_cohort.id
