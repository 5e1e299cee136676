"""The tables that describe a study: who was analysed, and what they were like."""

import math

import pandas as pd

from tbwiv_core.common.text import capitalised
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.data.roles.labels import with_unit
from tbwiv_core.exploration.groups import Groups, baseline_values

BASELINE_NOTE = (
    "Values are medians (quartiles) or numbers of subjects (%). A reference is the level against "
    "which the others' hazard ratios are given."
)


def flow_table(cohort: Cohort) -> pd.DataFrame:
    """Return the subjects and visits at each stage, from the files to the analysis.

    Visits are counted only once rows have been chosen.
    """
    columns = cohort.columns
    exclusions = [notice for notice in cohort.notices if notice.is_exclusion]
    subjects, visits = cohort.counts["subjects"], cohort.counts["visits"]
    chosen_subjects = subjects + sum(notice.subjects for notice in exclusions)
    chosen_visits = visits + sum(notice.visits for notice in exclusions)

    rows: list[tuple[str, int | None, int | None]] = []
    if columns.where or columns.subjects_where:
        rows.append(("In the files", chosen_subjects + cohort.unchosen, None))
        rows.append(("In the chosen rows", chosen_subjects, chosen_visits))
    else:
        rows.append(("In the files", chosen_subjects, chosen_visits))
    for notice in exclusions:
        rows.append((f"Left out: {notice.fact}", notice.subjects or None, notice.visits or None))
    rows.append(("Analysed", subjects, visits))
    for outcome, count in _outcome_counts(cohort).items():
        rows.append((outcome, count, None))
    for status, count in cohort.censored.items():
        rows.append((f"  with {columns.event_name} = {status}", count, None))

    cells = [(stage, *map(_count_or_blank, counts)) for stage, *counts in rows]
    last_title = "Readings" if _has_repeated_readings(cohort) else "Visits"
    return pd.DataFrame(cells, columns=["Stage", "Subjects", last_title])


def _count_or_blank(count: int | None) -> str:
    return "" if count is None else f"{count:,}"


def baseline_table(cohort: Cohort, groups: Groups) -> pd.DataFrame:
    """Return a paper's Table 1: the characteristics of all the subjects, and then of each group."""
    everyone = _characteristics(cohort, cohort)
    columns = [[name for name, _ in everyone], [cell for _, cell in everyone]]
    columns += [[cell for _, cell in _characteristics(group, cohort)] for group in groups.values()]
    names = ["Characteristic", "All subjects", *groups]
    return pd.DataFrame(list(zip(*columns, strict=True)), columns=names)


def _characteristics(group: Cohort, whole: Cohort) -> list[tuple[str, str]]:
    """Return Table 1's rows for one group, each as its title and its cell.

    The ``whole`` cohort decides which rows there are, so that every group has the same.
    """
    labels, subjects = group.labels, group.subjects
    size = len(subjects)
    rows = [("Subjects", f"{size:,}"), *_covariate_rows(group, whole)]
    if whole.has_delayed_entry:
        rows.append((f"{labels.time_title}, at entry", _median_and_quartiles(subjects["entry"])))
    visit_counts = group.visits.drop_duplicates(["subject", "time"])["subject"].value_counts()
    rows.append(("Visits per subject", _median_and_quartiles(visit_counts)))
    if _has_repeated_readings(whole):
        reading_counts = group.visits["subject"].value_counts()
        rows.append(("Readings per subject", _median_and_quartiles(reading_counts)))
    time_at_risk = subjects["followup"] - subjects["entry"]
    rows.append((with_unit("Time at risk", labels.time_units), _median_and_quartiles(time_at_risk)))
    for outcome, count in _outcome_counts(group).items():
        rows.append((outcome, _count_and_share(count, size)))
    return rows


def _covariate_rows(group: Cohort, whole: Cohort) -> list[tuple[str, str]]:
    """Return Table 1's rows for a group's covariates and first readings."""
    columns = group.columns
    size = len(group.subjects)
    whole_values = baseline_values(whole)
    rows = []
    for name, values in baseline_values(group).items():
        title = group.labels.title(name)
        if name in (columns.marker, *columns.varying_covariates):
            title += ", first value"
        if isinstance(values.dtype, pd.CategoricalDtype):
            rows.append((title, ""))
            for place, (level, count) in enumerate(values.value_counts(sort=False).items()):
                note = " (reference)" if place == 0 and name != columns.strata else ""
                rows.append((f"  {level}{note}", _count_and_share(count, size)))
        elif whole_values[name].isin([0, 1]).all():
            rows.append((f"{title} = 1 (reference 0)", _count_and_share(values.sum(), size)))
        else:
            rows.append((title, _median_and_quartiles(values)))
    return rows


def _has_repeated_readings(cohort: Cohort) -> bool:
    """Return whether any visit has more than one reading."""
    return bool(cohort.visits.duplicated(["subject", "time"]).any())


def _outcome_counts(cohort: Cohort) -> dict[str, int]:
    """Return the number of subjects with each event, and then of those censored, by its title."""
    main, *others = cohort.cause_labels
    given_label = cohort.given_labels.get(cohort.columns.event_name)
    names = [capitalised(main) if given_label else f"Event ({main})"]
    names += [f"Competing event ({name})" for name in others]
    causes = dict(enumerate(names, 1)) | {0: "Censored"}
    return {name: int((cohort.cause == cause).sum()) for cause, name in causes.items()}


def _count_and_share(count: float, size: int) -> str:
    return f"{count:,.0f} ({count / size:.0%})"


def _median_and_quartiles(values: pd.Series) -> str:
    """Return ``median (lower to upper)``, to three digits of the largest, unless all are whole."""
    quantiles = values.quantile([0.5, 0.25, 0.75])
    are_whole = (quantiles % 1 == 0).all()
    decimals = 0 if are_whole else max(0, 2 - math.floor(math.log10(quantiles.abs().max())))
    median, lower, upper = quantiles
    return f"{median:,.{decimals}f} ({lower:,.{decimals}f} to {upper:,.{decimals}f})"
