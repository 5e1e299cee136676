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
from tbwiv_core.data.cohort.centres import fitted_centre_terms
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.data.cohort.covariates import baseline_values, encode_as_fitted, is_categorical
from tbwiv_core.data.cohort.exclusions import Exclusions, natural_order
from tbwiv_core.data.cohort.new_tables import subject_columns, subjects_in, visits_in
from tbwiv_core.data.cohort.varying import VaryingRecords
from tbwiv_core.data.doubts import mixtures
from tbwiv_core.data.reading.read import Source, as_table, open_file
from tbwiv_core.data.reading.table import Table
from tbwiv_core.data.roles.clock import Column, clock_for
from tbwiv_core.data.roles.columns import Columns
from tbwiv_core.data.roles.ids import matched_ids
from tbwiv_core.data.roles.layout import laid_out
from tbwiv_core.data.roles.rows import Condition
from tbwiv_core.data.roles.selection import Selection, column_of, select
from tbwiv_core.data.roles.visits import time_column, visit_rows

_ROUNDING = 1e-9


def load_new_subjects(
    fitted: Cohort,
    visits: Source,
    landmark: float | None,
    *,
    subjects: Source | None = None,
    horizon: float | None = None,
) -> Cohort:
    """Return new subjects, whose follow-up ends without an event at their landmark.

    Args:
        fitted: The cohort of the fit, whose roles, terms and clock the new subjects take.
        landmark: The time to forecast from. With None, it is the end of the exposure window, or
            else each subject's last reading. One that is not before the horizon is then left out.
        horizon: The time to forecast to. By default, the end of the fitted time range.
    """
    table, subjects = _read_tables(visits, subjects, fitted.columns)
    columns = _roles_in(table, fitted.columns)
    sources, notices = _select_sources(table, subjects, columns)
    exclusions, times = _read_visits(sources, columns, notices)
    if (window_end := columns.exposure_until) is not None:
        exclusions.drop_after_window(window_end)
        landmark = float(fitted.subjects["entry"].min()) if landmark is None else landmark
    exclusions.drop_before_range(fitted.domain[0])
    _drop_negative_readings(exclusions, fitted)
    if landmark is None:
        exclusions.drop_unseen()
    else:
        exclusions.drop_after_landmark(landmark)
    _settle_entry(exclusions, fitted)
    landmarks = _landmarks(exclusions, landmark, fitted.domain[1] if horizon is None else horizon)

    values, covariate_notices = _baseline_covariates(fitted, sources, times, landmarks)
    exclusions.notices += covariate_notices
    categorical = {name: is_categorical(fitted, name) for name in columns.varying_covariates}
    records = VaryingRecords.read(sources[0], times, categorical).until(
        landmarks.clip(upper=window_end)
    )
    stratum_labels = strata.group_labels(sources, columns.strata, values.index)
    centre_labels = strata.group_labels(sources, columns.centre, values.index)
    needed = pd.concat(
        [values, stratum_labels, centre_labels, records.first_values.reindex(values.index)], axis=1
    )
    exclusions.drop_incomplete_subjects(columns, needed)

    kept = pd.Index(sorted(exclusions.subjects.index, key=natural_order))
    outcomes = exclusions.subjects.loc[kept].assign(
        followup=landmarks,
        event=False,
        **strata.stratum_column(stratum_labels.loc[kept], fitted.strata),
    )
    tables = {name: column_of(sources, name).table for name in values.columns}
    terms, term_notices = encode_as_fitted(fitted, values.loc[kept], tables)
    if columns.centre:
        outcomes["centre"] = centre_labels.loc[kept, columns.centre]
        terms = terms.join(fitted_centre_terms(fitted, outcomes["centre"]))
    changes = records.changes(kept)
    varying, _ = encode_as_fitted(fitted, changes, dict.fromkeys(categorical, sources[0].table))
    return replace(
        fitted,
        subjects=outcomes.rename_axis("id").reset_index(),
        visits=numbered_visits(exclusions.visits, kept),
        marker_covariates=terms[fitted.marker_covariates.columns],
        hazard_covariates=terms[fitted.hazard_covariates.columns],
        notices=(*exclusions.notices, *term_notices),
        recorded_late={},
        varying=varying.set_axis(changes.index),
    )


def _baseline_covariates(
    fitted: Cohort, sources: list[Selection], visit_times: pd.Series | None, landmarks: pd.Series
) -> tuple[pd.DataFrame, list[Notice]]:
    """Return the covariates of the ids in ``landmarks``, as known by then, and any notices."""
    values = pd.DataFrame(index=landmarks.index)
    notices = []
    for name in fitted.columns.all_covariates:
        column = column_of(sources, name)
        times = visit_times if column.table is sources[0].table else None
        if times is not None:  # a row after the landmark loses its id, and so is nobody's
            column = replace(column, ids=column.ids.where(times <= column.ids.map(landmarks)))
        categorical = is_categorical(fitted, name)
        values[name], column_notices = baseline_values(column, times, categorical=categorical)
        notices += column_notices
    return values, notices


def _read_tables(
    visits: Source, subjects: Source | None, columns: Columns
) -> tuple[Table, Table | None]:
    """Return the visits and any subjects table, which may be another sheet of their workbook."""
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
    """Return the fitted roles, with only those of a wide study's columns that the table has.

    A wide study's new subjects may come long, or with only some of the visits' columns.
    """
    if not columns.wide or {columns.time, columns.marker} <= set(table.columns):
        return replace(columns, wide={})
    present = {name: time for name, time in columns.wide.items() if name in table.columns}
    return replace(columns, wide=present or columns.wide)


