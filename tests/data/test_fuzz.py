"""Random studies in random shapes, and random text for the parsers."""

from contextlib import suppress
from dataclasses import replace
from datetime import date, timedelta
from functools import partial

import numpy as np
import pandas as pd
import pytest

from tbwiv_core import InputError
from tbwiv_core.data.reading import dates
from tbwiv_core.data.reading.table import Table
from tbwiv_core.data.roles.rows import chosen_rows
from tbwiv_core.data.study.guess import guess_roles
from tests.support import exports as ex
from tests.support.tables import read

LAYOUTS = ("%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y", "%d%b%Y", "%b %d, %Y", "%Y%m%d", "%Y-%m-%d 00:00:00")


def pick(rng, choices):
    return choices[rng.integers(len(choices))]


def shaped(export, rng):
    name, event, censored = pick(rng, [("CNSR", 0, 2), ("alive", "no", "yes"), ("died", 1, 0)])
    answer = {"event_values": (event,)} if name == "alive" else {}
    shapes = [
        lambda export: ex.with_status(export, name, event, censored).but(answers=answer),
        partial(ex.with_coded_rows, code=pick(rng, [999, -99, 9999.0, "ND"])),
        partial(ex.with_other_test, column=pick(rng, ["LBTESTCD", "analyte", "what"])),
        partial(ex.with_other_endpoint, column=pick(rng, ["endpoint", "kind"])),
        ex.with_derived_rows,
        ex.with_repeats,
        partial(ex.with_dates, layout=pick(rng, LAYOUTS)),
        ex.with_death_column,
        pick(rng, [ex.Export.joined, partial(ex.with_ids, of_visits="{:05}".format)]),
    ]
    for shape in shapes:
        export = shape(export) if rng.random() < 0.45 else export
    return export


def saved(table, rng):
    delimiter, comment = pick(rng, ",;\t|"), pick(rng, ["", "# Exported today, by hand\n"])
    text = table.sample(frac=1, random_state=rng).to_csv(index=False, sep=delimiter)
    return read((comment + text).encode(pick(rng, ["utf-8", "utf-16"])))


@pytest.mark.parametrize("seed", range(16))
def test_any_mix_of_shapes_gives_the_clean_cohort_or_names_the_cause(seed):
    rng = np.random.default_rng(seed)
    study = ex.study(seed, n=int(rng.integers(20, 50)))
    export, clean = shaped(study, rng), study.cohort()
    subjects = None if export.subjects is None else saved(export.subjects, rng)
    export = replace(export, visits=saved(export.visits, rng), subjects=subjects)

    def is_clean(cohort):
        return cohort.subjects.equals(clean.subjects) and cohort.visits.equals(clean.visits)

    def has_doubts(cohort):
        return any(notice.is_doubt for notice in cohort.notices)

    answered = export.cohort()
    assert is_clean(answered)
    assert not has_doubts(answered)
    for unanswered in export.answers:
        answers = {name: each for name, each in export.answers.items() if name != unanswered}
        try:
            cohort = replace(export, answers=answers).cohort()
        except InputError as refusal:
            assert refusal.option, refusal
        else:
            assert is_clean(cohort) or has_doubts(cohort), unanswered


def column_of(cells):
    return Table.from_frame(pd.DataFrame({"x": cells}), "t")


def mangled(text, rng, letters):
    place = rng.integers(len(text) + 1)
    return text[:place] + pick(rng, letters) + text[place + rng.integers(3) :]


def test_dates_read_back_or_are_refused():
    rng, refused = np.random.default_rng(0), 0
    for _ in range(40):
        layout, days = pick(rng, LAYOUTS), rng.integers(0, 30_000, 12)
        cells = [(date(1970, 1, 1) + timedelta(int(day))).strftime(layout) for day in days]
        order = "mdy" if layout.startswith("%m") else "dmy"
        assert dates.days(column_of(cells), "x", order).tolist() == days.tolist()
        cells[0] = mangled(cells[0], rng, ["", "0", "99", "-", "/", " ", "T", ":", "\u0663", "é"])
        try:
            assert dates.days(column_of(cells), "x", order).tolist()[1:] == days.tolist()[1:]
        except InputError as refusal:
            assert "in row 2" in str(refusal)
            refused += 1
    assert 10 < refused < 40


def test_numbers_read_back_or_are_refused():
    rng, refused = np.random.default_rng(0), 0
    for _ in range(100):
        values = (rng.normal(size=6) * 10.0 ** rng.integers(0, 7, 6)).round(2)
        marks = str.maketrans(",.", pick(rng, [",.", ".,", " ,", "'."]))
        cells = [f"{value:{pick(rng, ['', ','])}.2f}".translate(marks) for value in values]
        assert column_of(cells).numbers("x").tolist() == values.tolist()
        cells[0] = mangled(cells[0], rng, ["", "e", "e999", "-", ",", ".", " ", "\u0663", "_", "%"])
        try:
            assert column_of(cells).numbers("x").tolist()[1:] == values.tolist()[1:]
        except InputError as refusal:
            assert " in row " in str(refusal)
            refused += 1
    assert 20 < refused < 100


def test_any_header_gives_a_table_with_all_its_rows_or_a_refusal():
    rng, accepted = np.random.default_rng(0), 0
    names = [
        "id",
        "y",
        "y",
        "y (1)",
        "y (2)",
        "",
        " ",
        "#",
        "#id",
        "a=b",
        "1",
        '"',
        "column 2",
        "é",
    ]
    for _ in range(100):
        header = ",".join(pick(rng, names) for _ in range(3))
        above = pick(rng, ["", "# a,b,c\n", "#\n#1,2,3\n", "Title\n\n", "// x\n"])
        with suppress(InputError):
            table = read(f"{above}{header}\n1,2,3\n# note\n4,5,6\n".encode())
            assert len(set(table.columns)) == 3
            assert table.cells.to_numpy().tolist()[-1] == ["4", "5", "6"]
            accepted += 1
            assert guess_roles(table)["id"] in table.columns
            assert len(chosen_rows(table, [f"{table.columns[0]}=4"])[0].cells) == 1
    assert accepted > 50
