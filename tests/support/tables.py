"""Small tables, written in the tests."""

import pyreadstat
import rdata

from tbwiv_core import Columns, load_cohort
from tbwiv_core.data.reading.formats.file import File
from tbwiv_core.data.reading.read import table_in

VISITS = "id,t,y|a,0,1|a,1,2|b,0,3|b,2,5|c,0,4"
SUBJECTS = "id,end,event,x,arm|a,2,1,1.5,low|b,2,0,2.5,high|c,3,1,0.5,mid"

WRITERS = {
    "csv": lambda table, path: table.to_csv(path, index=False, sep=";", decimal=","),
    "txt": lambda table, path: table.to_csv(path, index=False, sep=" ", na_rep="NA"),
    "tsv.gz": lambda table, path: table.to_csv(path, index=False, sep="\t", encoding="utf-16"),
    "xlsx": lambda table, path: table.to_excel(path, index=False),
    "parquet": lambda table, path: table.set_index("id").to_parquet(path),
    "dta": pyreadstat.write_dta,
    "old.dta": lambda table, path: table.to_stata(path, version=114, write_index=False),
    "sav": pyreadstat.write_sav,
    "sas7bdat": pyreadstat.write_sas7bdat,
    "xpt": pyreadstat.write_xport,
    "rds": lambda table, path: rdata.write_rds(path, for_r(table)),
    "rda": lambda table, path: rdata.write_rda(path, {"study": for_r(table)}, compression="xz"),
}


def for_r(table):
    return table.astype(dict.fromkeys(table.select_dtypes("str"), "category"))


def read(content, name="study.csv", **options):
    return table_in(File(name, content), **options)


def load(visits=VISITS, subjects=SUBJECTS, **roles):
    """From tables written with | between their rows."""
    tables = [text and read(text.replace("|", "\n").encode()) for text in (visits, subjects)]
    usual = {"id": "id", "time": "t", "marker": "y", "followup": "end", "event": "event"}
    return load_cohort(tables[0], Columns(**usual | roles), subjects=tables[1])
