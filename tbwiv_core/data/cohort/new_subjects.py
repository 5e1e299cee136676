"""New subjects, read the way that a fitted study was, as they stood at a landmark."""

import math
from dataclasses import replace
from pathlib import Path

import pandas as pd

from tbwiv_core.common.codes import Exclusion, Note
from tbwiv_core.common.errors import InputError
from tbwiv_core.common.notices import Notice
from tbwiv_core.common.text import a_few
from tbwiv_core.data.cohort import strata
from tbwiv_core.data.cohort.assemble import numbered_visits
from tbwiv_core.data.cohort.centres import terms_as_in
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.data.cohort.covariates import baseline_values, encode_as, is_categorical
from tbwiv_core.data.cohort.exclusions import Exclusions, natural_order
from tbwiv_core.data.cohort.new_tables import subject_columns, subjects_in, visits_in
from tbwiv_core.data.cohort.varying import Records
from tbwiv_core.data.doubts import mixtures
from tbwiv_core.data.reading.read import Source, as_table, open_file
from tbwiv_core.data.reading.table import Table
from tbwiv_core.data.roles.clock import Column, clock_for
from tbwiv_core.data.roles.columns import Columns
from tbwiv_core.data.roles.ids import matched
from tbwiv_core.data.roles.layout import laid_out
from tbwiv_core.data.roles.rows import Condition
from tbwiv_core.data.roles.selection import Selection, column_of, select
from tbwiv_core.data.roles.visits import time_column, visit_rows

_ROUNDING = 1e-9


def load_new_subjects(
    study: Cohort,
    visits: Source,
    landmark: float | None,
    *,
    subjects: Source | None = None,
    horizon: float | None = None,
) -> Cohort:
    """Return new subjects, whose follow-up ends without an event at their landmark.

    Args:
        landmark: With None, it is the end of the study's exposure window, or else each subject's
            own last reading. Those whose own is not before the horizon are then left out.
        horizon: By default, the end of the fitted time range.
    """
    table, subjects = _tables(visits, subjects, study.columns)
    columns = _roles_in(table, study.columns)
    sources, notices = _select(table, subjects, columns)
    exclusions, times = _read(sources, columns, notices)
    if (window_end := columns.exposure_until) is not None:
        exclusions.drop_after_window(window_end)
        landmark = float(study.subjects["entry"].min()) if landmark is None else landmark
    exclusions.drop_before_range(study.domain[0])
    _drop_negative_readings(exclusions, study)
    if landmark is None:
        exclusions.drop_unseen()
    else:
        exclusions.drop_after_landmark(landmark)
    _settle_entry(exclusions, study)
    landmarks = _landmarks(exclusions, landmark, study.domain[1] if horizon is None else horizon)

    values = pd.DataFrame(index=exclusions.subjects.index)
    for name in columns.all_covariates:
        column = column_of(sources, name)
        own_times = times if column.table is sources[0].table else None
        if own_times is not None:
            column = replace(column, ids=column.ids.where(own_times <= column.ids.map(landmarks)))
        values[name], notes = baseline_values(
            column, own_times, categorical=is_categorical(study, name)
        )
        exclusions.notices += notes
    kinds = {name: is_categorical(study, name) for name in columns.varying_covariates}
    records = Records.read(sources[0], times, kinds).until(landmarks.clip(upper=window_end))
    groups = strata.read_groups(sources, columns.strata, values.index)
    centre = strata.read_groups(sources, columns.centre, values.index)
    needed = pd.concat([values, groups, centre, records.first.reindex(values.index)], axis=1)
    exclusions.drop_incomplete_subjects(columns, needed)

    kept = pd.Index(sorted(exclusions.subjects.index, key=natural_order))
    outcomes = exclusions.subjects.loc[kept].assign(
        followup=landmarks, event=False, **strata.numbered(groups.loc[kept], study.strata)
    )
    tables = {name: column_of(sources, name).table for name in values.columns}
    terms, notes = encode_as(study, values.loc[kept], tables)
    if columns.centre:
        outcomes["centre"] = centre.loc[kept, columns.centre]
        terms = terms.join(terms_as_in(study, outcomes["centre"]))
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


