"""Every format gives the cohort that clean CSV gives."""

import gzip
import io
from dataclasses import replace
from datetime import date
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pyreadstat
import pytest
import rdata

import tbwiv_core as tbwiv
from tbwiv_core.data.reading.formats import r
from tbwiv_core.data.reading.table import Table
from tests.support.studies import shared_file
from tests.support.tables import WRITERS, read

LABELLED = pd.DataFrame(
    {
        "id": [1.0, 1, 2, 3],
        "time": [0.0, 6, 0, 0],
        "marker": [1.234, 2, 3, 4],
        "followup": [7.0, 7, 8, 9],
        "event": [1.0, 1, 0, 1],
        "sex": [1.0, 1, 2, 2],
    }
)
LABELS = {
    "time": {0: "baseline"},
    "event": {0: "alive", 1: "dead"},
    "sex": {1: "male", 2: "female"},
}
ROLES = tbwiv.Columns(id="id", time="time", marker="marker", followup="followup", event="event")


@pytest.mark.parametrize("suffix", WRITERS)
def test_the_format_never_changes_the_cohort(suffix, tmp_path):
    study = tbwiv.simulate(3, n=25, seed=len(suffix))
    table = study.visits.merge(study.subjects).round(3)
    table["id"] = "P-" + table["id"].astype(str)
    table.loc[3, "marker"] = np.nan
    WRITERS[suffix](table, path := tmp_path / f"study.{suffix}")
    cohort = tbwiv.load_cohort(path, study.columns)
    assert cohort.id == tbwiv.load_cohort(table, study.columns).id
    assert sorted(cohort.visits["marker"]) == sorted(table["marker"].dropna())


@pytest.mark.parametrize("suffix", ["xlsx", "parquet", "dta", "sav", "sas7bdat"])
def test_typed_dates_are_dates(suffix, tmp_path):
    table = LABELLED.assign(
        time=[date(2020, 1, 2), date(2020, 2, 1), date(2021, 3, 4), date(2021, 3, 4)],
        followup=[date(2020, 3, 2), date(2020, 3, 2), date(2021, 3, 5), date(2021, 4, 3)],
    )
    WRITERS[suffix](table, path := tmp_path / f"study.{suffix}")
    cohort = tbwiv.load_cohort(path, replace(ROLES, date_unit="days"))
    assert cohort.visits["time"].tolist() == [0, 30, 0, 0]
    assert cohort.subjects["followup"].tolist() == [60, 1, 30]


@pytest.mark.parametrize("write", [pyreadstat.write_dta, pyreadstat.write_sav])
def test_value_labels_name_levels_and_their_codes_still_work(write, tmp_path):
    write(LABELLED, path := tmp_path / "study", variable_value_labels=LABELS)
    cohort = tbwiv.load_cohort(path, replace(ROLES, covariates="sex"))
    assert cohort.hazard_covariates.to_dict("list") == {"sex=male": [1, 0, 0]}
    assert cohort.visits["time"].tolist() == [0, 6, 0, 0]
    assert "the event is 'dead'" in str(cohort.notices[0])
    for value, reference in (("dead", "male"), ("1", "1")):
        roles = replace(ROLES, event_values=value, covariates="sex", references={"sex": reference})
        cohort = tbwiv.load_cohort(path, roles)
        assert cohort.subjects["event"].tolist() == [True, False, True]
        assert list(cohort.hazard_covariates) == ["sex=female"]


def test_a_code_for_no_answer_is_never_taken_for_a_reading(tmp_path):
    table, path = LABELLED.assign(marker=[1.5, 999, 3, 4]), tmp_path / "study.sav"
    pyreadstat.write_sav(table, path, variable_value_labels={"marker": {999: "not done"}})
    with pytest.raises(tbwiv.InputError, match="'not done' in row 3"):
        tbwiv.load_cohort(path, ROLES)
    pyreadstat.write_sav(table, path, missing_ranges={"marker": [999]})
    assert tbwiv.load_cohort(path, ROLES).visits["marker"].tolist() == [1.5, 3, 4]


