"""A study's subjects at baseline, and the groups that they can be split into."""

import numpy as np
import pandas as pd

from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.data.cohort.covariates import covariate_values

_FEW_VALUES = 5  # a number with no more is split by its values, and any other into thirds

Groups = dict[str, Cohort]  # each group's subjects, by the group's name


def baseline_values(cohort: Cohort) -> dict[str, pd.Series]:
    """Return the subjects' values at baseline, by the name of the column.

    The columns are the covariates, the stratum, and the marker: its unlogged mean at the first
    visit.
    """
    columns = cohort.columns
    values = {
        name: covariate_values(cohort, name)
        for name in (*columns.all_covariates, *columns.varying_covariates)
        if name != columns.strata
    }
    if columns.strata:
        values[columns.strata] = pd.Series(
            pd.Categorical.from_codes(cohort.stratum, pd.Index(cohort.strata))
        )
    visit_means = cohort.visits.groupby(["subject", "time"])["marker"].mean()
    first = visit_means.groupby("subject").first()
    values[columns.marker] = first.map(np.exp) - columns.log_shift if columns.log else first
    return values


def usual_grouping(cohort: Cohort) -> str | None:
    """Return the first baseline column with only a few values. In a trial it is usually the arm."""
    values = baseline_values(cohort)
    return next((name for name in values if values[name].nunique() <= _FEW_VALUES), None)


def groups_by(cohort: Cohort, column: str | None) -> Groups:
    """Split the cohort by one of its ``baseline_values``. With no column there are no groups."""
    if column is None:
        return {}
    names = grouped(baseline_values(cohort)[column], cohort.labels.name(column))
    return {str(level): cohort.only(rows.index.to_numpy()) for level, rows in names.groupby(names)}


def grouped(values: pd.Series, name: str) -> pd.Series:
    """Return each value's group, as a category. A missing value has none.

    ``name`` is the column's, and labels the groups of a number that has only a few values.
    """
    if not pd.api.types.is_numeric_dtype(values):
        return values.astype("category")
    if values.nunique() <= _FEW_VALUES:
        categories = values.astype("category")
        return categories.cat.rename_categories(lambda value: f"{name} = {value:.10g}")
    return _thirds(values)


def _thirds(values: pd.Series) -> pd.Series:
    """Return each value's third, as a category. Ties may leave only two groups.

    The cuts are rounded first, so that a group's name is exactly its rule.
    """
    tertiles = values.quantile([1 / 3, 2 / 3], interpolation="lower")
    spread = float(np.ptp(tertiles)) or float(values.std())
    cuts = sorted({_rounded(cut, spread) for cut in tertiles})
    low, high = f"{cuts[0]:.10g}", f"{cuts[-1]:.10g}"
    names = [f"{low} or less"]
    if len(cuts) > 1:
        names.append(f"over {low} to {high}")
    names.append(f"over {high}")
    edges = [-np.inf, *(cut + 1e-9 * abs(cut) for cut in cuts), np.inf]  # exp(log(x)) may exceed x
    return pd.cut(values, edges, labels=names)


def _rounded(cut: float, spread: float) -> float:
    """Round a cut to three digits, or more if it is far from 0 for its spread, as a year is."""
    digits = max(3, 2 + int(np.log10(max(abs(cut), spread) / spread) + 0.5))
    return float(f"{cut:.{digits}g}")


def numbers_at_risk(cohort: Cohort, times: list[float]) -> list[int]:
    """Count, for each time, the subjects who have entered by it and did not leave before it."""
    entry, followup = cohort.subjects[["entry", "followup"]].to_numpy().T
    return [int(((entry <= time) & (time <= followup)).sum()) for time in times]
