"""Tables and column roles to a Cohort."""

from dataclasses import replace

import pandas as pd

from tbwiv_core.data.clock import Clock, Column, clock_for
from tbwiv_core.data.cohort import Cohort, Notice
from tbwiv_core.data.columns import Columns, VisitColumns
from tbwiv_core.data.covariates import (
    baseline_values,
    encode,
    first_recorded,
    late_records,
    levels_in,
    lookalike_levels,
)
from tbwiv_core.data.exclusions import Exclusions, natural_order
from tbwiv_core.data.outcome import read_outcomes
from tbwiv_core.data.read import Source, as_table
from tbwiv_core.data.table import Table
from tbwiv_core.data.visits import subject_ids, time_column, visit_rows
from tbwiv_core.errors import InputError
from tbwiv_core.text import counted


def load_cohort(visits: Source, columns: Columns, *, subjects: Source | None = None) -> Cohort:
    """Read and check a study, from paths, data frames or the results of ``read_table``.

    Without ``subjects``, the visits table holds the outcome too.
    """
    _check_distinct_roles(columns, one_table=subjects is None)
    own = columns.outcome_columns
    table = as_table(visits, "visits", columns.reading_columns + own * (subjects is None))
    ids = {table: subject_ids(table, columns.id)}
    if subjects is not None:
        id = columns.subject_id or columns.id
        other = replace(as_table(subjects, "subjects", [id, *own]))  # a key of its own
        ids[other] = subject_ids(other, id)

    exclusions, covariates, recorded, clock = _read(ids, columns)
    exclusions.drop_incomplete_visits(columns, clock)
    exclusions.drop_incomplete_subjects(columns, covariates)
    origin = exclusions.drop_outside_followup(columns)

    kept = pd.Index(sorted(exclusions.subjects.index, key=natural_order))
    outcomes = exclusions.subjects.loc[kept, ["entry", "followup", "event"]].astype({"event": bool})
    if not outcomes["event"].any():
        raise InputError(
            f"There are no events among the {counted(len(kept), 'subject')}: column "
            f"{columns.event!r} marks everyone as censored. Check the column and its event values."
        )
    references = {
        name: column_of(ids, name).table.label_for(name, str(level))
        for name, level in columns.references.items()
    }
    first_visit = exclusions.visits.groupby("id")["time"].min()[kept]
    late, of_late = late_records(recorded, first_visit.clip(lower=outcomes["entry"]))
    return Cohort(
        outcomes.rename_axis("id").reset_index(),
        _varying(numbered_visits(exclusions.visits, kept), columns.marker),
        *encode(covariates.loc[kept], replace(columns, references=references)),
        origin=origin,
        columns=replace(columns, date_unit=clock.unit, date_order=clock.order),
        notices=(*exclusions.notices, *of_late, *lookalike_levels(covariates.loc[kept])),
        levels=levels_in(covariates.loc[kept], references),
        recorded_late=late,
    )


def load_visits(visits: Source, columns: VisitColumns) -> tuple[pd.DataFrame, list[Notice]]:
    """The visits alone, shaped as in a Cohort, for work that needs no outcome."""
    table = as_table(visits, "visits", columns.reading_columns)
    ids = subject_ids(table, columns.id)
    start = Column(table, columns.start, ids) if columns.start else None
    clock = clock_for(columns, time_column(table, columns, ids), [], start)
    rows, notices = visit_rows(table, columns, ids, clock)
    exclusions = Exclusions(rows, notices=[*map(Notice, table.notes), *clock.notices, *notices])
    exclusions.drop_incomplete_visits(columns, clock)
    kept = pd.Index(sorted(exclusions.visits["id"].unique(), key=natural_order))
    return _varying(numbered_visits(exclusions.visits, kept), columns.marker), exclusions.notices


def _read(
    ids: dict[Table, pd.Series], columns: Columns
) -> tuple[Exclusions, pd.DataFrame, pd.DataFrame, Clock]:
    """``ids`` has the visits table first, and last the table that holds the outcome.

    The two frames hold each covariate's baseline value, and when it was recorded if that is known.
    """
    visits, subjects = next(iter(ids)), next(reversed(ids))
    timed = {
        role: Column(subjects, name, ids[subjects])
        for role, name in (("followup", columns.followup), ("entry", columns.entry))
        if name is not None
    }
    start = column_of(ids, columns.start) if columns.start else None
    clock = clock_for(columns, time_column(visits, columns, ids[visits]), [*timed.values()], start)
    rows, of_visits = visit_rows(visits, columns, ids[visits], clock)
    notices = [Notice(note) for table in ids for note in table.notes]
    notices += [*clock.notices, *of_visits]
    if subjects is not visits and len(nameless := ids[subjects].index[ids[subjects].isna()]):
        cases = tuple(f"row {row}" for row in nameless)
        notices.append(Notice("no id in the subjects table", len(cases), cases=cases))

    times = {} if columns.wide else {visits: rows["time"]}
    event = Column(subjects, columns.event, ids[subjects])
    outcomes, notes = read_outcomes(event, columns.event_values, timed, clock, times.get(subjects))
    covariates, recorded = (pd.DataFrame(index=outcomes.index) for _ in range(2))
    for name in columns.all_covariates:
        column, categorical = column_of(ids, name), name in columns.references or None
        when = times.get(column.table)
        covariates[name], more = baseline_values(column, when, categorical=categorical)
        notes += more
        if when is not None:
            recorded[name] = first_recorded(column, when, categorical=categorical)
    return Exclusions(rows, outcomes, notices + notes), covariates, recorded, clock


def column_of(ids: dict[Table, pd.Series], name: str) -> Column:
    """From the subjects table if it is there, or else from the visits table."""
    tables = list(reversed(ids))
    table = next((table for table in tables if name in table.columns), tables[0])
    return Column(table, name, ids[table])


def _check_distinct_roles(columns: Columns, *, one_table: bool) -> None:
    of_visits, of_subjects = columns.reading_columns, columns.outcome_columns
    for names in [of_visits + of_subjects] if one_table else [of_visits, of_subjects]:
        if twice := [name for name in names if names.count(name) > 1]:
            raise InputError(f"Column {twice[0]!r} has two roles. Choose one column for each.")


def numbered_visits(visits: pd.DataFrame, ids: pd.Index) -> pd.DataFrame:
    order = ["subject", "time", "marker"]
    numbered = visits.assign(subject=ids.get_indexer(pd.Index(visits["id"])))
    return numbered[order].sort_values(order, ignore_index=True)


def _varying(visits: pd.DataFrame, marker: str) -> pd.DataFrame:
    if visits["marker"].nunique() == 1:
        raise InputError(f"The marker {marker!r} is constant, so there is nothing to model.")
    return visits