def test_sas_takes_its_labels_from_the_catalog(tmp_path, monkeypatch):
    """No Python package writes a catalog, so its reader is replaced."""
    pyreadstat.write_sas7bdat(LABELLED, tmp_path / "study", variable_format={"sex": "SEX"})
    (tmp_path / "formats").write_bytes(b"catalog")
    labels = SimpleNamespace(value_labels={"SEX": LABELS["sex"]})
    monkeypatch.setattr(pyreadstat, "read_sas7bcat", lambda file: (None, labels))
    table = tbwiv.read_table(tmp_path / "study", catalog=tmp_path / "formats")
    assert table.text("sex").tolist() == ["male", "male", "female", "female"]


def test_single_precision_reads_as_it_was_typed(tmp_path):
    pd.DataFrame({"y": np.float32([2.1, 1.234])}).to_stata(tmp_path / "y.dta", write_index=False)
    assert tbwiv.read_table(tmp_path / "y.dta").numbers("y").tolist() == [2.1, 1.234]


def test_a_decimal_comma_in_a_note_does_not_turn_typed_numbers_into_thousands(tmp_path):
    table = pd.DataFrame({"y": [1.234, 2.345], "note": ["2,5", "3,5"]})
    table.to_excel(tmp_path / "y.xlsx", index=False)
    for found in (tbwiv.read_table(tmp_path / "y.xlsx"), Table.from_frame(table, "y")):
        assert found.numbers("y").tolist() == [1.234, 2.345]


def workbook(**sheets):
    with pd.ExcelWriter(content := io.BytesIO()) as book:
        for name, table in sheets.items():
            table.to_excel(book, sheet_name=name, index=False, startrow=2, startcol=1)
            book.sheets[name]["A1"] = None if table.empty else "A title"
    return content.getvalue()


def test_a_sheet_is_chosen_by_name_or_by_its_columns_and_never_in_silence():
    content = workbook(blank=pd.DataFrame(), old=LABELLED[["id", "sex", "time"]], new=LABELLED)
    with pytest.raises(tbwiv.InputError, match="several tables: 'old', 'new'"):
        read(content, wanted=["id"])
    with pytest.raises(tbwiv.InputError, match="no sheet or table 'New', only 'old', 'new'"):
        read(content, sheet="New")
    assert "marker" not in read(content, sheet="old").columns
    table = read(content, wanted=["marker"])
    assert table.numbers("marker").to_dict() == {4: 1.234, 5: 2, 6: 3, 7: 4}
    assert "'new' has the columns and was read" in table.notes[0]


def test_r_classes_keep_their_meaning():
    days = r._CLASSES["Date"](np.array([1.0, np.nan]), {})
    assert days.astype("datetime64[D]").tolist() == [date(1970, 1, 2), None]
    assert r._CLASSES["integer64"](np.array([2**60 + 1]).view(float), {})[0] == 2**60 + 1
    labels = pd.Series([1.0, 2.0], ["male", "female"]).to_xarray()
    values = r._CLASSES["haven_labelled"](np.array([2.0, 1.0, np.nan]), {"labels": labels})
    table = r._table(pd.DataFrame({"sex": values}), "study.rds")
    assert table.text("sex").fillna("").tolist() == ["female", "male", ""]


def test_an_r_file_with_no_data_frame_is_refused(tmp_path):
    rdata.write_rds(tmp_path / "x.rds", np.arange(3.0))
    with pytest.raises(tbwiv.InputError, match="no data frame"):
        tbwiv.read_table(tmp_path / "x.rds")


def test_prothro_is_the_same_from_r_as_from_csv():
    roles = tbwiv.Columns(
        id="id", time="time", marker="pro", followup="Time", event="death", covariates="treat"
    )
    from_r, from_csv = (
        tbwiv.load_cohort(shared_file(f"data/prothro.{suffix}"), roles) for suffix in ("rda", "csv")
    )
    assert from_r.counts == {"subjects": 488, "visits": 2968, "events": 292}
    assert from_r.id == from_csv.id


@pytest.mark.parametrize("suffix", WRITERS)
def test_a_cut_file_is_read_or_refused(suffix, tmp_path):
    WRITERS[suffix](LABELLED, path := tmp_path / f"study.{suffix}")
    content, rng = path.read_bytes(), np.random.default_rng(0)
    for length in rng.integers(0, len(content), 6):
        try:
            assert read(content[:length]).columns
        except tbwiv.InputError as error:
            assert "study.csv" in str(error)


def test_packing_twice_is_refused():
    with pytest.raises(tbwiv.InputError, match="compressed twice"):
        read(gzip.compress(gzip.compress(b"id,y\n1,2\n")))
