"""Applying the roles that change a table: blank ids, hidden rows, sites and Stata's dates."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from tbwiv_core.common.text import a_few, counted
from tbwiv_core.data.reading.periods import PERIODS, as_dates
from tbwiv_core.data.reading.table import Sources, Table
from tbwiv_core.data.roles.columns import COVARIATE_ROLES

Roles = Mapping[str, Any]  # the fields of a Columns, as far as they are known


def laid_out(tables: Sources, roles: Roles) -> Sources:
    """Return the visits and any subjects table, each with a note of whatever was done to it."""
    ids = roles.get("id"), roles.get("subject_id") or roles.get("id")
    return tuple(table_laid_out(table, id, roles) for table, id in zip(tables, ids, strict=False))


def table_laid_out(table: Table, id: str | None, roles: Roles) -> Table:
    """Return one table as the roles say that it is meant. ``id`` names its column of ids.

    Each step is remembered, since a page asks many times.
    """
    if id in table.columns and roles.get("fill_ids"):  # first, since a hidden row may hold the id
        table = table.remembered(("filled", id), lambda: _with_ids_filled(table, str(id)))
    if roles.get("skip_hidden") and table.hidden_rows:
        table = table.remembered(("shown",), lambda: _without_hidden_rows(table))
    if id in table.columns and (site := roles.get("id_within")):
        table = table.remembered(("within", id, site), lambda: _with_sites(table, str(id), site))
    # With neither of these, Stata's months are plain numbers, which an entry time can make right.
    if table.periods and (roles.get("start") or roles.get("date_unit")):
        covariates = {name for role in COVARIATE_ROLES for name in roles.get(role, ())}
        names = tuple(name for name in table.periods if name not in covariates)
        table = table.remembered(("dated", names), lambda: _with_dates(table, names))
    return table


def _with_ids_filled(table: Table, id: str) -> Table:
    """Return the table with each blank id taken from the row above."""
    ids = table.text(id)
    filled = ids.ffill()
    count = int(filled.count() - ids.count())
    if not count:
        return table
    note = f"In {counted(count, 'row')} of {table.name}, a blank id was filled from the row above"
    return _changed_with_note(table, note, cells=table.cells.assign(**{id: filled}))


def _without_hidden_rows(table: Table) -> Table:
    shown = table.cells.drop(list(table.hidden_rows))
    note = f"Left out {counted(len(table.hidden_rows), 'hidden row')} of {table.name}"
    return _changed_with_note(table, note, cells=shown, hidden_rows=())


def _with_sites(table: Table, id: str, site: str) -> Table:
    """Return the table with ids such as ``A/7``, which join the site to the id within it."""
    ids = table.labels(site) + "/" + table.labels(id)
    note = (
        f"In {table.name}, a subject is an id within one {site!r}, which makes "
        f"{counted(ids.nunique(), 'subject')} of {counted(table.labels(id).nunique(), 'id')}"
    )
    return _changed_with_note(table, note, cells=table.cells.assign(**{id: ids}))


def _with_dates(table: Table, names: tuple[str, ...]) -> Table:
    """Return the table with these columns of Stata's periods written as dates."""
    if not names:
        return table
    dates = {name: as_dates(table.numbers(name), table.periods[name]) for name in names}
    kinds = a_few(f"{name!r} ({PERIODS[table.periods[name]]})" for name in names)
    note = f"Stata's dates in {kinds} were each read as the start of their period"
    return _changed_with_note(table, note, cells=table.cells.assign(**dates), periods={})


def _changed_with_note(table: Table, note: str, **changes: Any) -> Table:
    return replace(table, notes=(*table.notes, note), **changes)
