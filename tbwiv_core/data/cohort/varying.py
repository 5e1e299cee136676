"""Time-varying covariates: a recorded value holds until the next one."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from tbwiv_core.common.errors import InputError
from tbwiv_core.common.text import a_few
from tbwiv_core.data.cohort.cohort import no_changes
from tbwiv_core.data.cohort.covariates import values_in
from tbwiv_core.data.roles.selection import Selection


@dataclass(frozen=True, eq=False)
class VaryingRecords:
    """The recorded values of the time-varying covariates.

    ``values`` has a column for each covariate, and is indexed by id and time, in order.
    """

    values: pd.DataFrame

    @classmethod
    def read(
        cls, visits: Selection, times: pd.Series | None, categorical: Mapping[str, bool | None]
    ) -> "VaryingRecords":
        """Read the columns that ``categorical`` names. A row counts even if it has no reading.

        Each name has whether its column is categorical, or None to let the cells decide.
        """
        if not categorical:
            return cls(no_changes())
        if times is None:
            raise InputError(
                "Time-varying covariates need a long table, with one row for each visit."
            )
        values = pd.DataFrame(
            {name: values_in(visits.column(name), kind) for name, kind in categorical.items()}
        )
        by_visit = values.groupby([visits.ids, times])
        for name, counts in by_visit.nunique().items():
            twice = counts.index[counts > 1]
            if len(twice):
                cases = a_few(f"subject {id} at time {time:g}" for id, time in twice)
                raise InputError(f"Covariate {name!r} has several values at one time: {cases}.")
        return cls(by_visit.first().rename_axis(["subject", "time"]))

    @property
    def first_values(self) -> pd.DataFrame:
        """Each id's first value of each covariate."""
        return self.values.groupby(level=0).first()

    @property
    def first_times(self) -> pd.DataFrame:
        """The time at which each id first has a value of each covariate."""
        times = self.values.index.get_level_values(1).to_series(index=self.values.index)
        known = {name: times.where(values.notna()) for name, values in self.values.items()}
        return pd.DataFrame(known, self.values.index).groupby(level=0).min()

    def until(self, ends: pd.Series) -> "VaryingRecords":
        """Return the records up to each id's time in ``ends``."""
        ids = self.values.index.get_level_values(0)
        times = self.values.index.get_level_values(1)
        return VaryingRecords(self.values[times <= ends.reindex(ids).to_numpy()])

    def changes(self, ids: pd.Index) -> pd.DataFrame:
        """Return a row for each change, indexed by the subject's place in ``ids`` and by time.

        A first value also stands for the time before it.
        """
        if not len(self.values.columns):
            return no_changes()
        values = self.values[self.values.index.isin(ids, level=0)]
        subjects = ids.get_indexer(values.index.get_level_values(0))
        times = values.index.get_level_values(1)
        index = pd.MultiIndex.from_arrays([subjects, times], names=values.index.names)
        values = values.set_axis(index).sort_index()
        filled = values.groupby(level=0).ffill().groupby(level=0).bfill()
        is_change = filled.ne(filled.groupby(level=0).shift()).any(axis=1)
        return filled[is_change]
