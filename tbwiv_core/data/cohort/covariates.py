"""Baseline covariates: one value a subject, then one numeric column a term."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np
import pandas as pd

from tbwiv_core.common.codes import Note
from tbwiv_core.common.errors import InputError
from tbwiv_core.common.notices import Notice
from tbwiv_core.common.text import a_few, counted
from tbwiv_core.data.cases import subject_cases
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.data.limits import MOST_LEVELS, MOST_TERMS, check_count
from tbwiv_core.data.reading.table import Table
from tbwiv_core.data.roles.clock import Column
from tbwiv_core.data.roles.columns import Columns
from tbwiv_core.data.roles.rows import Condition
from tbwiv_core.data.roles.selection import Selection, column_of

_UNRECORDED = "(the reference level)"


def without_constant_predictors(
    columns: Columns, sources: Sequence[Selection]
) -> tuple[Columns, list[Notice]]:
    """Return the roles without predictors that the choice of rows holds constant, and notices.

    Sex among women is one such.
    """
    names = [name for source in sources for name in source.table.columns]
    conditions = columns.where + columns.subjects_where
    chosen = {Condition.parse(text, names).column for text in conditions}
    fixed = [
        name
        for name in columns.predictors
        if name in chosen and column_of(sources, name).table.text(name).nunique() == 1
    ]
    notices = [
        Notice(
            Note.CONSTANT_COVARIATE,
            f"Covariate {name!r} is not used, since it is the same in all the chosen rows",
        )
        for name in fixed
    ]
    return columns.without(fixed), notices


def read_covariates(
    sources: Sequence[Selection],
    names: Sequence[str],
    categorical: Collection[str],
    visit_times: pd.Series | None,
    ids: pd.Index,
) -> tuple[pd.DataFrame, pd.DataFrame, list[Notice]]:
    """Return the covariates' baseline values, when each was first recorded, and notices.

    Both tables are indexed by ``ids``. The second has only the covariates from a long visits table.
    Those named in ``categorical`` are read as labels, and the cells decide for the rest.
    """
    values = pd.DataFrame(index=ids)
    recorded = pd.DataFrame(index=ids)
    notices = []
    for name in names:
        column = column_of(sources, name)
        is_categorical = True if name in categorical else None
        times = visit_times if column.table is sources[0].table else None
        values[name], column_notices = baseline_values(column, times, categorical=is_categorical)
        notices += column_notices
        if times is not None:
            recorded[name] = first_recorded(column, times, categorical=is_categorical)
    return values, recorded, notices


def baseline_values(
    source: Column, times: pd.Series | None, *, categorical: bool | None
) -> tuple[pd.Series, list[Notice]]:
    """Return each subject's value, and a notice if it changes and the earliest is taken.

    Without the rows' ``times``, a change is refused. If ``categorical`` is None, the cells decide.
    """
    ids = source.ids
    values = values_in(source, categorical)
    varies = values.groupby(ids).nunique() > 1
    if not varies.any():
        return values.groupby(ids).first(), []
    varying = tuple(varies.index[varies])
    if times is None:
        raise InputError(
            f"Covariate {source.name!r} has several values for subject {a_few(varying)} in "
            f"{source.table.name}. Give each subject one row there."
        )
    rows = pd.DataFrame({"time": times, "value": values}).sort_values(["time", "value"])
    notice = Notice(
        Note.CHANGING_COVARIATE,
        f"Covariate {source.name!r} changes within subjects, so each one's first value is used",
        cases=subject_cases(varying),
    )
    return rows["value"].groupby(ids).first(), [notice]


def first_recorded(source: Column, times: pd.Series, *, categorical: bool | None) -> pd.Series:
    """Return the time of each subject's first row that has a value."""
    return times.where(values_in(source, categorical).notna()).groupby(source.ids).min()


def late_records(
    recorded: pd.DataFrame, first_seen: pd.Series
) -> tuple[dict[str, float], list[Notice]]:
    """Return when all the covariates were known, for each id with a late one, and notices.

    ``recorded`` has when each covariate was first known. It is late if that is after
    ``first_seen``.
    """
    recorded = recorded.reindex(first_seen.index)
    late = recorded.where(recorded.gt(first_seen, axis=0))
    notices = [
        Notice(
            Note.LATE_COVARIATE,
            f"For {counted(times.count(), 'subject')}, covariate {name!r} was first recorded after "
            "the first visit. A fit takes it as their baseline value, and a forecast waits for it",
            cases=tuple(f"subject {id} at time {time:g}" for id, time in times.dropna().items()),
        )
        for name, times in late.items()
        if times.count()
    ]
    return {str(id): float(time) for id, time in late.max(axis=1).dropna().items()}, notices


def values_in(source: Column, categorical: bool | None) -> pd.Series:
    """Return a column as labels or as numbers. If ``categorical`` is None, the cells decide."""
    table, column = source.table, source.name
    numeric = table.is_numeric(column) if categorical is None else not categorical
    return table.numbers(column) if numeric else table.labels(column)


