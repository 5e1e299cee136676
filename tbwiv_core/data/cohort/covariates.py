"""Baseline covariates: one value a subject, then one numeric column a term."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np
import pandas as pd

from tbwiv_core.common.codes import Note
from tbwiv_core.common.errors import InputError
from tbwiv_core.common.notices import Notice
from tbwiv_core.common.text import a_few, counted
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.data.limits import MOST_LEVELS, MOST_TERMS, check_count
from tbwiv_core.data.reading.table import Table
from tbwiv_core.data.roles.clock import Column
from tbwiv_core.data.roles.columns import Columns
from tbwiv_core.data.roles.rows import Condition
from tbwiv_core.data.roles.selection import Selection, column_of

_UNRECORDED = "(the reference level)"


def without_fixed(columns: Columns, sources: Sequence[Selection]) -> tuple[Columns, list[Notice]]:
    """Less the covariates and strata that the choice of rows holds constant, as sex among women."""
    names = [name for source in sources for name in source.table.columns]
    chosen = {Condition.parse(t, names).column for t in columns.where + columns.subjects_where}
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
    """Each covariate's baseline value, and when it was recorded if that is known."""
    values, recorded, notices = pd.DataFrame(index=ids), pd.DataFrame(index=ids), []
    for name in names:
        column, is_categorical = column_of(sources, name), name in categorical or None
        when = visit_times if column.table is sources[0].table else None
        values[name], more = baseline_values(column, when, categorical=is_categorical)
        notices += more
        if when is not None:
            recorded[name] = first_recorded(column, when, categorical=is_categorical)
    return values, recorded, notices


def baseline_values(
    source: Column, times: pd.Series | None, *, categorical: bool | None
) -> tuple[pd.Series, list[Notice]]:
    """Each subject's value: the earliest, if it changes from visit to visit.

    If ``categorical`` is None, the cells decide.
    """
    table, column, ids = source.table, source.name, source.ids
    values = values_in(source, categorical)
    varies = values.groupby(ids).nunique() > 1
    if not varies.any():
        return values.groupby(ids).first(), []
    varying = tuple(varies.index[varies])
    if times is None:
        raise InputError(
            f"Covariate {column!r} has several values for subject {a_few(varying)} in "
            f"{table.name}. Give each subject one row there."
        )
    rows = pd.DataFrame({"time": times, "value": values}).sort_values(["time", "value"])
    notice = Notice(
        Note.CHANGING_COVARIATE,
        f"Covariate {column!r} changes within subjects, so each one's first value is used",
        cases=tuple(f"subject {subject}" for subject in varying),
    )
    return rows["value"].groupby(ids).first(), [notice]


def first_recorded(source: Column, times: pd.Series, *, categorical: bool | None) -> pd.Series:
    """The time of each subject's first row that has a value."""
    return times.where(values_in(source, categorical).notna()).groupby(source.ids).min()


def late_records(
    recorded: pd.DataFrame, first_seen: pd.Series
) -> tuple[dict[str, float], list[Notice]]:
    """When each subject's late covariates were all known. ``recorded`` has a column for each."""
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
    table, column = source.table, source.name
    numeric = table.is_numeric(column) if categorical is None else not categorical
    return table.numbers(column) if numeric else table.labels(column)


