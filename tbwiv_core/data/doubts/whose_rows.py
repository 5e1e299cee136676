"""Doubts about which rows count and whose they are: sites, imputations, blank ids, filters."""

import re

import pandas as pd

from tbwiv_core.common.codes import Doubt
from tbwiv_core.common.notices import Notice, Remedy, present
from tbwiv_core.common.text import a_few, counted
from tbwiv_core.data.cases import row_cases
from tbwiv_core.data.reading.periods import PERIODS
from tbwiv_core.data.reading.table import Sources, Table, words_of
from tbwiv_core.data.remedies import Choice, row_choice_remedies
from tbwiv_core.data.roles.columns import Columns, VisitColumns
from tbwiv_core.data.roles.rows import Condition

_IMPUTATION = r"imp|(?:imp|imput|imputed|imputation)(?: ?(?:n|no|nr|num|number|id|set))?|mi m|mj"
_SITE = r"\b(?:site|cent(?:er|re)|hosp(?:ital)?|clinic|cohort|study|trial|country|practice|ward)"
_MOST_SITES = 500
_LEAST_BLANK = 0.1  # of the rows


def is_imputation(column: str) -> bool:
    """Return whether mice, SAS, SPSS or Stata gives this name to an imputation's number."""
    return bool(re.fullmatch(_IMPUTATION, words_of(column)))


def refuse_imputations(table: Table, ids: pd.Series, times: str | None, option: str) -> None:
    """Ask for one imputation, if the rows hold the same subjects' data several times over.

    ``times`` names any column of visits' times, and ``option`` the field of Columns for the remedy.
    """
    for name in filter(is_imputation, table.columns):
        values = table.values(name)
        if len(values) < 2:
            continue
        keys = [ids, table.text(times)] if times in table.columns else [ids]
        if (table.text(name).groupby(keys).nunique() > 1).mean() > 0.5:
            # Number 0 is the data before imputing, so it is offered last.
            completed = sorted(values, key=lambda value: (value == "0", len(value), value))
            raise Choice(
                f"Column {name!r} of {table.name} numbers {len(values)} stacked imputations of the "
                "same subjects, which would each be counted. Choose one imputation. Its intervals "
                "will leave out the uncertainty of imputing.",
                row_choice_remedies(option, name, completed),
            )


def refuse_shared_ids(tables: Sources, ids: list[pd.Series], columns: Columns) -> None:
    """Refuse ids that sites have numbered alike, so that one id has an outcome at each site."""
    if columns.id_within:
        return
    outcomes, outcome_ids = tables[-1], ids[-1]
    ends = [name for name in columns.followups_in(outcomes.columns) if name in outcomes.columns]
    for site in _possible_sites(tables, columns):
        sites = outcomes.labels(site)
        shared = int((sites.groupby(outcome_ids).nunique() > 1).sum())
        if not (ends and shared):
            continue
        # Column 0 is the id, column 1 is the site, and the rest are the ends of follow-up.
        rows = pd.concat([outcome_ids, sites, *map(outcomes.text, ends)], axis=1, ignore_index=True)
        rows = rows.dropna(subset=[0, 1]).dropna(subset=list(rows.columns[2:]), how="all")
        subjects = len(rows.drop_duplicates([0, 1]))
        has_one_outcome_each = len(rows.drop_duplicates()) == subjects
        outcomes_by_id_alone = len(rows.drop(columns=1).drop_duplicates())
        if has_one_outcome_each and outcomes_by_id_alone > rows[0].nunique():
            label = f"Ids are unique only within {site} ({counted(subjects, 'subject')})"
            raise Choice(
                f"Of the ids, {shared:,} are used at more than one {site!r} "
                f"({a_few(outcomes.values(site))}), with different outcomes. They seem to be "
                "different patients, whose readings must not be mixed.",
                [Remedy(label, "id_within", site)],
            )


