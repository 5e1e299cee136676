"""Tables and column roles to a Cohort."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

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
    without_fixed,
)
from tbwiv_core.data.cohort.exclusions import Exclusions, natural_order
from tbwiv_core.data.cohort.sources import never_chosen, select_sources
from tbwiv_core.data.cohort.varying import Records
from tbwiv_core.data.doubts import design, mixtures, review, times, values
from tbwiv_core.data.outcome import recurrent, undated
from tbwiv_core.data.outcome.outcome import Conflict, Outcomes, read_outcomes
from tbwiv_core.data.reading.read import Source
from tbwiv_core.data.reading.table import Table
from tbwiv_core.data.roles import ids
from tbwiv_core.data.roles.clock import Clock, clock_for
from tbwiv_core.data.roles.columns import Columns
from tbwiv_core.data.roles.labels import applying_to, checked_labels, usual_labels
from tbwiv_core.data.roles.rows import in_words
from tbwiv_core.data.roles.selection import Selection, column_of, select
from tbwiv_core.data.roles.visits import time_column, visit_rows


def load_cohort(
    visits: Source,
    columns: Columns,
    *,
    subjects: Source | None = None,
    labels: Mapping[str, str] | None = None,
) -> Cohort:
    """Read and check a study, from paths, data frames or the results of ``read_table``.

    Without ``subjects``, the visits table holds the outcome too. ``labels`` says what to call
    columns, as in ``{"bili": "bilirubin (mg/dL)", "status": "death"}``.
    """
    if subjects is None and columns.entry == columns.time and not columns.wide:
        columns = replace(columns, entry=None, first_visit_entry=True)
    _check_distinct_roles(columns, one_table=subjects is None)
    sources, every_row, notices = select_sources(visits, subjects, columns)
    labels = checked_labels(labels or {}, columns)
    columns, of_fixed = without_fixed(columns, sources)
    notices += of_fixed
    mixed = mixtures.mixed_readings(sources[0], columns, columns.used_columns)
    undated.refuse_words(sources[-1], columns)
    clock = _clock(sources, columns)
    rows, of_visits = visit_rows(sources[0].table, columns, sources[0].ids, clock)
    visit_times = None if columns.wide else rows["time"]
    outcomes = _outcomes(sources, every_row, columns, clock, visit_times)
    covariates, recorded, of_covariates = read_covariates(
        sources, columns.all_covariates, columns.references, visit_times, outcomes.subjects.index
    )
    kinds = {name: name in columns.references or None for name in columns.varying_covariates}
    last_used = outcomes.subjects["followup"].clip(upper=columns.exposure_until)
    records = Records.read(sources[0], visit_times, kinds).until(last_used)
    groups = strata.read_groups(sources, columns.strata, covariates.index)
    centre = strata.read_groups(sources, columns.centre, covariates.index)
    notices += [*clock.notices, *of_visits, *outcomes.notices, *of_covariates, *mixed]
    notices += times.one_sided_followup(sources[-1], outcomes.subjects, columns, clock)

    exclusions = Exclusions(rows, outcomes.subjects, notices + strata.absorbed(columns))
    needed = pd.concat(
        [covariates, groups, centre, records.first.reindex(covariates.index)], axis=1
    )
    origin = _exclude(exclusions, sources, columns, clock, needed, recorded)
    kept = pd.Index(sorted(exclusions.subjects.index, key=natural_order))
    people = exclusions.subjects.loc[kept, ["entry", "followup", "event"]].astype({"event": bool})
    if columns.competing_names:
        people["competing"] = outcomes.competing[kept]
    names = strata.strata_in(groups.loc[kept])
    people = people.assign(**strata.numbered(groups.loc[kept], names))
    if columns.centre:
        people["centre"] = centre.loc[kept, columns.centre]
        check_centres(people["centre"].rename(columns.centre))
    if not people["event"].any():
        raise NoEvents(_why_no_events(len(kept), columns))
    references = {
        name: column_of(sources, name).table.label_for(name, str(level))
        for name, level in columns.references.items()
    }
    first_visit, lacking = exclusions.first_visits[kept], covariates.isna().sum()
    covariates, first_seen = covariates.loc[kept], first_visit.clip(lower=people["entry"])
    of_design = design.immortal_time(recorded, first_seen, lacking)
    with_levels = [name for name in levels_in(covariates, {}) if name in columns.covariates]
    of_design += design.of_unused_columns(sources, columns, people["event"], with_levels)
    recorded = pd.concat([recorded, records.first_times.reindex(recorded.index)], axis=1)
    late, of_late = late_records(recorded, first_seen)
    changes = records.changes(kept)
    censored = kept[~people["event"] & (outcomes.competing[kept] == 0)]
    cohort = Cohort(
        people.rename_axis("id").reset_index(),
        checked_for_variation(numbered_visits(exclusions.visits, kept), columns.marker),
        *encode(covariates, replace(columns, references=references)),
        origin=origin,
        columns=replace(columns, date_unit=clock.unit, date_order=clock.order),
        notices=(
            *exclusions.notices,
            *of_late,
            *of_design,
            *review.of_visits(sources[0], exclusions.visits, columns, clock),
            *review.of_outcomes(sources, columns, clock),
            *review.of_covariates(sources, covariates, people["event"], columns),
            *values.idle_levels(changes, people),
            *times.unseen_spells(people, first_visit, columns),
        ),
        levels=levels_in(covariates, references) | levels_in(changes, references),
        recorded_late=late,
        meaning=outcomes.meaning,
        varying=terms_for(changes, references),
        strata=names,
        censored={
            str(k): int(n) for k, n in outcomes.statuses.reindex(censored).value_counts().items()
        },
        unchosen=never_chosen(sources),
        given_labels=usual_labels(columns, clock.of_elapsed) | applying_to(columns, labels),
    )
    check_hazard_terms(cohort)
    design.refuse_outcome_as_covariate(cohort.terms, cohort.subjects)
    return with_centre_terms(cohort)


def _clock(sources: list[Selection], columns: Columns) -> Clock:
    visits, subjects = sources[0], sources[-1]
    names = columns.followups_in(subjects.table.columns)
    names = [name for name in names if subjects.table.text(name).notna().any()] or names
    timed = [subjects.column(name) for name in (*names, columns.entry) if name]
    start = column_of(sources, columns.start) if columns.start else None
    return clock_for(columns, time_column(visits.table, columns, visits.ids), timed, start)


def _outcomes(
    sources: list[Selection],
    every_row: Selection | None,
    columns: Columns,
    clock: Clock,
    visit_times: pd.Series | None,
) -> Outcomes:
    """A conflict among a subject's rows is blamed on its likeliest cause."""
    source, has_visits = sources[-1], len(sources) == 1
    if every_row:
        with suppress(InputError):  # the other rows are of another endpoint, say
            if found := _from_other_rows(source, every_row, columns, clock):
                return found
    try:
        return read_outcomes(source, columns, clock, visit_times if has_visits else None)
    except Conflict:
        ids.refuse_if_rounded(source.ids)
        mixtures.refuse_several_endpoints(source, columns, has_visits=has_visits)
        recurrent.refuse_recurrent(source, columns, clock, visit_times if has_visits else None)
        raise