def encode(values: pd.DataFrame, columns: Columns) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The terms of the marker submodel and of the hazard submodel, which has none for strata."""
    of_marker = columns.covariates + columns.marker_covariates + columns.trend_by
    of_hazard = columns.covariates + columns.hazard_covariates
    marker, hazard = (
        terms_for(values[list(dict.fromkeys(names))], columns.references).reset_index(drop=True)
        for names in (of_marker, [name for name in of_hazard if name != columns.strata])
    )
    return marker, hazard


def terms_for(values: pd.DataFrame, references: Mapping[str, str]) -> pd.DataFrame:
    terms = {
        term: column
        for name in values.columns
        for term, column in _terms(values[name], references.get(name)).items()
    }
    check_count("The model", len(terms), MOST_TERMS, "covariate terms")
    frame = pd.DataFrame(terms, index=values.index, dtype=float)
    _check_not_collinear(frame)
    return frame


def check_hazard_terms(cohort: Cohort) -> None:
    """Strata, baseline and time-varying terms must not stand for one another."""
    if not (cohort.strata or cohort.varying.size):
        return
    strata = {name: cohort.stratum == place for place, name in enumerate(cohort.stratum_names)}
    terms = pd.concat([pd.DataFrame(strata).iloc[:, 1:], cohort.hazard_covariates], axis=1)
    if cohort.varying.size:
        of_rows = terms.reindex(cohort.varying.index.get_level_values("subject"))
        terms = pd.concat([of_rows.set_axis(cohort.varying.index), cohort.varying], axis=1)
    _check_not_collinear(terms.astype(float))


def levels_in(values: pd.DataFrame, references: Mapping[str, str]) -> dict[str, list[str]]:
    """Of each categorical covariate, the reference first."""
    return {
        str(name): sorted(set(own), key=lambda level: (level != references.get(str(name)), level))
        for name, own in values.select_dtypes(exclude="number").items()
    }


def is_categorical(study: Cohort, name: str) -> bool:
    return name not in study.terms and name not in study.varying


def levels_of(study: Cohort, name: str) -> list[str]:
    """The reference first. An early workspace did not record its name, unless the user chose it."""
    terms = map(str, study.terms)
    others = [term.removeprefix(f"{name}=") for term in terms if term.startswith(f"{name}=")]
    return study.levels.get(name) or [study.columns.references.get(name, _UNRECORDED), *others]


def covariate_values(study: Cohort, name: str) -> pd.Series:
    """Each subject's first. A categorical one has its reference as its first category."""
    terms = study.terms.join(study.varying.groupby("subject").first())
    if not is_categorical(study, name):
        return terms[name]
    levels = levels_of(study, name)
    indicators = terms[[f"{name}={level}" for level in levels[1:]]].to_numpy(int)
    codes = indicators @ np.arange(1, len(levels))
    return pd.Series(pd.Categorical.from_codes(codes, pd.Index(levels)))


def encode_as(
    study: Cohort, values: pd.DataFrame, tables: Mapping[str, Table]
) -> tuple[pd.DataFrame, list[Notice]]:
    """New subjects' terms, as the study has them. ``tables`` has each covariate's source."""
    terms, notices = {}, []
    for name in values.columns:
        own = values[name]
        if not is_categorical(study, name):
            terms[name] = own
            continue
        levels = levels_of(study, name)
        own = own.replace({tables[name].label_for(name, level): level for level in levels})
        unseen = sorted(set(own) - set(levels))
        if levels[0] == _UNRECORDED and len(unseen) == 1 and unseen[0] < min(levels[1:]):
            notices.append(
                Notice(
                    Note.REFERENCE_GUESSED,
                    f"{unseen[0]!r} was taken as the reference level of {name!r}",
                )
            )
        elif unseen:
            raise InputError(
                f"Covariate {name!r} has {a_few(map(repr, unseen))}, which the fit has never seen. "
                f"Its levels are {a_few(map(repr, levels), MOST_LEVELS)}."
            )
        terms |= {f"{name}={level}": own == level for level in levels[1:]}
    return pd.DataFrame(terms, values.index, dtype=float).reset_index(drop=True), notices


def _terms(values: pd.Series, reference: str | None) -> dict[str, pd.Series]:
    name, levels = str(values.name), sorted(values.unique())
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
    standard = ((terms - terms.mean()) / terms.std()).to_numpy()
    for place in range(1, terms.shape[1]):
        weights = np.linalg.lstsq(standard[:, :place], standard[:, place])[0]
        if np.std(standard[:, place] - standard[:, :place] @ weights) < 1e-5:
            partners = terms.columns[:place][np.abs(weights) > 1e-5]
            raise InputError(
                f"Covariate {terms.columns[place]!r} is collinear with "
                f"{a_few(map(repr, partners))}: it adds nothing to them. Leave one out."
            )
