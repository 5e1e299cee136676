"""Which checks each part of a study gets, once it has been read."""

import pandas as pd

from tbwiv_core.common.notices import Notice
from tbwiv_core.data.doubts import mixtures, times, values
from tbwiv_core.data.roles import ids
from tbwiv_core.data.roles.clock import Clock, Column
from tbwiv_core.data.roles.columns import Columns, VisitColumns
from tbwiv_core.data.roles.selection import Selection, column_of


def visit_doubts(
    source: Selection, kept: pd.DataFrame, roles: VisitColumns, clock: Clock
) -> list[Notice]:
    """Return the doubts about ids, readings, times and repeats.

    ``kept`` has the visits that are still in, indexed by their rows in the file.
    """
    table = source.table
    notices = ids.rounding_doubts(source.ids)
    for name in roles.wide or [roles.marker]:
        readings = table.numbers_where_possible(name)
        notices += values.odd_number_doubts(
            source.column(name), readings, kept.index, log=roles.log
        )
    if not roles.wide:
        notices += _time_doubts(source.column(roles.time), clock)
    return notices + mixtures.repeat_doubts(kept, table)


def outcome_doubts(sources: list[Selection], columns: Columns, clock: Clock) -> list[Notice]:
    """Return the doubts about follow-up, entry, start dates and the values of the status."""
    source = sources[-1]
    timed = [source.column(name) for name in columns.followups_in(source.table.columns)]
    if columns.entry:
        timed.append(source.column(columns.entry))
    notices = [notice for column in timed for notice in _time_doubts(column, clock)]
    if columns.start and clock.starts is not None:
        start = column_of(sources, columns.start)
        days = start.ids.map(clock.starts).where(start.table.text(start.name).notna())
        notices += times.stray_date_doubts(start, days)
    if columns.event_values:
        notices += values.level_code_doubts(source.column(columns.event))
    return notices


def covariate_doubts(
    sources: list[Selection], covariates: pd.DataFrame, event: pd.Series, columns: Columns
) -> list[Notice]:
    """Return the doubts about baseline and time-varying covariates.

    ``covariates`` and ``event`` have one row for each subject who is still in.
    """
    notices = values.lookalike_level_notices(covariates)
    for name in columns.all_covariates:
        column = column_of(sources, name)
        baseline = covariates[name]
        if pd.api.types.is_numeric_dtype(baseline):
            notices += _numeric_covariate_doubts(column, baseline)
        else:
            notices += values.level_code_doubts(column)
        if name in columns.covariates + columns.hazard_covariates and name != columns.strata:
            notices += values.eventless_level_doubts(name, baseline, event)
    for column in map(sources[0].column, columns.varying_covariates):
        if column.name in columns.references or not column.table.is_numeric(column.name):
            notices += values.level_code_doubts(column)
        else:
            numbers = column.table.numbers(column.name).where(column.ids.isin(event.index))
            notices += values.odd_number_doubts(column, numbers, numbers.index)
    return notices


def _numeric_covariate_doubts(column: Column, baseline: pd.Series) -> list[Notice]:
    """Check each subject's baseline value once, on the first of their rows that has it."""
    numbers = column.table.numbers(column.name)
    numbers = numbers.where(numbers == column.ids.map(baseline))
    once = numbers.mask(column.ids.where(numbers.notna()).duplicated())
    doubts = values.odd_number_doubts(column, once, once.index)
    return doubts or values.numbered_group_doubts(column.name, baseline)


def _time_doubts(column: Column, clock: Clock) -> list[Notice]:
    """Return the doubts about a column of times: stray dates, or codes among numbers."""
    if column.holds_dates:
        return times.stray_date_doubts(column, clock.days(column))
    return [] if column.holds_elapsed else values.time_code_doubts(column)
