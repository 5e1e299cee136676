"""Building a Cohort from a study's tables and the roles of their columns."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

import pandas as pd

from tbwiv_core.common.codes import Note
from tbwiv_core.common.errors import InputError, NoEvents
from tbwiv_core.common.notices import Notice
from tbwiv_core.common.text import counted
from tbwiv_core.data.cohort import strata
from tbwiv_core.data.cohort.centres import check_centres, with_centre_terms
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.data.cohort.covariates import (
    check_hazard_terms,
    encode,
    late_records,
    levels_in,
    read_covariates,
    terms_for,
    without_constant_predictors,
)
from tbwiv_core.data.cohort.exclusions import Exclusions, natural_order
from tbwiv_core.data.cohort.sources import count_never_chosen, select_sources
from tbwiv_core.data.cohort.varying import VaryingRecords
from tbwiv_core.data.doubts import design, mixtures, review, times, values
from tbwiv_core.data.outcome import recurrent, undated
from tbwiv_core.data.outcome.outcome import Conflict, Outcomes, read_outcomes
from tbwiv_core.data.reading.read import Source
from tbwiv_core.data.reading.table import Table
from tbwiv_core.data.roles import ids
from tbwiv_core.data.roles.clock import Clock, clock_for
from tbwiv_core.data.roles.columns import Columns
from tbwiv_core.data.roles.labels import applicable_labels, checked_labels, usual_labels
from tbwiv_core.data.roles.rows import in_words
from tbwiv_core.data.roles.selection import Selection, column_of, select
from tbwiv_core.data.roles.visits import time_column, visit_rows


@dataclass(frozen=True, eq=False)
class _Parts:
    """All that is read from a question's rows, before anything is left out.

    Attributes:
        sources: The chosen rows of the visits, and then of any subjects table.
        visits: One row a reading, as ``visit_rows`` gives them.
        covariates, recorded: Each id's baseline covariates, and when each was first known.
        records: The time-varying covariates, up to each id's exit or the window's end.
        strata, centre: Each id's label, in a table that has no column if there is no such role.
    """

    sources: list[Selection]
    columns: Columns
    clock: Clock
    visits: pd.DataFrame
    outcomes: Outcomes
    covariates: pd.DataFrame
    recorded: pd.DataFrame
    records: VaryingRecords
    strata: pd.DataFrame
    centre: pd.DataFrame
    notices: list[Notice]


def load_cohort(
    visits: Source,
    columns: Columns,
    *,
    subjects: Source | None = None,
    labels: Mapping[str, str] | None = None,
) -> Cohort:
    """Read and check a study.

    Args:
        visits: The table of visits, as a path, a data frame or the result of ``read_table``.
        columns: The role of each column.
        subjects: The table of subjects, likewise. Without it, ``visits`` holds the outcome too.
        labels: What to call columns, as in ``{"bili": "bilirubin (mg/dL)", "status": "death"}``.

    Returns:
        The cohort. Its ``notices`` name everything that was left out, changed or doubted.

    Raises:
        InputError: If the study cannot be analysed, or can be read in more than one way.
    """
    if subjects is None and columns.entry == columns.time and not columns.wide:
        columns = replace(columns, entry=None, first_visit_entry=True)
    _check_distinct_roles(columns, one_table=subjects is None)
    sources, all_rows, source_notices = select_sources(visits, subjects, columns)
    labels = checked_labels(labels or {}, columns)
    columns, constant_notices = without_constant_predictors(columns, sources)
    parts = _read_parts(sources, all_rows, columns)

    notices = [*source_notices, *constant_notices, *parts.notices]
    exclusions = Exclusions(parts.visits, parts.outcomes.subjects, notices)
    origin = _exclude(exclusions, parts)
    cohort = _assembled(parts, exclusions, origin, labels)
    check_hazard_terms(cohort)
    design.refuse_outcome_as_covariate(cohort.terms, cohort.subjects)
    return with_centre_terms(cohort)


def _read_parts(sources: list[Selection], all_rows: Selection | None, columns: Columns) -> _Parts:
    """Read the visits, outcomes and covariates. ``all_rows`` is as ``select_sources`` gives it."""
    mixture_doubts = mixtures.mixed_reading_doubts(sources[0], columns, columns.used_columns)
    undated.refuse_words(sources[-1], columns)
    clock = _clock(sources, columns)
    visits, visit_notices = visit_rows(sources[0].table, columns, sources[0].ids, clock)
    visit_times = None if columns.wide else visits["time"]
    outcomes = _read_outcomes_or_explain(sources, all_rows, columns, clock, visit_times)
    covariates, recorded, covariate_notices = read_covariates(
        sources, columns.all_covariates, columns.references, visit_times, outcomes.subjects.index
    )
    categorical = {
        name: True if name in columns.references else None for name in columns.varying_covariates
    }
    last_used = outcomes.subjects["followup"].clip(upper=columns.exposure_until)
    records = VaryingRecords.read(sources[0], visit_times, categorical).until(last_used)
    stratum_labels = strata.group_labels(sources, columns.strata, covariates.index)
    centre_labels = strata.group_labels(sources, columns.centre, covariates.index)
    notices = [
        *clock.notices,
        *visit_notices,
        *outcomes.notices,
        *covariate_notices,
        *mixture_doubts,
        *times.one_sided_followup_doubts(sources[-1], outcomes.subjects, columns, clock),
        *strata.absorbed_covariate_notices(columns),
    ]
    return _Parts(
        sources=sources,
        columns=columns,
        clock=clock,
        visits=visits,
        outcomes=outcomes,
        covariates=covariates,
        recorded=recorded,
        records=records,
        strata=stratum_labels,
        centre=centre_labels,
        notices=notices,
    )


def _clock(sources: list[Selection], columns: Columns) -> Clock:
    """Return the clock that the visits' times, the follow-up and the entry share."""
    visits, subjects = sources[0], sources[-1]
    names = columns.followups_in(subjects.table.columns)
    names = [name for name in names if subjects.table.text(name).notna().any()] or names
    timed = [subjects.column(name) for name in (*names, columns.entry) if name]
    start = column_of(sources, columns.start) if columns.start else None
    return clock_for(columns, time_column(visits.table, columns, visits.ids), timed, start)


