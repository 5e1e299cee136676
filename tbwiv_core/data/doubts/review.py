"""Which checks each part of a study gets, once it has been read."""

import pandas as pd

from tbwiv_core.common.notices import Notice
from tbwiv_core.data.doubts import mixtures, times, values
from tbwiv_core.data.roles import ids
from tbwiv_core.data.roles.clock import Clock, Column
from tbwiv_core.data.roles.columns import Columns, VisitColumns
from tbwiv_core.data.roles.selection import Selection, column_of


def of_visits(
    source: Selection, kept: pd.DataFrame, roles: VisitColumns, clock: Clock
) -> list[Notice]:
    """``kept`` has the visits that are still in, indexed by their rows."""
    table, notices = source.table, ids.rounded(source.ids)
    for name in roles.wide or [roles.marker]:
        readings = table.numbers_where_possible(name)
        notices += values.odd_numbers(source.column(name), readings, kept.index, log=roles.log)
    if not roles.wide:
        notices += _of_times(source.column(roles.time), clock)
    return notices + mixtures.repeats(kept, table)


def of_outcomes(sources: list[Selection], columns: Columns, clock: Clock) -> list[Notice]:
    source = sources[-1]
    timed = [source.column(name) for name in columns.followups_in(source.table.columns)]
    timed += [source.column(columns.entry)] if columns.entry else []
    notices = [notice for column in timed for notice in _of_times(column, clock)]
    if columns.start and clock.starts is not None:
        start = column_of(sources, columns.start)
        days = start.ids.map(clock.starts).where(start.table.text(start.name).notna())
        notices += times.stray_dates(start, days)
    if columns.event_values:
        notices += values.odd_levels(source.column(columns.event))
    return notices


def of_covariates(
    sources: list[Selection], covariates: pd.DataFrame, event: pd.Series, columns: Columns
) -> list[Notice]:
    """``covariates`` and ``event`` have one row for each subject who is still in."""
    notices = values.lookalike_levels(covariates)
    for name in columns.all_covariates:
        column, own = column_of(sources, name), covariates[name]
        if pd.api.types.is_numeric_dtype(own):
            numbers = column.table.numbers(name)
            numbers = numbers.where(numbers == column.ids.map(own))
            once = numbers.mask(column.ids.where(numbers.notna()).duplicated())
            odd = values.odd_numbers(column, once, once.index)
            notices += odd or values.numbered_groups(name, own)
        else:
            notices += values.odd_levels(column)
        if name in columns.covariates + columns.hazard_covariates and name != columns.strata:
            notices += values.levels_without_events(name, own, event)
    for column in map(sources[0].column, columns.varying_covariates):
        if column.name in columns.references or not column.table.is_numeric(column.name):
            notices += values.odd_levels(column)
        else:
            numbers = column.table.numbers(column.name).where(column.ids.isin(event.index))
            notices += values.odd_numbers(column, numbers, numbers.index)
    return notices


def _of_times(column: Column, clock: Clock) -> list[Notice]:
    if column.holds_dates:
        return times.stray_dates(column, clock.days(column))
    return [] if column.holds_elapsed else values.odd_times(column)