def _select_sources(
    table: Table, subjects: Table | None, columns: Columns
) -> tuple[list[Selection], list[Notice]]:
    """Return the chosen rows of each table, and notices.

    The fitted choice of visits holds, as far as the new table has its columns.
    """
    given = (table,) if subjects is None else (table, subjects)
    has_subject_id = columns.subject_id in given[-1].columns
    has_sites = all(columns.id_within in new_table.columns for new_table in given)
    roles = replace(
        columns,
        subject_id=columns.subject_id if has_subject_id else None,
        id_within=columns.id_within if has_sites else None,
    )
    tables = laid_out(given, vars(roles))
    id_columns = zip(tables, (roles.id, roles.outcomes_id), strict=False)
    ids, notices = matched_ids([new_table.labels(name) for new_table, name in id_columns])
    names = table.columns
    where = [text for text in columns.where if Condition.parse(text, names).column in names]
    sources = [
        select(new_table, row_ids, conditions, columns, columns.used_columns)
        for new_table, row_ids, conditions in zip(tables, ids, (where, ()), strict=False)
    ]
    notices += mixtures.mixed_reading_doubts(sources[0], columns, columns.used_columns)
    return sources, [notice for source in sources for notice in source.notices] + notices


def _read_visits(
    sources: list[Selection], columns: Columns, notes: list[Notice]
) -> tuple[Exclusions, pd.Series | None]:
    """Return the usable visits with any entry times, and the time of each row if it is long.

    ``notes`` has the notices so far, which the result carries on.
    """
    table, ids = sources[0].table, sources[0].ids
    present = {name for source in sources for name in source.table.columns}
    visit = time_column(table, columns, ids)
    entries = []
    if columns.entry and columns.entry in present:
        entries.append(column_of(sources, columns.entry))
    timed: list[Column] = [visit, *entries] if visit else entries
    if not any(column.holds_dates for column in timed):  # they are on the study's scale already
        unit = columns.date_unit if any(column.holds_elapsed for column in timed) else None
        columns = replace(columns, start=None, date_unit=unit)
    elif columns.date_unit is None:
        raise InputError(f"{table.name} has dates, but the fitted study's times were numbers.")
    start = column_of(sources, columns.start) if columns.start else None
    clock = clock_for(columns, visit, entries, start)
    rows, notices = visit_rows(table, columns, ids, clock)

    everyone = pd.Index(pd.concat(source.ids for source in sources).dropna().unique())
    exclusions = Exclusions(rows, pd.DataFrame(index=everyone), [*notes, *clock.notices, *notices])
    for entry in entries:
        by_subject = clock.times(entry).groupby(entry.ids)
        varies = by_subject.nunique() > 1
        if varies.any():
            raise InputError(f"{entry.name!r} varies for subject {a_few(varies.index[varies])}.")
        exclusions.subjects["entry"] = by_subject.first()
    exclusions.drop_incomplete_visits(columns, clock)
    return exclusions, None if columns.wide else rows["time"]


def _drop_negative_readings(exclusions: Exclusions, fitted: Cohort) -> None:
    """Leave out negative readings if the fitted cohort had none, as slips or codes."""
    columns = fitted.columns
    if columns.log and columns.log_shift <= 0:  # it has no log, which was dealt with already
        return
    zero = math.log(columns.log_shift) - _ROUNDING if columns.log else 0.0
    if fitted.visits["marker"].min() >= zero:
        reason = f"{columns.marker!r} is negative, which it never was in the fitted study"
        exclusions.drop_readings_below(zero, reason)


def _settle_entry(exclusions: Exclusions, fitted: Cohort) -> None:
    """Give each new subject an entry time, in the way that the fitted cohort had one.

    Survival from entry to the landmark is evidence too, so entry matters.
    """
    if fitted.columns.first_visit_entry:
        exclusions.subjects["entry"] = exclusions.first_visits
    elif fitted.columns.entry is None:
        exclusions.subjects["entry"] = (
            fitted.subjects["entry"].min() if fitted.columns.has_run_in else fitted.origin
        )
    elif "entry" not in exclusions.subjects:
        exclusions.subjects["entry"] = exclusions.first_visits
        reason = f"There is no column {fitted.columns.entry!r}, so entry is at the first visit"
        exclusions.notices.append(Notice(Note.ENTRY_AT_FIRST_VISIT, reason))
    exclusions.subjects["entry"] = exclusions.subjects["entry"].clip(lower=fitted.risk_start)


def _landmarks(exclusions: Exclusions, landmark: float | None, horizon: float) -> pd.Series:
    """Return each subject's landmark, after leaving out those for whom it allows no forecast."""
    entries = exclusions.subjects["entry"]
    if landmark is None:
        last_readings = exclusions.visits.groupby("id")["time"].max().reindex(entries.index)
        landmarks = last_readings.clip(lower=entries)
        is_out = landmarks >= horizon
        reason = f"the last reading is not before {horizon:g}"
    else:
        landmarks = pd.Series(landmark, entries.index)
        is_out = entries > landmark
        reason = f"entry is after the landmark ({landmark:g})"
    exclusions.drop_where(is_out, Exclusion.OUTSIDE_FORECAST, reason)
    return landmarks[exclusions.subjects.index]