def _possible_sites(tables: Sources, columns: Columns) -> list[str]:
    """Return the columns that every table has, and that may name a site and not an endpoint.

    One whose single value is chosen in every table mixes nobody up.
    """
    visits, outcomes = tables[0], tables[-1]
    sites = []
    for name in outcomes.columns:
        is_taken = name in (columns.id, columns.outcomes_id, *columns.reading_columns)
        if is_taken or name in columns.outcome_columns or name not in visits.columns:
            continue
        is_named = bool(re.search(_SITE, words_of(name)))
        is_shared_text = len(tables) > 1 and not outcomes.is_numeric(name)
        if not (is_named or is_shared_text) or not 1 < len(outcomes.values(name)) <= _MOST_SITES:
            continue
        if set(visits.values(name)) <= set(outcomes.values(name)):
            sites.append(name)
    return [name for name in sites if not _is_chosen_everywhere(name, tables, columns)]


def _is_chosen_everywhere(name: str, tables: Sources, columns: Columns) -> bool:
    """Return whether every table's rows are chosen by a condition on this column."""
    choices = [columns.where, columns.subjects_where]
    if len(tables) == 1:
        choices = [columns.where + columns.subjects_where]
    return all(
        any(Condition.parse(text, table.columns).column == name for text in conditions)
        for table, conditions in zip(tables, choices, strict=True)
    )


def layout_doubts(tables: Sources, roles: VisitColumns) -> list[Notice]:
    """Return the doubts that an option of ``roles/layout.py`` would settle."""
    ids = roles.id, getattr(roles, "outcomes_id", roles.id)
    hidden = (_hidden_row_doubt(table, id) for table, id in zip(tables, ids, strict=False))
    return present(blank_id_doubt(tables[0], roles.id), *hidden, _stata_period_doubt(tables, roles))


def blank_id_doubt(table: Table, id: str) -> Notice | None:
    """Offer to fill the blank ids, if many are blank and each id is written only once."""
    ids = table.text(id)
    is_blank = ids.isna() & ids.ffill().notna()
    if is_blank.mean() < _LEAST_BLANK or ids.dropna().duplicated().mean() > _LEAST_BLANK:
        return None
    rows = counted(is_blank.sum(), "row")
    owners = ids.ffill()[is_blank].nunique()
    label = f"Fill each blank id from the row above ({rows}, to {counted(owners, 'subject')})"
    return Notice(
        Doubt.BLANK_IDS,
        f"In {table.name}, the id is blank in {rows}, below a row that has one. It may be written "
        "only on each subject's first row.",
        "If so, fill the ids down.",
        (Remedy(label, "fill_ids", True),),
    )


def _hidden_row_doubt(table: Table, id: str) -> Notice | None:
    """Warn that a workbook's hidden rows were read, and offer to leave them out."""
    if not table.hidden_rows:
        return None
    ids = table.text(id)
    is_hidden = table.cells.index.isin(table.hidden_rows)
    subjects = ids.nunique() - ids[~is_hidden].nunique()
    what = counted(len(table.hidden_rows), "row")
    if subjects:
        what += f", with all of {counted(subjects, 'subject')}"
    return Notice(
        Doubt.HIDDEN_ROWS,
        f"A filter or a setting hides {what}, in {table.name}. They were read like the rest",
        remedies=(Remedy(f"Leave out the hidden {what}", "skip_hidden", True),),
        cases=row_cases(table.hidden_rows),
    )


def _stata_period_doubt(tables: Sources, roles: VisitColumns) -> Notice | None:
    """Warn if the visits' times are Stata's periods since 1960, read as plain numbers."""
    period = tables[0].periods.get(roles.time)
    if not period or getattr(roles, "has_entry", False):
        return None
    unused = [name for name in tables[-1].periods if name not in roles.used_columns]
    remedies = [Remedy(f"Count time from {name}", "start", name) for name in unused[:3]]
    remedies.append(Remedy("Count time from each subject's first visit", "date_unit", "years"))
    return Notice(
        Doubt.PERIODS_AS_NUMBERS,
        f"Column {roles.time!r} holds Stata's {PERIODS[period]} since 1960, which were taken as "
        "plain times. So everyone counts as at risk from 1960.",
        remedies=tuple(remedies),
    )
