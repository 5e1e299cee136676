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
class Records:
    """``values`` has a column a covariate, and is indexed by id and time, in order."""

    values: pd.DataFrame

    @classmethod
    def read(
        cls, visits: Selection, times: pd.Series | None, categorical: Mapping[str, bool | None]
    ) -> "Records":
        """``categorical`` names the columns. A row counts even if it has no reading."""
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
            if len(twice := counts.index[counts > 1]):
                cases = a_few(f"subject {id} at time {time:g}" for id, time in twice)
                raise InputError(f"Covariate {name!r} has several values at one time: {cases}.")
        return cls(by_visit.first().rename_axis(["subject", "time"]))

    @property
    def first(self) -> pd.DataFrame:
        """Each id's first value of each."""
        return self.values.groupby(level=0).first()

    @property
    def first_times(self) -> pd.DataFrame:
        times = self.values.index.get_level_values(1).to_series(index=self.values.index)
        known = {name: times.where(own.notna()) for name, own in self.values.items()}
        return pd.DataFrame(known, self.values.index).groupby(level=0).min()

    def until(self, ends: pd.Series) -> "Records":
        """Those up to each id's end."""
        ids, times = map(self.values.index.get_level_values, range(2))
        return Records(self.values[times <= ends.reindex(ids).to_numpy()])

    def changes(self, ids: pd.Index) -> pd.DataFrame:
        """As in a Cohort of these subjects. A first value also stands for the time before it."""
        if not len(self.values.columns):
            return no_changes()
        values = self.values[self.values.index.isin(ids, level=0)]
        subject, time = map(values.index.get_level_values, range(2))
        index = pd.MultiIndex.from_arrays(
            [ids.get_indexer(subject), time], names=values.index.names
        )
        filled = (
            values.set_axis(index).sort_index().groupby(level=0).ffill().groupby(level=0).bfill()
        )
        return filled[filled.ne(filled.groupby(level=0).shift()).any(axis=1)]