def _read_outcomes_or_explain(
    sources: list[Selection],
    all_rows: Selection | None,
    columns: Columns,
    clock: Clock,
    visit_times: pd.Series | None,
) -> Outcomes:
    """Return the outcomes. If a subject's rows conflict, refuse with the likeliest cause."""
    source = sources[-1]
    has_visits = len(sources) == 1
    if all_rows:
        with suppress(InputError):  # the other rows are of another endpoint, say
            if outcomes := _outcomes_from_all_rows(source, all_rows, columns, clock):
                return outcomes
    try:
        return read_outcomes(source, columns, clock, visit_times if has_visits else None)
    except Conflict:
        ids.refuse_if_rounded(source.ids)
        mixtures.refuse_several_endpoints(source, columns, has_visits=has_visits)
        recurrent.refuse_recurrent(source, columns, clock, visit_times if has_visits else None)
        raise


def _outcomes_from_all_rows(
    chosen: Selection, all_rows: Selection, columns: Columns, clock: Clock
) -> Outcomes | None:
    """Return the outcomes from all the chosen subjects' rows, or None if those add nothing.

    Choosing a test or a period must not lose an event that is flagged on the last row only.
    """
    names = [*columns.followups_in(chosen.table.columns)]
    names += filter(None, [columns.event, columns.entry])

    def count_outcomes(table: Table) -> int:
        return len(table.cells[[columns.id, *dict.fromkeys(names)]].drop_duplicates())

    table = all_rows.table.only(~all_rows.ids.isin(chosen.unchosen))
    if columns.wide or not set(names) <= set(table.columns):
        return None
    row_ids = all_rows.ids.loc[table.cells.index]
    source = select(table, row_ids, columns.subjects_where, columns, [*names, columns.time])
    source = undated.without_undated(source, columns)
    if count_outcomes(source.table) == count_outcomes(chosen.table):
        return None
    outcomes = read_outcomes(source, columns, clock, clock.times(source.column(columns.time)))
    note = Notice(
        Note.OUTCOME_FROM_ALL_ROWS,
        "The outcome was read from all of a subject's rows, and not only those chosen",
    )
    kept = outcomes.subjects[outcomes.subjects.index.isin(chosen.ids)]
    return replace(outcomes, subjects=kept, notices=[note, *outcomes.notices])


