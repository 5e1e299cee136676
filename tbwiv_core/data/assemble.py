"""Tables and column roles to a Cohort. Whatever is left out on the way is counted and named."""

import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from tbwiv_core.data.cohort import Cohort, Notice
from tbwiv_core.data.columns import Columns
from tbwiv_core.data.covariates import baseline_values, encode, lookalike_levels
from tbwiv_core.data.outcome import read_outcomes
from tbwiv_core.data.read import Source, as_table
from tbwiv_core.data.table import Table
from tbwiv_core.errors import InputError, a_few, counted


def load_cohort(visits: Source, columns: Columns, *, subjects: Source | None = None) -> Cohort:
    """Read and check a study, from CSV paths or data frames.

    Without ``subjects``, the visits table holds the outcome too.
    """
    visit_table = as_table(visits, "visits")
    subject_table = None if subjects is None else as_table(subjects, "subjects")
    _check_distinct_roles(columns, one_table=subject_table is None)

    rows = _visit_rows(visit_table, columns.id, columns.time, columns.marker, log=columns.log)
    outcomes, covariates, notices = _subject_rows(visit_table, subject_table, rows, columns)
    sieve = _Sieve(rows, outcomes, notices)
    sieve.drop_incomplete_visits(columns.time, columns.marker)
    sieve.drop_incomplete_subjects(columns, covariates)
    origin = sieve.drop_outside_followup(columns)

    ids = pd.Index(sorted(sieve.subjects.index, key=_natural_order))
    outcomes = sieve.subjects.loc[ids, ["entry", "followup", "event"]].astype({"event": bool})
    if not outcomes["event"].any():
        raise InputError(
            f"There are no events among the {counted(len(ids), 'subject')}: column "
            f"{columns.event!r} marks everyone as censored. Check the column and its event values."
        )
    return Cohort(
        outcomes.rename_axis("id").reset_index(),
        _numbered(sieve.visits, ids, columns.marker),
        *encode(covariates.loc[ids], columns),
        origin=origin,
        columns=columns,
        notices=(*sieve.notices, *lookalike_levels(covariates.loc[ids])),
    )


def load_visits(
    visits: Source, *, id: str, time: str, marker: str, log: bool
) -> tuple[pd.DataFrame, list[Notice]]:
    """The visits alone, shaped as in a Cohort, for work that needs no outcome."""
    table = as_table(visits, "visits")
    rows = _visit_rows(table, id, time, marker, log=log)
    sieve = _Sieve(rows, notices=[Notice(note) for note in table.notes])
    sieve.drop_incomplete_visits(time, marker)
    ids = pd.Index(sorted(sieve.visits["id"].unique(), key=_natural_order))
    return _numbered(sieve.visits, ids, marker), sieve.notices


@dataclass
class _Sieve:
    """The visits and subjects that are still in, and a notice for each that has gone."""

    visits: pd.DataFrame
    subjects: pd.DataFrame = field(default_factory=pd.DataFrame)
    notices: list[Notice] = field(default_factory=list)

    def drop_incomplete_visits(self, time: str, marker: str) -> None:
        for role, reason in (
            ("id", "no id"),
            ("time", f"no {time!r}"),
            ("marker", f"no {marker!r}"),
        ):
            missing = self.visits[role].isna()
            self._drop_visits(missing, reason, [f"row {row}" for row in missing.index[missing]])

    def drop_incomplete_subjects(self, columns: Columns, covariates: pd.DataFrame) -> None:
        strangers = pd.Index(self.visits["id"].unique()).difference(self.subjects.index)
        self._drop_subjects(strangers, "not in the subjects table")
        names = {"followup": columns.followup, "event": columns.event, "entry": columns.entry}
        for role, values in self.subjects.items():
            self._drop_where(values.isna(), f"no {names[str(role)]!r}")
        for name, values in covariates.items():
            self._drop_where(values.isna(), f"no {name!r}")

    def drop_outside_followup(self, columns: Columns) -> float:
        """Keep the subjects with time at risk and their visits up to exit. Returns the origin."""
        origin = 0.0 if columns.origin is None else float(columns.origin)
        if not np.isfinite(origin):
            raise InputError("The origin must be a finite number.")
        if columns.entry is None:
            self.subjects["entry"] = origin
        start = "the origin" if columns.entry is None else "entry"
        no_risk = self.subjects["followup"] <= self.subjects["entry"]
        self._drop_where(no_risk, f"follow-up ends at or before {start}")

        late = self.visits["time"] > self.visits["id"].map(self.subjects["followup"])
        rows = self.visits[late].sort_values(["id", "time"])
        cases = [
            f"subject {who} at {when:g}" for who, when in zip(rows["id"], rows["time"], strict=True)
        ]
        self._drop_visits(late, "after the end of follow-up", cases)
        self._drop_subjects(
            self.subjects.index.difference(self.visits["id"].tolist()), "no usable visit"
        )

        first_entry = float(self.subjects["entry"].min())
        if columns.entry is not None and columns.origin is None:
            return min(first_entry, float(self.visits["time"].min()))
        if first_entry < origin:
            raise InputError(
                f"The origin ({origin:g}) is later than the earliest entry ({first_entry:g}). "
                "Set it at or before that entry."
            )
        return origin

    def _drop_where(self, condition: pd.Series, reason: str) -> None:
        self._drop_subjects(
            self.subjects.index.intersection(condition.index[condition].tolist()), reason
        )

    def _drop_subjects(self, ids: pd.Index, reason: str) -> None:
        if len(ids):
            theirs = self.visits["id"].isin(ids)
            cases = tuple(f"subject {who}" for who in sorted(ids, key=_natural_order))
            self.subjects = self.subjects.drop(ids, errors="ignore")
            self._record(theirs, Notice(reason, len(ids), int(theirs.sum()), cases))

    def _drop_visits(self, which: pd.Series, reason: str, cases: list[str]) -> None:
        if which.any():
            self._record(which, Notice(reason, visits=int(which.sum()), cases=tuple(cases)))

    def _record(self, gone: pd.Series, notice: Notice) -> None:
        self.visits = self.visits[~gone]
        self.notices.append(notice)
        if self.visits.empty:
            raise InputError("No data are left. " + " ".join(map(str, self.notices)))


