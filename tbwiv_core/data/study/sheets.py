"""Which sheets of a workbook hold the visits and the subjects."""

from collections.abc import Mapping

from tbwiv_core.data.reading.table import Table
from tbwiv_core.data.study.guess import id_column

_LEAST_SHARED = 0.5  # of the ids in the sheet that has fewer


def likely_sheets(tables: Mapping[str, Table]) -> tuple[str, str | None]:
    """The visits are the longest. The subjects share their ids, in about a row each."""
    visits = max(tables, key=lambda name: tables[name].cells.shape)
    id = id_column(tables[visits])
    ids, rows_each = _ids(tables[visits], id), {}
    for name, table in tables.items():
        own = _ids(table, id_column(table, id))
        if name != visits and len(own & ids) > _LEAST_SHARED * min(len(own), len(ids)):
            rows_each[name] = len(table.cells) / len(own), -len(own & ids), -len(table.columns)
    return visits, min(rows_each, key=rows_each.__getitem__, default=None)


def _ids(table: Table, column: str) -> set[str]:
    return {id.lstrip("0") for id in table.values(column)}