def _exclude(exclusions: Exclusions, parts: _Parts) -> float:
    """Leave out all that cannot be analysed, and return the cohort's origin.

    Two doubts are raised on the way, since they need visits that a later step leaves out.
    """
    sources, columns, clock = parts.sources, parts.columns, parts.clock
    if len(sources) > 1:
        choices = columns.where, columns.subjects_where
        for source, conditions in zip(sources, choices, strict=True):
            exclusions.drop_unchosen(source.unchosen, f"no row where {in_words(conditions)}")
    exclusions.drop_incomplete_visits(columns, clock)
    first_records = parts.records.first_values.reindex(parts.covariates.index)
    needed = pd.concat([parts.covariates, parts.strata, parts.centre, first_records], axis=1)
    exclusions.drop_incomplete_subjects(columns, needed)
    ends = map(sources[-1].column, columns.followups_in(sources[-1].table.columns))
    has_dates = not columns.wide and sources[0].column(columns.time).holds_dates
    if has_dates and any(end.holds_dates for end in ends):  # dates are on one clock
        exclusions.settle_last_day(clock)
    else:
        exclusions.notices += times.different_clock_doubts(
            exclusions.visits, exclusions.subjects, columns
        )
    origin = exclusions.drop_outside_followup(columns)
    exclusions.notices += design.event_from_marker_doubts(
        exclusions.visits, exclusions.subjects, columns
    )
    if columns.exposure_until is not None:
        exclusions.drop_outside_window(origin, columns.exposure_until)
        exclusions.drop_recorded_after(columns.exposure_until, parts.recorded)
    return origin


def _assembled(
    parts: _Parts, exclusions: Exclusions, origin: float, labels: Mapping[str, str]
) -> Cohort:
    """Return the cohort of the subjects and visits that are still in, without centres' terms."""
    columns, clock, outcomes = parts.columns, parts.clock, parts.outcomes
    kept = pd.Index(sorted(exclusions.subjects.index, key=natural_order))
    stratum_names = strata.strata_in(parts.strata.loc[kept])
    subjects = _kept_subjects(parts, exclusions, kept, stratum_names)
    references = {
        name: column_of(parts.sources, name).table.label_for(name, str(level))
        for name, level in columns.references.items()
    }
    visits = checked_for_variation(numbered_visits(exclusions.visits, kept), columns.marker)
    covariates = parts.covariates.loc[kept]
    marker_terms, hazard_terms = encode(covariates, replace(columns, references=references))
    changes = parts.records.changes(kept)

    first_seen = exclusions.first_visits[kept].clip(lower=subjects["entry"])
    first_records = parts.records.first_times.reindex(parts.recorded.index)
    recorded = pd.concat([parts.recorded, first_records], axis=1)
    recorded_late, late_notices = late_records(recorded, first_seen)
    doubts = _doubts(parts, exclusions, subjects, changes, first_seen)

    censored = kept[~subjects["event"] & (outcomes.competing[kept] == 0)]
    censored_counts = outcomes.statuses.reindex(censored).value_counts()
    return Cohort(
        subjects.rename_axis("id").reset_index(),
        visits,
        marker_terms,
        hazard_terms,
        origin=origin,
        columns=replace(columns, date_unit=clock.unit, date_order=clock.order),
        notices=(*exclusions.notices, *late_notices, *doubts),
        levels=levels_in(covariates, references) | levels_in(changes, references),
        recorded_late=recorded_late,
        meaning=outcomes.meaning,
        varying=terms_for(changes, references),
        strata=stratum_names,
        censored={str(status): int(count) for status, count in censored_counts.items()},
        unchosen=count_never_chosen(parts.sources),
        given_labels=usual_labels(columns, clock.elapsed_unit) | applicable_labels(columns, labels),
    )


