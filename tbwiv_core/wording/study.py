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
    """From the files to the analysis. Visits are counted once rows have been chosen."""
    gone = [notice for notice in cohort.notices if notice.is_exclusion]
    subjects, visits = cohort.counts["subjects"], cohort.counts["visits"]
    first = subjects + sum(n.subjects for n in gone), visits + sum(n.visits for n in gone)
    rows: list[tuple[str, int | None, int | None]] = [("In the files", *first)]
    if cohort.columns.where or cohort.columns.subjects_where:
        rows = [("In the files", first[0] + cohort.unchosen, None), ("In the chosen rows", *first)]
    rows += [(f"Left out: {n.fact}", n.subjects or None, n.visits or None) for n in gone]
    rows.append(("Analysed", subjects, visits))
    rows += [(name, count, None) for name, count in _outcomes(cohort).items()]
    column = cohort.columns.event_name
    rows += [(f"  with {column} = {value}", n, None) for value, n in cohort.censored.items()]
    cells = [(name, *("" if n is None else f"{n:,}" for n in counts)) for name, *counts in rows]
    return pd.DataFrame(
        cells,
        columns=["Stage", "Subjects", "Readings" if _has_several_a_visit(cohort) else "Visits"],
    )


def baseline_table(cohort: Cohort, groups: Groups) -> pd.DataFrame:
    """Table 1: everyone, and then each group."""
    everyone = _described(cohort, cohort)
    columns = [[name for name, _ in everyone], [cell for _, cell in everyone]]
    columns += [[cell for _, cell in _described(group, cohort)] for group in groups.values()]
    names = ["Characteristic", "All subjects", *groups]
    return pd.DataFrame(list(zip(*columns, strict=True)), columns=names)


def _described(group: Cohort, whole: Cohort) -> list[tuple[str, str]]:
    columns, labels, subjects = group.columns, group.labels, group.subjects
    size, of_whole = len(subjects), baseline_values(whole)
    rows = [("Subjects", f"{size:,}")]
    for name, values in baseline_values(group).items():
        is_first = name in (columns.marker, *columns.varying_covariates)
        title = labels.title(name) + ", first value" * is_first
        if isinstance(values.dtype, pd.CategoricalDtype):
            rows.append((title, ""))
            for place, (level, count) in enumerate(values.value_counts(sort=False).items()):
                note = " (reference)" * (not place and name != columns.strata)
                rows.append((f"  {level}{note}", _share(count, size)))
        elif of_whole[name].isin([0, 1]).all():
            rows.append((f"{title} = 1 (reference 0)", _share(values.sum(), size)))
        else:
            rows.append((title, _quartiles(values)))
    if whole.has_delayed_entry:
        rows.append((f"{labels.time_title}, at entry", _quartiles(subjects["entry"])))
    counted = {"Visits per subject": group.visits.drop_duplicates(["subject", "time"])}
    if _has_several_a_visit(whole):
        counted["Readings per subject"] = group.visits
    at_risk = with_unit("Time at risk", labels.time_units)
    return [
        *rows,
        *((name, _quartiles(each["subject"].value_counts())) for name, each in counted.items()),
        (at_risk, _quartiles(subjects["followup"] - subjects["entry"])),
        *((name, _share(count, size)) for name, count in _outcomes(group).items()),
    ]


def _has_several_a_visit(cohort: Cohort) -> bool:
    return bool(cohort.visits.duplicated(["subject", "time"]).any())


def _outcomes(cohort: Cohort) -> dict[str, int]:
    main, *others = cohort.cause_labels
    named = cohort.given_labels.get(cohort.columns.event_name)
    names = [capitalised(main) if named else f"Event ({main})"]
    names += [f"Competing event ({name})" for name in others]
    causes = dict(enumerate(names, 1)) | {0: "Censored"}
    return {name: int((cohort.cause == cause).sum()) for cause, name in causes.items()}


def _share(count: float, size: int) -> str:
    return f"{count:,.0f} ({count / size:.0%})"


def _quartiles(values: pd.Series) -> str:
    """Three digits of the largest, and whole numbers as they are."""
    found = values.quantile([0.5, 0.25, 0.75])
    is_whole = (found % 1 == 0).all()
    decimals = 0 if is_whole else max(0, 2 - math.floor(math.log10(found.abs().max())))
    middle, lower, upper = (f"{each:,.{decimals}f}" for each in found)
    return f"{middle} ({lower} to {upper})"
