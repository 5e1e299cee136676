"""A study's subjects at baseline, and the groups that they can be split into."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from tbwiv_core.arrays import Ints
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.data.cohort.covariates import is_categorical, levels_of

_FEW_VALUES = 5  # a number with no more is split by its values, and any other into thirds

Groups = dict[str, Cohort]


def baseline_values(cohort: Cohort) -> dict[str, pd.Series]:
    """By column: each covariate, the stratum, and the first reading on the marker's own scale.

    A categorical one has its reference as its first category.
    """
    columns = cohort.columns
    terms = cohort.terms.join(cohort.varying.groupby("subject").first())
    values = {
        name: _levels(cohort, name, terms) if is_categorical(cohort, name) else terms[name]
        for name in (*columns.all_covariates, *columns.varying_covariates)
        if name != columns.strata
    }
    if columns.strata:
        values[columns.strata] = _named(cohort.stratum, cohort.strata)
    first = cohort.visits.groupby("subject")["marker"].first()
    values[columns.marker] = first.map(np.exp) - columns.log_shift if columns.log else first
    return values


def _levels(cohort: Cohort, name: str, terms: pd.DataFrame) -> pd.Series:
    levels = levels_of(cohort, name)
    indicators = terms[[f"{name}={level}" for level in levels[1:]]].to_numpy(int)
    return _named(indicators @ np.arange(1, len(levels)), levels)


def _named(codes: Ints, levels: Sequence[str]) -> pd.Series:
    return pd.Series(pd.Categorical.from_codes(codes, pd.Index(levels)))


def usual_grouping(cohort: Cohort) -> str | None:
    """The first covariate with a few levels, which in a trial is usually the arm."""
    values = baseline_values(cohort)
    return next((name for name in values if values[name].nunique() <= _FEW_VALUES), None)


def groups_by(cohort: Cohort, column: str | None) -> Groups:
    """Of one of the ``baseline_values``. With no column there are none."""
    if column is None:
        return {}
    values = baseline_values(cohort)[column]
    if isinstance(values.dtype, pd.CategoricalDtype):
        names = values
    elif values.nunique() <= _FEW_VALUES:
        name = cohort.labels.name(column)
        names = values.astype("category").cat.rename_categories(lambda v: f"{name} = {v:.10g}")
    else:
        names = _thirds(values)
    return {str(level): cohort.only(rows.index.to_numpy()) for level, rows in names.groupby(names)}


def _thirds(values: pd.Series) -> pd.Series:
    """The cuts are rounded first, so that a group's name is exactly its rule."""
    thirds = values.quantile([1 / 3, 2 / 3], interpolation="lower")
    cuts = sorted({float(f"{cut:.3g}") for cut in thirds})
    names = [f"{cuts[0]:g} or less", *[f"over {cuts[0]:g} to {cuts[-1]:g}"] * (len(cuts) > 1)]
    edges = [-np.inf, *(cut + 1e-9 * abs(cut) for cut in cuts), np.inf]  # exp(log(x)) may exceed x
    return pd.cut(values, edges, labels=[*names, f"over {cuts[-1]:g}"])


def numbers_at_risk(cohort: Cohort, times: list[float]) -> list[int]:
    """Those who have entered by each time, and did not leave before it."""
    entry, followup = cohort.subjects[["entry", "followup"]].to_numpy().T
    return [int(((entry <= time) & (time <= followup)).sum()) for time in times]
