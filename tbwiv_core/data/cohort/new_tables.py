"""The tables that a forecast needs, found in a file that is laid out like the fitted study's."""

from tbwiv_core.common.errors import Question
from tbwiv_core.data.reading.formats.file import File
from tbwiv_core.data.reading.read import readable_sheets, sheets_in, table_in, with_sheet_name
from tbwiv_core.data.reading.table import Table
from tbwiv_core.data.roles.columns import Columns


def subject_columns(columns: Columns) -> list[str]:
    """Return the columns with one value a subject. Either table may hold them."""
    names = [columns.start, *columns.all_covariates, columns.strata, columns.centre, columns.entry]
    return list(dict.fromkeys(filter(None, names)))


def visits_in(file: File, columns: Columns) -> Table:
    """Return the file's table of visits, which is told by its columns."""
    try:
        return table_in(file, wanted=columns.reading_columns)
    except Question:  # a wide table need not have every visit's column
        return table_in(file, wanted=[columns.id])


def subjects_in(file: File, visits: Table, columns: Columns) -> Table | None:
    """Return the one other sheet that has ids and most of the columns that the visits lack."""
    lacking = set(subject_columns(columns)) - set(visits.columns)
    if not lacking:
        return None
    sheets = sheets_in(file)
    if len(sheets) < 2:
        return None
    tables = {
        name: table
        for name, table in readable_sheets(sheets)
        if {columns.id, columns.outcomes_id} & set(table.columns) and lacking & set(table.columns)
    }
    supplied = {name: len(lacking & set(table.columns)) for name, table in tables.items()}
    best = [name for name, count in supplied.items() if count == max(supplied.values())]
    if len(best) > 1:
        raise Question(
            f"In {file.name}, both {best[0]!r} and {best[1]!r} could be the subjects' table. "
            "Give that table apart.",
            "subjects_sheet",
        )
    return with_sheet_name(tables[best[0]], file, best[0]) if best else None