def _kept_subjects(
    parts: _Parts, exclusions: Exclusions, kept: pd.Index, stratum_names: tuple[str, ...]
) -> pd.DataFrame:
    """Return the ``kept`` subjects as in a Cohort, but indexed by id. Some must have the event."""
    columns = parts.columns
    subjects = exclusions.subjects.loc[kept, ["entry", "followup", "event"]].astype({"event": bool})
    if columns.competing_names:
        subjects["competing"] = parts.outcomes.competing[kept]
    subjects = subjects.assign(**strata.stratum_column(parts.strata.loc[kept], stratum_names))
    if columns.centre:
        subjects["centre"] = parts.centre.loc[kept, columns.centre]
        check_centres(subjects["centre"].rename(columns.centre))
    if not subjects["event"].any():
        raise NoEvents(_why_no_events(len(kept), columns))
    return subjects


def _doubts(
    parts: _Parts,
    exclusions: Exclusions,
    subjects: pd.DataFrame,
    changes: pd.DataFrame,
    first_seen: pd.Series,
) -> list[Notice]:
    """Return the doubts about the subjects and visits that are still in.

    ``changes`` has their time-varying covariates, and ``first_seen`` the later of each one's entry
    and first visit.
    """
    sources, columns, clock = parts.sources, parts.columns, parts.clock
    covariates = parts.covariates.loc[subjects.index]
    lacking = parts.covariates.isna().sum()
    with_levels = [name for name in levels_in(covariates, {}) if name in columns.covariates]
    return [
        *design.immortal_time_doubts(parts.recorded, first_seen, lacking),
        *design.unused_column_doubts(sources, columns, subjects["event"], with_levels),
        *review.visit_doubts(sources[0], exclusions.visits, columns, clock),
        *review.outcome_doubts(sources, columns, clock),
        *review.covariate_doubts(sources, covariates, subjects["event"], columns),
        *values.eventless_varying_level_doubts(changes, subjects),
        *times.unseen_time_doubts(subjects, exclusions.first_visits[subjects.index], columns),
    ]


def _why_no_events(subjects: int, columns: Columns) -> str:
    """Return the message for a cohort of this many subjects, none of whom has the event."""
    why = f"column {columns.event!r} marks everyone as censored. Check it and its event values"
    if columns.exposure_until is not None:
        why = f"none comes after the exposure window, which ends at {columns.exposure_until:g}"
    elif columns.dates:
        why = f"for none of them is {columns.event_name!r} the first date to come"
    return f"There are no events among the {counted(subjects, 'subject')}: {why}."


def _check_distinct_roles(columns: Columns, *, one_table: bool) -> None:
    """Refuse a column that has two roles in one table."""
    if one_table:
        names_by_table = [columns.reading_columns + columns.outcome_columns]
    else:
        names_by_table = [columns.reading_columns, columns.outcome_columns]
    for names in names_by_table:
        if twice := [name for name in names if names.count(name) > 1]:
            hint = "Choose one column for each."
            if twice[0] == columns.followup == columns.event:
                hint = "If the event is having a date there, add the last contact to the follow-up."
            raise InputError(f"Column {twice[0]!r} has two roles. {hint}")


def numbered_visits(visits: pd.DataFrame, ids: pd.Index) -> pd.DataFrame:
    """Return the visits as in a Cohort: sorted, with each subject as their place in ``ids``."""
    numbered = visits.assign(subject=ids.get_indexer(pd.Index(visits["id"])))
    order = [name for name in ("subject", "time", "marker", "limit") if name in numbered]
    return numbered[order].sort_values(order, ignore_index=True)


def checked_for_variation(visits: pd.DataFrame, marker: str) -> pd.DataFrame:
    """Return the visits, after refusing a marker that is constant."""
    if visits["marker"].nunique() == 1:
        raise InputError(f"The marker {marker!r} is constant, so there is nothing to model.")
    return visits