def _from_other_rows(
    chosen: Selection, every_row: Selection, columns: Columns, clock: Clock
) -> Outcomes | None:
    """Choosing a test or a period must not lose an event that is flagged on the last row only."""
    names = [*columns.followups_in(chosen.table.columns)]
    names += filter(None, [columns.event, columns.entry])

    def outcomes_in(table: Table) -> int:
        return len(table.cells[[columns.id, *dict.fromkeys(names)]].drop_duplicates())

    table = every_row.table.only(~every_row.ids.isin(chosen.unchosen))
    if columns.wide or not set(names) <= set(table.columns):
        return None
    own = every_row.ids.loc[table.cells.index]
    source = select(table, own, columns.subjects_where, columns, [*names, columns.time])
    source = undated.without_undated(source, columns)
    if outcomes_in(source.table) == outcomes_in(chosen.table):
        return None
    found = read_outcomes(source, columns, clock, clock.times(source.column(columns.time)))
    note = Notice(
        Note.OUTCOME_FROM_ALL_ROWS,
        "The outcome was read from all of a subject's rows, and not only those chosen",
    )
    kept = found.subjects[found.subjects.index.isin(chosen.ids)]
    return replace(found, subjects=kept, notices=[note, *found.notices])


def _exclude(
    exclusions: Exclusions,
    sources: list[Selection],
    columns: Columns,
    clock: Clock,
    covariates: pd.DataFrame,
    recorded: pd.DataFrame,
) -> float:
    """Returns the origin. ``recorded`` has when each baseline covariate was first known."""
    if len(sources) > 1:
        for source, conditions in zip(
            sources, (columns.where, columns.subjects_where), strict=True
        ):
            exclusions.drop_unchosen(source.unchosen, f"no row where {in_words(conditions)}")
    exclusions.drop_incomplete_visits(columns, clock)
    exclusions.drop_incomplete_subjects(columns, covariates)
    ends = map(sources[-1].column, columns.followups_in(sources[-1].table.columns))
    has_dates = not columns.wide and sources[0].column(columns.time).holds_dates
    if has_dates and any(end.holds_dates for end in ends):  # dates are on one clock
        exclusions.settle_last_day(clock)
    else:
        exclusions.notices += times.different_clocks(
            exclusions.visits, exclusions.subjects, columns
        )
    origin = exclusions.drop_outside_followup(columns)
    exclusions.notices += design.event_from_marker(exclusions.visits, exclusions.subjects, columns)
    if columns.exposure_until is not None:
        exclusions.drop_outside_window(origin, columns.exposure_until)
        exclusions.drop_recorded_after(columns.exposure_until, recorded)
    return origin


def _why_no_events(subjects: int, columns: Columns) -> str:
    why = f"column {columns.event!r} marks everyone as censored. Check it and its event values"
    if columns.exposure_until is not None:
        why = f"none comes after the exposure window, which ends at {columns.exposure_until:g}"
    elif columns.dates:
        why = f"for none of them is {columns.event_name!r} the first date to come"
    return f"There are no events among the {counted(subjects, 'subject')}: {why}."


def _check_distinct_roles(columns: Columns, *, one_table: bool) -> None:
    of_visits, of_subjects = columns.reading_columns, columns.outcome_columns
    for names in [of_visits + of_subjects] if one_table else [of_visits, of_subjects]:
        if twice := [name for name in names if names.count(name) > 1]:
            hint = "Choose one column for each."
            if twice[0] == columns.followup == columns.event:
                hint = "If the event is having a date there, add the last contact to the follow-up."
            raise InputError(f"Column {twice[0]!r} has two roles. {hint}")


def numbered_visits(visits: pd.DataFrame, ids: pd.Index) -> pd.DataFrame:
    order = [
        name for name in ("subject", "time", "marker", "limit") if name in ("subject", *visits)
    ]
    numbered = visits.assign(subject=ids.get_indexer(pd.Index(visits["id"])))
    return numbered[order].sort_values(order, ignore_index=True)


def checked_for_variation(visits: pd.DataFrame, marker: str) -> pd.DataFrame:
    """Return the visits, after refusing a marker that is constant."""
    if visits["marker"].nunique() == 1:
        raise InputError(f"The marker {marker!r} is constant, so there is nothing to model.")
    return visits
