"""Reading a table of visits that has no outcome, for FPCA or as the pilot of a plan."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from tbwiv_core.common.notices import Notice
from tbwiv_core.data.cohort.assemble import checked_for_variation, numbered_visits
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.data.cohort.exclusions import Exclusions, natural_order
from tbwiv_core.data.doubts import mixtures, review, whose_rows
from tbwiv_core.data.reading.read import Source, as_table
from tbwiv_core.data.roles import ids
from tbwiv_core.data.roles.clock import Clock, clock_for
from tbwiv_core.data.roles.columns import Columns, VisitColumns
from tbwiv_core.data.roles.labels import applicable_labels, usual_labels
from tbwiv_core.data.roles.layout import laid_out
from tbwiv_core.data.roles.missing import check_codes
from tbwiv_core.data.roles.selection import select
from tbwiv_core.data.roles.visits import time_column, visit_rows


class _LoadedVisits(NamedTuple):
    """Visits shaped as in a Cohort, with their subjects' ids in order and how they were read."""

    visits: pd.DataFrame
    ids: pd.Index
    notices: list[Notice]
    clock: Clock


def load_visits(visits: Source, columns: VisitColumns) -> tuple[pd.DataFrame, list[Notice]]:
    """Return the visits, shaped as in a Cohort, and what was noted while reading them."""
    loaded = _load(visits, columns)
    return loaded.visits, loaded.notices


def cohort_without_outcome(
    visits: Source, columns: VisitColumns, labels: Mapping[str, str] | None = None
) -> Cohort:
    """Return a cohort in which each subject is censored at their last visit.

    No model can be fitted to it, but the marker's model can be learned from it.
    """
    loaded = _load(visits, columns)
    times = loaded.visits.groupby("subject")["time"]
    subjects = pd.DataFrame(
        {"id": loaded.ids, "entry": times.first(), "followup": times.last(), "event": False}
    )
    as_read = replace(columns, date_unit=loaded.clock.unit, date_order=loaded.clock.order)
    roles = Columns(**vars(as_read), followup="last visit", event="no event")
    no_covariates = pd.DataFrame(index=subjects.index)
    default_labels = usual_labels(roles, loaded.clock.elapsed_unit)
    return Cohort(
        subjects,
        loaded.visits,
        marker_covariates=no_covariates,
        hazard_covariates=no_covariates,
        origin=float(subjects["entry"].min()),
        columns=roles,
        notices=tuple(loaded.notices),
        given_labels=default_labels | applicable_labels(roles, labels or {}),
    )


def _load(visits: Source, columns: VisitColumns) -> _LoadedVisits:
    """Read and check the visits as ``load_cohort`` does, but with no outcome to go by."""
    (table,) = laid_out((as_table(visits, "visits", columns.reading_columns),), vars(columns))
    check_codes(columns.missing, [table])
    (row_ids,), id_notices = ids.matched_ids([table.labels(columns.id)])
    source = select(table, row_ids, columns.where, columns, columns.used_columns)
    whose_rows.refuse_imputations(source.table, source.ids, columns.time, "where")
    doubts = mixtures.mixed_reading_doubts(source, columns, columns.used_columns)
    doubts += whose_rows.layout_doubts((table,), columns)

    start = source.column(columns.start) if columns.start else None
    clock = clock_for(columns, time_column(source.table, columns, source.ids), [], start)
    rows, row_notices = visit_rows(source.table, columns, source.ids, clock)
    notices = [*source.notices, *id_notices, *clock.notices, *row_notices, *doubts]

    exclusions = Exclusions(rows, notices=notices)
    exclusions.drop_incomplete_visits(columns, clock)
    kept = pd.Index(sorted(exclusions.visits["id"].unique(), key=natural_order))
    notices = exclusions.notices + review.visit_doubts(source, exclusions.visits, columns, clock)
    numbered = checked_for_variation(numbered_visits(exclusions.visits, kept), columns.marker)
    return _LoadedVisits(numbered, kept, notices, clock)
