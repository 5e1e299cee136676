"""Input past a limit is refused by a real process that has little memory to spare."""

import gzip
import io
import subprocess
import sys
import zipfile

import pandas as pd
import pyarrow
import pyarrow.parquet
import pytest

import tbwiv_core as tbwiv
from tbwiv_core.data import limits
from tbwiv_core.engines import memory
from tests.support.tables import load

pytest.importorskip("resource", reason="memory is capped through POSIX limits")

HEADER = b"id,time,marker,followup,event\n"
CAPPED_CHECK = """
import resource, sys, psutil
from tbwiv_core.cli import main
cap = psutil.Process().memory_info().data + 2**30
resource.setrlimit(resource.RLIMIT_DATA, (cap, cap))
roles = [f"--{role}={role}" for role in ("id", "time", "marker", "followup", "event")]
for path in sys.argv[1:]:
    try:
        main(["check", path, *roles])
    except SystemExit as exit:
        print(exit.code)
"""


def huge_file(file):
    file.truncate(limits.MOST_BYTES + 1)


def many_rows(file):
    file.write(HEADER + b"1,0,1,2,1\n" * (limits.MOST_ROWS + 1))


def many_columns(file):
    file.write((b"x," * limits.MOST_COLUMNS + b"x\n") * 2)


def many_subjects(file):
    file.write(HEADER + b"".join(b"%d,0,1,2,1\n" % id for id in range(limits.MOST_SUBJECTS + 1)))


def packed_text(file):
    file.write(gzip.compress(b"0" * 2**24) * 200)


def edited_workbook(file, edits):
    pd.DataFrame({"id": ["a"]}).to_excel(book := io.BytesIO(), index=False)
    with zipfile.ZipFile(book) as old, zipfile.ZipFile(file, "w", 8, compresslevel=1) as new:
        for name in old.namelist():
            new.writestr(name, edits.get(name, bytes)(old.read(name)))


def packed_workbook(file):
    edited_workbook(file, {"xl/worksheets/sheet1.xml": lambda xml: xml + b" " * limits.MOST_BYTES})


def sparse_workbook(file):
    rows = b"".join(b'<row r="%d"><c r="XFD%d"><v>1</v></c></row>' % (n, n) for n in range(3, 9999))
    sheet = {"xl/worksheets/sheet1.xml": lambda xml: xml.replace(b"</sheetD", rows + b"</sheetD")}
    edited_workbook(file, sheet)


def repeated_text(file):
    cells = pyarrow.DictionaryArray.from_arrays([0] * 100_000, ["x" * 100_000])
    pyarrow.parquet.write_table(pyarrow.table({"id": cells}), file, store_schema=False)


def test_each_limit_is_named_within_a_gigabyte(tmp_path):
    cases = {
        huge_file: "is more than the limit of 200 MB",
        many_rows: "limit of 2,000,000 rows",
        many_columns: "limit of 2,000 columns",
        many_subjects: "limit of 100,000 subjects",
        packed_text: "unpacks to more than the limit of 200 MB",
        packed_workbook: "unpacks to more than the limit of 200 MB",
        sparse_workbook: "limit of 2,000 columns",
        repeated_text: "unpacks to more than the limit of 200 MB",
    }
    for write in cases:
        with (tmp_path / write.__name__).open("wb") as file:
            write(file)
    paths = [tmp_path / write.__name__ for write in cases]
    run = subprocess.run(
        [sys.executable, "-c", CAPPED_CHECK, *paths], capture_output=True, text=True, timeout=120
    )
    assert run.stdout.split() == ["2"] * len(cases), run.stderr
    for line, (write, message) in zip(run.stderr.splitlines(), cases.items(), strict=True):
        assert write.__name__ in line
        assert message in line


def test_a_covariate_has_a_limited_number_of_levels():
    rows = (f"{id},0,{id},1,1,site {id}" for id in range(limits.MOST_LEVELS + 1))
    with pytest.raises(tbwiv.InputError, match=r"21 levels.*the limit is 20"):
        load("|".join(["id,t,y,end,event,site", *rows]), None, covariates="site")


def test_a_fit_that_cannot_fit_in_memory_is_refused_before_it_samples(small_cohort, monkeypatch):
    monkeypatch.setattr(memory, "memory_limit", lambda: 2e9)
    sampling = tbwiv.Sampling(chains=16, draws=100_000)
    assert "may need 7.8 GB" in memory.memory_warning(small_cohort, sampling).fact
    with pytest.raises(tbwiv.InputError, match=r"about 7.8 GB of memory.*allows 2.0 GB"):
        tbwiv.fit(small_cohort, sampling=sampling)