def _tables(
    visits: Source, subjects: Source | None, columns: Columns
) -> tuple[Table, Table | None]:
    """Read both. The subjects may be another sheet of the visits' workbook."""
    if isinstance(visits, str | Path):
        file = open_file(visits)
        visits = visits_in(file, columns)
        if subjects is None:
            subjects = subjects_in(file, visits, columns)
    table = as_table(visits, "visits")
    if subjects is None:
        return table, None
    other = as_table(subjects, "subjects", subject_columns(columns))
    return table, replace(other)  # a copy, so that one table given twice is still two


def _roles_in(table: Table, columns: Columns) -> Columns:
    """A wide study's new subjects may come long, or with only some of the visits' columns."""
    if not columns.wide or {columns.time, columns.marker} <= set(table.columns):
        return replace(columns, wide={})
    present = {name: time for name, time in columns.wide.items() if name in table.columns}
    return replace(columns, wide=present or columns.wide)


def _select(
    table: Table, subjects: Table | None, columns: Columns
) -> tuple[list[Selection], list[Notice]]:
    """The study's choice of visits holds, as far as the new table has its columns."""
    given = (table,) if subjects is None else (table, subjects)
    has_own_id = columns.subject_id in given[-1].columns
    has_sites = all(columns.id_within in each.columns for each in given)
    roles = replace(
        columns,
        subject_id=columns.subject_id if has_own_id else None,
        id_within=columns.id_within if has_sites else None,
    )
    tables = laid_out(given, vars(roles))
    id_columns = zip(tables, (roles.id, roles.outcomes_id), strict=False)
    ids, notices = matched([each.labels(name) for each, name in id_columns])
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


def _drop_negative_readings(exclusions: Exclusions, study: Cohort) -> None:
    """In a marker that the study never had below zero, such a reading is a slip or a code."""
    columns = study.columns
    if columns.log and columns.log_shift <= 0:  # it has no log, which was dealt with already
        return
    zero = math.log(columns.log_shift) - _ROUNDING if columns.log else 0.0
    if study.visits["marker"].min() >= zero:
        reason = f"{columns.marker!r} is negative, which it never was in the fitted study"
        exclusions.drop_readings_below(zero, reason)


def _settle_entry(exclusions: Exclusions, study: Cohort) -> None:
    """Survival from entry to the landmark is evidence too, so entry matters."""
    if study.columns.first_visit_entry:
        exclusions.subjects["entry"] = exclusions.first_visits
    elif study.columns.entry is None:
        exclusions.subjects["entry"] = (
            study.subjects["entry"].min() if study.columns.has_run_in else study.origin
        )
    elif "entry" not in exclusions.subjects:
        exclusions.subjects["entry"] = exclusions.first_visits
        reason = f"There is no column {study.columns.entry!r}, so entry is at the first visit"
        exclusions.notices.append(Notice(Note.ENTRY_AT_FIRST_VISIT, reason))
    exclusions.subjects["entry"] = exclusions.subjects["entry"].clip(lower=study.risk_start)


def _landmarks(exclusions: Exclusions, landmark: float | None, horizon: float) -> pd.Series:
    """Return each subject's, after leaving out those for whom it allows no forecast."""
    entries = exclusions.subjects["entry"]
    if landmark is None:
        last_readings = exclusions.visits.groupby("id")["time"].max().reindex(entries.index)
        landmarks = last_readings.clip(lower=entries)
        is_out, reason = landmarks >= horizon, f"the last reading is not before {horizon:g}"
    else:
        landmarks = pd.Series(landmark, entries.index)
        is_out, reason = entries > landmark, f"entry is after the landmark ({landmark:g})"
    exclusions.drop_where(is_out, Exclusion.OUTSIDE_FORECAST, reason)
    return landmarks[exclusions.subjects.index]