def encode(values: pd.DataFrame, columns: Columns) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the terms of the marker submodel, and those of the hazard, which omit the strata."""

    def terms(names: Sequence[str]) -> pd.DataFrame:
        distinct = list(dict.fromkeys(names))
        return terms_for(values[distinct], columns.references).reset_index(drop=True)

    in_marker = columns.covariates + columns.marker_covariates + columns.trend_by
    in_hazard = columns.covariates + columns.hazard_covariates
    return terms(in_marker), terms([name for name in in_hazard if name != columns.strata])


def terms_for(values: pd.DataFrame, references: Mapping[str, str]) -> pd.DataFrame:
    """Return the covariates as one numeric column a term. Refuse too many, or collinear ones."""
    terms = {
        term: column
        for name in values.columns
        for term, column in _covariate_terms(values[name], references.get(name)).items()
    }
    check_count("The model", len(terms), MOST_TERMS, "covariate terms")
    frame = pd.DataFrame(terms, index=values.index, dtype=float)
    _check_not_collinear(frame)
    return frame


def check_hazard_terms(cohort: Cohort) -> None:
    """Refuse strata, baseline terms and time-varying terms that stand for one another."""
    if not (cohort.strata or cohort.varying.size):
        return
    strata = {name: cohort.stratum == place for place, name in enumerate(cohort.stratum_names)}
    terms = pd.concat([pd.DataFrame(strata).iloc[:, 1:], cohort.hazard_covariates], axis=1)
    if cohort.varying.size:
        by_change = terms.reindex(cohort.varying.index.get_level_values("subject"))
        terms = pd.concat([by_change.set_axis(cohort.varying.index), cohort.varying], axis=1)
    _check_not_collinear(terms.astype(float))


def levels_in(values: pd.DataFrame, references: Mapping[str, str]) -> dict[str, list[str]]:
    """Return the levels of each categorical covariate, sorted but with the reference first."""
    levels = {}
    for name, labels in values.select_dtypes(exclude="number").items():
        reference = references.get(str(name))
        levels[str(name)] = sorted(set(labels), key=lambda level: (level != reference, level))
    return levels


def is_categorical(cohort: Cohort, name: str) -> bool:
    """Return whether a covariate has indicators of its levels, and no term of its own name."""
    return name not in cohort.terms and name not in cohort.varying


def levels_of(cohort: Cohort, name: str) -> list[str]:
    """Return a categorical covariate's levels, with the reference first.

    An early workspace did not record the reference's name, unless the user chose it.
    """
    terms = map(str, cohort.terms)
    others = [term.removeprefix(f"{name}=") for term in terms if term.startswith(f"{name}=")]
    return cohort.levels.get(name) or [cohort.columns.references.get(name, _UNRECORDED), *others]


def covariate_values(cohort: Cohort, name: str) -> pd.Series:
    """Return each subject's first value of a covariate, recovered from the cohort's terms.

    A categorical one has its reference as its first category.
    """
    terms = cohort.terms.join(cohort.varying.groupby("subject").first())
    if not is_categorical(cohort, name):
        return terms[name]
    levels = levels_of(cohort, name)
    indicators = terms[[f"{name}={level}" for level in levels[1:]]].to_numpy(int)
    codes = indicators @ np.arange(1, len(levels))
    return pd.Series(pd.Categorical.from_codes(codes, pd.Index(levels)))


def encode_as_fitted(
    fitted: Cohort, values: pd.DataFrame, tables: Mapping[str, Table]
) -> tuple[pd.DataFrame, list[Notice]]:
    """Return new subjects' terms as the fitted cohort has them, and any notices.

    ``tables`` has each covariate's source. A level that the fit has never seen is refused.
    """
    terms, notices = {}, []
    for name in values.columns:
        covariate = values[name]
        if not is_categorical(fitted, name):
            terms[name] = covariate
            continue
        levels = levels_of(fitted, name)
        covariate = covariate.replace(
            {tables[name].label_for(name, level): level for level in levels}
        )
        unseen = sorted(set(covariate) - set(levels))
        if levels[0] == _UNRECORDED and len(unseen) == 1 and unseen[0] < min(levels[1:]):
            fact = f"{unseen[0]!r} was taken as the reference level of {name!r}"
            notices.append(Notice(Note.REFERENCE_GUESSED, fact))
        elif unseen:
            raise InputError(
                f"Covariate {name!r} has {a_few(map(repr, unseen))}, which the fit has never seen. "
                f"Its levels are {a_few(map(repr, levels), MOST_LEVELS)}."
            )
        terms |= {f"{name}={level}": covariate == level for level in levels[1:]}
    return pd.DataFrame(terms, values.index, dtype=float).reset_index(drop=True), notices


def _covariate_terms(values: pd.Series, reference: str | None) -> dict[str, pd.Series]:
    """Return one covariate's terms: itself, or an indicator of each level but the reference."""
    name = str(values.name)
    levels = sorted(values.unique())
    if len(levels) == 1:
        raise InputError(f"Covariate {name!r} is constant: every subject has {levels[0]}.")
    if pd.api.types.is_numeric_dtype(values):
        return {name: values}
    if len(levels) > MOST_LEVELS:
        raise InputError(
            f"Covariate {name!r} has {len(levels)} levels ({a_few(levels)}); "
            f"the limit is {MOST_LEVELS}. Group them, or leave it out."
        )
    reference = levels[0] if reference is None else reference
    if reference not in levels:
        raise InputError(f"Covariate {name!r} has no level {reference!r}, only {a_few(levels)}.")
    return {f"{name}={level}": values == level for level in levels if level != reference}


def _check_not_collinear(terms: pd.DataFrame) -> None:
    """Refuse the first term that is a linear combination of those before it."""
    standard = ((terms - terms.mean()) / terms.std()).to_numpy()
    for place in range(1, terms.shape[1]):
        weights = np.linalg.lstsq(standard[:, :place], standard[:, place])[0]
        if np.std(standard[:, place] - standard[:, :place] @ weights) < 1e-5:
            partners = terms.columns[:place][np.abs(weights) > 1e-5]
            raise InputError(
                f"Covariate {terms.columns[place]!r} is collinear with "
                f"{a_few(map(repr, partners))}: it adds nothing to them. Leave one out."
            )
