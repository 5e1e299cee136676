"""A large sheet is read by calamine. It must give what openpyxl gives, behind the same guards."""

import io
import zipfile
from datetime import date, datetime, time, timedelta

import numpy as np
import openpyxl
import pandas as pd
import pytest

import tbwiv_core as tbwiv
from tbwiv_core.data.reading.formats import sheet_xml
from tests.support.tables import read

CELLS = {
    "whole": [1, -7, 12345678901234, 0],
    "real": [0.1, 1e-12, 2.5e20, 1 / 3],
    "text": ["007", " padded ", "<0.5", "é & 肌"],
    "flag": [True, False, None, True],
    "day": [date(2024, 2, 29), date(1931, 1, 1), None, "unknown"],
    "moment": [
        datetime(2024, 1, 31, 14, 30),
        datetime(2024, 1, 31),
        datetime(1999, 1, 1, 0, 0, 59),
        None,
    ],
    "clock": [time(9, 15), time(23, 59, 59), None, time(0, 0, 1)],
    "elapsed": [timedelta(hours=37, minutes=12), timedelta(minutes=5), None, timedelta(days=3)],
}


def workbook(change=lambda sheet: None):
    book = openpyxl.Workbook()
    sheet = book.active
    sheet["B2"] = "Export of results"
    for row, cells in enumerate([list(CELLS), *zip(*CELLS.values(), strict=True)], 4):
        for column, value in enumerate(cells, 2):
            sheet.cell(row, column, value)
    change(sheet)
    book.save(content := io.BytesIO())
    return content.getvalue()


def suits_calamine(content):
    return sheet_xml.Archive(content).xml_of("Sheet").suits_calamine


@pytest.fixture
def every_sheet_is_large(monkeypatch):
    return lambda: monkeypatch.setattr(sheet_xml, "_LARGE", 0)


def test_both_libraries_give_the_same_table(every_sheet_is_large):
    def change(sheet):
        sheet.row_dimensions[6].hidden = True
        sheet.merge_cells("B7:B8")

    content = workbook(change)
    slow = read(content)
    assert not suits_calamine(content)
    every_sheet_is_large()
    assert suits_calamine(content)
    fast = read(content)
    pd.testing.assert_frame_equal(fast.cells, slow.cells)
    assert (fast.notes, fast.hidden_rows) == (slow.notes, (6,))


def test_an_error_in_a_cell_is_not_read_as_an_empty_one(every_sheet_is_large):
    every_sheet_is_large()
    table = read(workbook(lambda sheet: sheet.cell(5, 3, "#DIV/0!")))
    assert table.cells["real"].iloc[0] == "#DIV/0!"


def test_a_cell_in_the_far_corner_does_not_make_it_hold_the_whole_rectangle(every_sheet_is_large):
    every_sheet_is_large()
    content = workbook(lambda sheet: sheet.cell(1_000_000, 16_000, "x"))
    assert not suits_calamine(content)
    with pytest.raises(tbwiv.InputError, match="columns"):
        read(content)


def test_a_sheet_that_is_cut_short_is_refused(every_sheet_is_large):
    every_sheet_is_large()
    pd.DataFrame(np.ones((50, 3))).to_excel(whole := io.BytesIO())
    with zipfile.ZipFile(whole) as old, zipfile.ZipFile(cut := io.BytesIO(), "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name)[: 2000 if "sheet1" in name else None])
    with pytest.raises(tbwiv.InputError, match="damaged"):
        read(cut.getvalue())
