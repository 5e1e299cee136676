"""Which sheets of a workbook hold the visits and the subjects."""

from collections.abc import Mapping

from tbwiv_core.data.reading.table import Table
from tbwiv_core.data.study.guess import id_column

_LEAST_SHARED = 0.5  # of the ids in the sheet that has fewer


def likely_sheets(tables: Mapping[str, Table]) -> tuple[str, str | None]:
    """Return the names of the sheet of visits, and of the sheet of subjects or None.

    The visits are the longest. The subjects share their ids, in the fewest rows each.
    """
    visits = max(tables, key=lambda name: tables[name].cells.shape)
    id = id_column(tables[visits])
    visit_ids = _ids(tables[visits], id)
    ranks = {}
    for name, table in tables.items():
        ids = _ids(table, id_column(table, id))
        shared = len(ids & visit_ids)
        if name != visits and shared > _LEAST_SHARED * min(len(ids), len(visit_ids)):
            ranks[name] = len(table.cells) / len(ids), -shared, -len(table.columns)
    return visits, min(ranks, key=ranks.__getitem__, default=None)


def _ids(table: Table, column: str) -> set[str]:
    return {id.lstrip("0") for id in table.values(column)}
