"""New subjects, read the way that a fitted study was, as they stood at a landmark."""

from dataclasses import replace

import pandas as pd

from tbwiv_core.common.codes import Exclusion, Note
from tbwiv_core.common.errors import InputError
from tbwiv_core.common.notices import Notice
from tbwiv_core.common.text import a_few
from tbwiv_core.data.cohort import strata
from tbwiv_core.data.cohort.assemble import numbered_visits
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.data.cohort.covariates import baseline_values, encode_as, is_categorical
from tbwiv_core.data.cohort.exclusions import Exclusions, natural_order
from tbwiv_core.data.cohort.varying import Records
from tbwiv_core.data.doubts import mixtures
from tbwiv_core.data.reading.read import Source, as_table
from tbwiv_core.data.reading.table import Table
from tbwiv_core.data.roles.clock import Column, clock_for
from tbwiv_core.data.roles.columns import Columns
from tbwiv_core.data.roles.ids import matched
from tbwiv_core.data.roles.rows import Condition
from tbwiv_core.data.roles.selection import Selection, column_of, select
from tbwiv_core.data.roles.visits import time_column, visit_rows


def load_new_subjects(
    study: Cohort, visits: Source, landmark: float, *, subjects: Source | None = None
) -> Cohort:
    """Everyone is taken to be free of the event at the landmark. No outcome is read."""
    table = as_table(visits, "visits", [study.columns.id])
    columns = _roles_in(table, study.columns)
    sources, notices = _select(table, subjects, columns)
    exclusions, times = _read(sources, columns, notices)
    if (window_end := columns.exposure_until) is not None:
        exclusions.drop_after_window(window_end)
    exclusions.drop_unseen_by(landmark, study.domain[0])
    values = pd.DataFrame(index=exclusions.subjects.index)
    for name in columns.all_covariates:
        column = column_of(sources, name)
        own_times = times if column.table is sources[0].table else None
        if own_times is not None:
            column = replace(column, ids=column.ids.where(own_times <= landmark))
        values[name], notes = baseline_values(
            column, own_times, categorical=is_categorical(study, name)
        )
        exclusions.notices += notes
    kinds = {name: is_categorical(study, name) for name in columns.varying_covariates}
    records = Records.read(sources[0], times, kinds).until(
        pd.Series(landmark, values.index).clip(upper=window_end)
    )
    groups = strata.read_strata(sources, columns.strata, values.index)
    _settle_entry(exclusions, study, landmark)
    needed = pd.concat([values, groups, records.first.reindex(values.index)], axis=1)
    exclusions.drop_incomplete_subjects(columns, needed)

    kept = pd.Index(sorted(exclusions.subjects.index, key=natural_order))
    outcomes = exclusions.subjects.loc[kept].assign(
        followup=landmark, event=False, **strata.numbered(groups.loc[kept], study.strata)
    )
    tables = {name: column_of(sources, name).table for name in values.columns}
    terms, notes = encode_as(study, values.loc[kept], tables)
    changes = records.changes(kept)
    varying = encode_as(study, changes, dict.fromkeys(kinds, sources[0].table))[0]
    return replace(
        study,
        subjects=outcomes.rename_axis("id").reset_index(),
        visits=numbered_visits(exclusions.visits, kept),
        marker_covariates=terms[study.marker_covariates.columns],
        hazard_covariates=terms[study.hazard_covariates.columns],
        notices=(*exclusions.notices, *notes),
        recorded_late={},
        varying=varying.set_axis(changes.index),
    )


def _roles_in(table: Table, columns: Columns) -> Columns:
    """A wide study's new subjects may come long, or with only some of the visits' columns."""
    if not columns.wide or {columns.time, columns.marker} <= set(table.columns):
        return replace(columns, wide={})
    present = {name: time for name, time in columns.wide.items() if name in table.columns}
    return replace(columns, wide=present or columns.wide)


def _select(
    table: Table, subjects: Source | None, columns: Columns
) -> tuple[list[Selection], list[Notice]]:
    """The study's choice of visits holds, as far as the new table has its columns."""
    tables, labels = [table], [table.labels(columns.id)]
    if subjects is not None:
        tables.append(other := replace(as_table(subjects, "subjects")))  # never `table` itself
        id = columns.subject_id if columns.subject_id in other.columns else None
        labels.append(other.labels(id or columns.id))
    ids, notices = matched(labels)
    names = table.columns
    where = [text for text in columns.where if Condition.parse(text, names).column in names]
    sources = [
        select(each, own, conditions, columns, columns.used_columns)
        for each, own, conditions in zip(tables, ids, (where, ()), strict=False)
    ]
    notices += mixtures.mixed_readings(sources[0], columns, columns.used_columns)
    return sources, [notice for source in sources for notice in source.notices] + notices


def _read(
    sources: list[Selection], columns: Columns, notes: list[Notice]
) -> tuple[Exclusions, pd.Series | None]:
    """The usable visits, each subject's entry if it is given, and the time of each row."""
    table, ids = sources[0].table, sources[0].ids
    present = {name for each in sources for name in each.table.columns}
    visit = time_column(table, columns, ids)
    entries = [column_of(sources, name) for name in [columns.entry] if name and name in present]
    timed: list[Column] = [visit, *entries] if visit else entries
    if not any(column.holds_dates for column in timed):  # they are on the study's scale already
        unit = columns.date_unit if any(column.holds_elapsed for column in timed) else None
        columns = replace(columns, start=None, date_unit=unit)
    elif columns.date_unit is None:
        raise InputError(f"{table.name} has dates, but the fitted study's times were numbers.")
    start = column_of(sources, columns.start) if columns.start else None
    clock = clock_for(columns, visit, entries, start)
    rows, notices = visit_rows(table, columns, ids, clock)

    everyone = pd.Index(pd.concat(each.ids for each in sources).dropna().unique())
    exclusions = Exclusions(rows, pd.DataFrame(index=everyone), [*notes, *clock.notices, *notices])
    for entry in entries:
        by_subject = clock.times(entry).groupby(entry.ids)
        if (varies := by_subject.nunique() > 1).any():
            raise InputError(f"{entry.name!r} varies for subject {a_few(varies.index[varies])}.")
        exclusions.subjects["entry"] = by_subject.first()
    exclusions.drop_incomplete_visits(columns, clock)
    return exclusions, None if columns.wide else rows["time"]


def _settle_entry(exclusions: Exclusions, study: Cohort, landmark: float) -> None:
    """Survival from entry to the landmark is evidence too, so entry matters."""
    if study.columns.first_visit_entry:
        exclusions.subjects["entry"] = exclusions.first_visits
    elif study.columns.entry is None:
        exclusions.subjects["entry"] = study.origin
    elif "entry" not in exclusions.subjects:
        exclusions.subjects["entry"] = exclusions.first_visits
        reason = f"There is no column {study.columns.entry!r}, so entry is at the first visit"
        exclusions.notices.append(Notice(Note.ENTRY_AT_FIRST_VISIT, reason))
    exclusions.subjects["entry"] = exclusions.subjects["entry"].clip(lower=study.risk_start)
    late = exclusions.subjects["entry"] > landmark
    exclusions.drop_where(
        late, Exclusion.OUTSIDE_FORECAST, f"entry is after the landmark ({landmark:g})"
    )
