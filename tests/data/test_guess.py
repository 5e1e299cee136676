import pytest

from tbwiv_core.data.reading.read import as_table
from tbwiv_core.data.study.guess import guess_roles
from tbwiv_core.simulation.examples import EXAMPLES, TEMPLATES
from tests.support.studies import shared_file
from tests.support.tables import read

ROLES = ("id", "time", "marker", "followup", "event")


def guessed(visits, subjects=None):
    roles = guess_roles(visits, subjects)
    return tuple(roles[role] for role in ROLES)


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda example: example.name)
def test_the_examples_are_guessed_right(example):
    visits, subjects, columns = example.load()
    roles = guess_roles(as_table(visits, "visits"), as_table(subjects, "subjects"))
    assert all(roles[role] == getattr(columns, role) for role in (*ROLES, "entry"))


@pytest.mark.parametrize("names", [["visits.csv", "subjects.csv"], ["long.csv"]])
def test_the_templates_are_guessed_right(names):
    assert guessed(*(read(TEMPLATES[name].encode(), name) for name in names)) == ROLES


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        (["pbcseq"], ("id", "day", "bili", "futime", "status")),
        (["pbc2", "pbc2.id"], ("id", "year", "serBilir", "years", "status")),
        (["aids"], ("patient", "obstime", "CD4", "Time", "death")),
        (["prothro"], ("id", "time", "pro", "Time", "death")),
        (["prothro", "prothros"], ("id", "time", "pro", "Time", "death")),
    ],
)
def test_real_studies_are_guessed_right(files, expected):
    assert guessed(*(as_table(shared_file(f"data/{name}.csv"), name) for name in files)) == expected