def _check_distinct_roles(columns: Columns, *, one_table: bool) -> None:
    of_visits = [columns.id, columns.time, columns.marker]
    of_subjects = [columns.followup, columns.event] + ([columns.entry] if columns.entry else [])
    for names in [of_visits + of_subjects] if one_table else [of_visits, of_subjects]:
        if twice := [name for name in names if names.count(name) > 1]:
            raise InputError(f"Column {twice[0]!r} has two roles. Choose one column for each.")


def _visit_rows(table: Table, id: str, time: str, marker: str, *, log: bool) -> pd.DataFrame:
    rows = pd.DataFrame(
        {"id": table.labels(id), "time": table.numbers(time), "marker": table.numbers(marker)}
    )
    if log:
        bad = rows["marker"][rows["marker"] <= 0]
        if len(bad):
            raise InputError(
                f"Cannot take the log of {marker!r}: it is "
                f"{a_few(f'{value:g} in row {row}' for row, value in bad.items())}. "
                "Model it without the log, or correct those rows."
            )
        rows["marker"] = np.log(rows["marker"])
    return rows


def _subject_rows(
    visits: Table, subjects: Table | None, rows: pd.DataFrame, columns: Columns
) -> tuple[pd.DataFrame, pd.DataFrame, list[Notice]]:
    """Outcomes and covariates by id. A covariate may be in either table."""
    notices = [Notice(note) for table in (visits, subjects) if table for note in table.notes]
    table, ids, times = visits, rows["id"], rows["time"] if subjects is None else None
    if subjects is not None:
        table, ids = subjects, subjects.labels(columns.subject_id or columns.id)
        if nameless := tuple(f"row {row}" for row in ids.index[ids.isna()]):
            notices.append(Notice("no id in the subjects table", len(nameless), cases=nameless))
    outcomes, notes = read_outcomes(table, ids, times, columns)
    notices += notes

    covariates = pd.DataFrame(index=outcomes.index)
    for name in columns.all_covariates:
        in_visits = name not in table.columns and name in visits.columns
        source, who, when = (visits, rows["id"], rows["time"]) if in_visits else (table, ids, times)
        covariates[name], notes = baseline_values(
            source, name, who, when, categorical=name in columns.references
        )
        notices += notes
    return outcomes, covariates, notices


def _numbered(visits: pd.DataFrame, ids: pd.Index, marker: str) -> pd.DataFrame:
    if visits["marker"].nunique() == 1:
        raise InputError(f"The marker {marker!r} is constant, so there is nothing to model.")
    order = ["subject", "time", "marker"]
    numbered = visits.assign(subject=ids.get_indexer(pd.Index(visits["id"])))
    return numbered[order].sort_values(order, ignore_index=True)


def _natural_order(label: str) -> tuple[str, str]:
    """Sort P-2 before P-10."""
    return re.sub(r"[0-9]+", lambda digits: digits[0].zfill(20), label), label
