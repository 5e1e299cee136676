"""The rows of a study's tables that a question uses, with each row's subject."""

from dataclasses import replace

import pandas as pd

from tbwiv_core.common.codes import Exclusion
from tbwiv_core.common.notices import Notice
from tbwiv_core.data.cases import row_cases
from tbwiv_core.data.doubts import whose_rows
from tbwiv_core.data.outcome import undated
from tbwiv_core.data.reading.read import Source, as_table
from tbwiv_core.data.reading.table import Sources
from tbwiv_core.data.roles.columns import Columns
from tbwiv_core.data.roles.ids import matched_ids
from tbwiv_core.data.roles.layout import laid_out
from tbwiv_core.data.roles.missing import check_codes
from tbwiv_core.data.roles.selection import Selection, select


def select_sources(
    visits: Source, subjects: Source | None, columns: Columns
) -> tuple[list[Selection], Selection | None, list[Notice]]:
    """Return the chosen visits and then any subjects' rows, a further selection, and notices.

    The further one has every row of a lone table from which visits are chosen, since the other
    rows may hold the outcome. Otherwise it is None.
    """
    tables = _read_tables(visits, subjects, columns)
    check_codes(columns.missing, tables)
    id_columns = zip(tables, (columns.id, columns.outcomes_id), strict=False)
    ids, id_notices = matched_ids([table.labels(name) for table, name in id_columns])
    used = [*columns.used_columns, *columns.followups_in(tables[-1].columns)]
    choices = [columns.where, columns.subjects_where]
    if subjects is None:
        choices = [columns.where + columns.subjects_where]
    sources = [
        select(table, row_ids, conditions, columns, used)
        for table, row_ids, conditions in zip(tables, ids, choices, strict=True)
    ]
    whose_rows.refuse_imputations(sources[0].table, sources[0].ids, columns.time, "where")
    if subjects is not None:
        whose_rows.refuse_imputations(sources[1].table, sources[1].ids, None, "subjects_where")
    whose_rows.refuse_shared_ids(tables, ids, columns)

    notices = [notice for source in sources for notice in source.notices] + id_notices
    notices += whose_rows.layout_doubts(tables, columns)
    sources[-1] = undated.without_undated(sources[-1], columns)
    notices += undated.declared_word_notices(tables[-1], sources[-1], columns)
    if subjects is not None:
        return sources, None, notices + _missing_id_notices(sources[1])
    all_rows = Selection(tables[0], ids[0], sources[0].unchosen, []) if columns.where else None
    return sources, all_rows, notices


def count_never_chosen(sources: list[Selection]) -> int:
    """Count the subjects with no chosen row. One with some in only one table is an exclusion."""
    unchosen = sources[0].unchosen.union(sources[-1].unchosen)
    for source in sources:
        unchosen = unchosen.difference(pd.Index(source.ids.dropna().unique()))
    return len(unchosen)


def _read_tables(visits: Source, subjects: Source | None, columns: Columns) -> Sources:
    """Return the visits and any subjects table, laid out as the roles say."""
    # A follow-up such as "A,B" may be two columns, so a sheet is not looked for by that name.
    outcome_columns = [
        name for name in columns.outcome_columns if "," not in name or name != columns.followup
    ]
    if subjects is None:
        table = as_table(visits, "visits", columns.reading_columns + outcome_columns)
        return laid_out((table,), vars(columns))
    tables = (
        as_table(visits, "visits", columns.reading_columns),
        as_table(subjects, "subjects", [columns.outcomes_id, *outcome_columns]),
    )
    table, outcomes = laid_out(tables, vars(columns))
    return table, replace(outcomes)  # a copy, so that one table given twice is still two


def _missing_id_notices(subjects: Selection) -> list[Notice]:
    """Return the exclusion of the subjects table's rows that have no id, if there are any."""
    rows = subjects.ids.index[subjects.ids.isna()]
    if rows.empty:
        return []
    fact = "no id in the subjects table"
    return [Notice(Exclusion.INCOMPLETE, fact, subjects=len(rows), cases=row_cases(rows))]
