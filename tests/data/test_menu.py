from dataclasses import replace

import pytest

import tbwiv_core as tbwiv
from tbwiv_core.data.reading.formats.file import File
from tbwiv_core.data.reading.read import as_table, readable_sheets, sheets_in
from tbwiv_core.data.study.answers import columns_from
from tbwiv_core.data.study.guess import guess_roles, likely_sheets
from tbwiv_core.data.study.menu import Asked, Menu
from tbwiv_core.simulation.examples import pbc
from tests.support import exports as ex
from tests.support.studies import shared_file
from tests.support.wards import ROLES, ward_tables, workbook

TESTS, PATIENTS, _ = ward_tables(60)


def guessed(content):
    sheets = dict(readable_sheets(sheets_in(File("book.xlsx", content))))
    tables = tuple(sheets[name] for name in likely_sheets(sheets))
    return tables, columns_from(guess_roles(*tables), tables)


def loaded(tables, question):
    return tbwiv.load_cohort(tables[0], question, subjects=tables[1])


def tables_of(*frames):
    return tuple(as_table(frame, "given") for frame in frames)


@pytest.fixture(scope="module")
def ward():
    return guessed(workbook(TESTS, PATIENTS))


def test_a_workbook_is_understood_with_no_help(ward):
    assert ward[1] == tbwiv.Columns(**ROLES, covariates=["Age", "Gender"])


def test_so_is_a_transplant_clinics():
    tables, question = guessed(shared_file("files/kidney.xlsx").read_bytes())
    cohort = Menu(tables).labelled(loaded(tables, question))
    assert [(cohort.cause == cause).sum() for cause in (1, 2, 0)] == [136, 53, 211]
    assert cohort.labels.marker_title == "Tacrolimus (ng/mL)"
    assert cohort.cause_labels == ["graft failure", "death"]


def test_every_offer_can_be_asked(ward):
    (tables, question), menu = ward, Menu(ward[0])
    offers = menu.markers(question), menu.outcomes(question), menu.subgroups(question)
    assert list(map(list, offers)) == [
        ["potassium", "sodium"],
        ["death", "admission"],
        ["everyone", "Gender is Female", "Gender is Male"],
    ]
    assert all(question in own.values() for own in offers)
    assert len({loaded(tables, each).id for own in offers for each in own.values()}) == 5
    death = loaded(tables, offers[1]["death"])
    assert death.counts["events"] == PATIENTS["Date of death"].count()
    assert menu.covariates(question) == ["Age", "Gender"]


def test_a_marker_comes_back_as_it_was_left(ward):
    tables, logged = ward[0], replace(ward[1], log=True)
    menu = Menu(tables, [Asked(logged, {"Value": "serum K"})])
    sodium = menu.markers(logged)["sodium"]
    assert not sodium.log
    assert menu.markers(sodium)["serum K"] == logged


def test_columns_of_readings_and_values_of_a_status_are_offered():
    visits, subjects, question = pbc()
    menu = Menu(tables := tables_of(visits, subjects))
    assert list(menu.markers(question)) == ["bilirubin", "albumin", "protime"]
    assert menu.competitors(question) == ["transplanted"]
    transplant = loaded(tables, menu.outcomes(question)["transplanted"])
    assert [(transplant.cause == cause).sum() for cause in (1, 2)] == [29, 140]


def test_a_status_with_a_time_of_its_name_is_another_outcome():
    visits, subjects, question = pbc()
    subjects = subjects.assign(bleed=subjects["id"] % 2, bleed_years=subjects["followup"] / 2)
    bleed = Menu(tables_of(visits, subjects)).outcomes(question)["bleed"]
    assert (bleed.event, bleed.followup, bleed.event_values) == ("bleed", "bleed_years", ())


def test_adams_tests_and_endpoints_are_offered():
    export = ex.as_adam(ex.with_other_endpoint(ex.with_other_test(ex.study())))
    tables = tables_of(export.visits, export.subjects)
    answers = guess_roles(*tables) | {"subjects_where": ("PARAMCD=OS",)}
    question, menu = columns_from(answers, tables), Menu(tables)
    assert [len(offers(question)) for offers in (menu.markers, menu.outcomes)] == [2, 2]
    for subgroup in menu.subgroups(question).values():
        assert "PARAMCD=OS" in subgroup.subjects_where
