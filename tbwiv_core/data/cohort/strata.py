"""Strata: groups of subjects that each have a baseline hazard."""

from collections.abc import Sequence

import pandas as pd

from tbwiv_core.common.arrays import Ints
from tbwiv_core.common.codes import Note
from tbwiv_core.common.errors import InputError
from tbwiv_core.common.notices import Notice
from tbwiv_core.common.text import a_few
from tbwiv_core.data.cohort.covariates import baseline_values
from tbwiv_core.data.cohort.exclusions import natural_order
from tbwiv_core.data.limits import MOST_LEVELS
from tbwiv_core.data.roles.columns import Columns
from tbwiv_core.data.roles.selection import Selection, column_of


def group_labels(sources: Sequence[Selection], name: str | None, ids: pd.Index) -> pd.DataFrame:
    """Return each id's label in a column of strata or centres, as a one-column table.

    If ``name`` is None, the table has no column.
    """
    labels = pd.DataFrame(index=ids)
    if name:
        labels[name] = baseline_values(column_of(sources, name), None, categorical=True)[0]
    return labels


def strata_in(labels: pd.DataFrame) -> tuple[str, ...]:
    """Return the strata's names in order, from ``group_labels``. Refuse one, or too many."""
    names = tuple(sorted(set(labels.to_numpy().ravel()), key=natural_order))
    if names and not 1 < len(names) <= MOST_LEVELS:
        raise InputError(
            f"Strata need 2 to {MOST_LEVELS} levels, but column {labels.columns[0]!r} has "
            f"{len(names):,}: {a_few(names)}."
        )
    return names


def stratum_column(labels: pd.DataFrame, strata: tuple[str, ...]) -> dict[str, Ints]:
    """Return the subjects' ``stratum``, counted from 0, as a column to assign, or else nothing."""
    if not strata:
        return {}
    names = pd.Index(labels.iloc[:, 0])
    unseen = names.difference(list(strata))
    if len(unseen):
        raise InputError(
            f"Column {labels.columns[0]!r} has {a_few(map(repr, unseen))}, which the fit has never "
            f"seen. Its strata are {a_few(map(repr, strata), MOST_LEVELS)}."
        )
    return {"stratum": pd.Index(strata).get_indexer(names)}


def absorbed_covariate_notices(columns: Columns) -> list[Notice]:
    """Say that a hazard covariate has no hazard ratio, if it is also the strata."""
    reason = f"{columns.strata!r} has no hazard ratio, because each of its levels has a baseline"
    is_covariate = columns.strata in columns.covariates + columns.hazard_covariates
    return [Notice(Note.ABSORBED_BY_STRATA, reason)] if is_covariate else []
