"""Leaving out what cannot be analysed. Everything that goes is counted and named."""

import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from tbwiv_core.common.codes import Exclusion, Note
from tbwiv_core.common.errors import InputError
from tbwiv_core.common.notices import Notice
from tbwiv_core.common.text import counted
from tbwiv_core.data.cases import row_cases, subject_cases
from tbwiv_core.data.roles.clock import Clock
from tbwiv_core.data.roles.columns import Columns, VisitColumns


@dataclass
class Exclusions:
    """The visits and subjects that are still in, and a notice for each that has gone.

    ``visits`` is as ``visit_rows`` gives it, and ``subjects`` is indexed by id. Each method changes
    them in place, and refuses the study if no visit is left. A reason's text is part of the
    cohort's id, so it must not be reworded.
    """

    visits: pd.DataFrame
    subjects: pd.DataFrame = field(default_factory=pd.DataFrame)
    notices: list[Notice] = field(default_factory=list)

    @property
    def first_visits(self) -> pd.Series:
        return self.visits.groupby("id")["time"].min()

    def drop_unchosen(self, ids: pd.Index, reason: str) -> None:
        """Leave out these subjects, who have no chosen row in one table, if either has them."""
        present = self.subjects.index.union(pd.Index(self.visits["id"].dropna().unique()))
        self._drop_subjects(ids.intersection(present), Exclusion.NOT_CHOSEN, reason)

    def drop_incomplete_visits(self, columns: VisitColumns, clock: Clock) -> None:
        """Leave out visits with no id, start date, time or usable reading, and repeats if asked."""
        self._drop_rows(self.visits["id"].isna(), Exclusion.INCOMPLETE, "no id")
        if clock.starts is not None and columns.start:
            ids = pd.Index(self.visits["id"].unique())
            self._drop_subjects(
                ids.difference(clock.starts.dropna().index),
                Exclusion.INCOMPLETE,
                f"no {columns.start!r}",
            )
        self._drop_rows(self.visits["time"].isna(), Exclusion.INCOMPLETE, f"no {columns.time!r}")
        self._drop_rows(
            self.visits["unreadable"],
            Exclusion.UNUSABLE_READING,
            f"{columns.marker!r} is not a number",
        )
        self._drop_rows(
            self.visits["unloggable"], Exclusion.UNUSABLE_READING, f"{columns.marker!r} has no log"
        )
        self._drop_rows(
            self.visits["marker"].isna(), Exclusion.INCOMPLETE, f"no {columns.marker!r}"
        )
        if columns.drop_repeats:
            again = self.visits.duplicated(["id", "time", "marker"])
            self._drop_rows(again, Exclusion.REPEATED, "a repeat of an id, time and reading")

    def settle_last_day(self, clock: Clock) -> None:
        """Put a reading on the day of the exit at the exit, unless both have a time of day.

        It is then within follow-up, and is never taken to have come before the event.
        """
        ids, time = self.visits["id"], self.visits["time"]
        followup = ids.map(self.subjects["followup"])
        day, last_day = clock.days_of(time, ids), clock.days_of(followup, ids)
        is_on_last_day = (day // 1 == last_day // 1) & (day != last_day)
        is_moved = is_on_last_day & ((day % 1 == 0) | (last_day % 1 == 0))
        if is_moved.any():
            self.visits = self.visits.assign(time=time.mask(is_moved, followup))
            reason = (
                f"For {counted(is_moved.sum(), 'reading')} on the last day of follow-up, the time "
                "of day was ignored"
            )
            cases = row_cases(is_moved.index[is_moved])
            self.notices.append(Notice(Note.LAST_DAY, reason, cases=cases))

    def drop_incomplete_subjects(self, columns: Columns, covariates: pd.DataFrame) -> None:
        """Leave out subjects who lack an outcome, an entry time or any of these covariates."""
        strangers = pd.Index(self.visits["id"].unique()).difference(self.subjects.index)
        self._drop_subjects(strangers, Exclusion.INCOMPLETE, "not in the subjects table")
        names = {
            "followup": columns.followup_name,
            "event": columns.event_name,
            "entry": columns.entry,
        }
        for role, values in self.subjects.items():
            self.drop_where(values.isna(), Exclusion.INCOMPLETE, f"no {names[str(role)]!r}")
        for name, values in covariates.items():
            self.drop_where(values.isna(), Exclusion.INCOMPLETE, f"no {name!r}")

    def drop_outside_followup(self, columns: Columns) -> float:
        """Give everyone an entry, keep those with time at risk, and return the cohort's origin.

        Visits after a subject's exit are left out, and so is a subject who then has none.
        """
        origin = 0.0 if columns.origin is None else float(columns.origin)
        if not np.isfinite(origin):
            raise InputError("The origin must be a finite number.")
        if columns.first_visit_entry:
            self.subjects["entry"] = self.first_visits
            self.notices.append(
                Notice(Note.ENTRY_AT_FIRST_VISIT, "Each subject enters at their first visit")
            )
        elif columns.entry is None:
            self.subjects["entry"] = origin
        start = "entry" if columns.has_entry else "the origin"
        no_risk = self.subjects["followup"] <= self.subjects["entry"]
        self.drop_where(no_risk, Exclusion.OUTSIDE_FOLLOWUP, f"follow-up ends at or before {start}")
        self._drop_visits_after_exit()
        self.drop_unseen()

        first_entry = float(self.subjects["entry"].min())
        if (columns.has_entry or columns.has_run_in) and columns.origin is None:
            return min(first_entry, float(self.visits["time"].min()))
        if first_entry < origin:
            raise InputError(
                f"The origin ({origin:g}) is later than the earliest entry ({first_entry:g}). "
                "Set it at or before that entry."
            )
        return origin

    def _drop_visits_after_exit(self) -> None:
        late = self.visits["time"] > self.visits["id"].map(self.subjects["followup"])
        rows = self.visits[late.to_numpy()].sort_values(["id", "time"])
        cases = [
            f"subject {id} at time {time:g}"
            for id, time in zip(rows["id"], rows["time"], strict=True)
        ]
        self._drop_visits(late, Exclusion.OUTSIDE_FOLLOWUP, "after the end of follow-up", cases)

    def drop_outside_window(self, origin: float, end: float) -> None:
        """Keep those still at risk at the window's end, from then, and their visits within it."""
        if not end > origin:
            raise InputError(
                f"The exposure window must end after the origin ({origin:g}). One that ends at 0 "
                "needs readings from before 0."
            )
        last = self.subjects["followup"].max()
        if not end < last:
            raise InputError(
                f"The exposure window ends at {end:g}, but nobody was followed past {last:.4g}. "
                "Give it in the unit of the visits' times."
            )
        window = f"the exposure window, which ends at {end:g}"
        self.drop_where(
            self.subjects["followup"] <= end,
            Exclusion.OUTSIDE_WINDOW,
            f"follow-up ended within {window}",
        )
        # After a run-in that ends before 0, subjects still join the study at 0.
        latest_entry = 0 if origin < end < 0 else end
        too_late = self.subjects["entry"] > latest_entry
        self.drop_where(too_late, Exclusion.OUTSIDE_WINDOW, f"entered after {window}")
        seen = self.visits["id"][self.visits["time"] <= end]
        self._drop_subjects(
            self.subjects.index.difference(seen.tolist()),
            Exclusion.OUTSIDE_WINDOW,
            f"no visit in {window}",
        )
        self.drop_after_window(end)
        self.subjects["entry"] = self.subjects["entry"].clip(lower=end)

    def drop_recorded_after(self, end: float, recorded: pd.DataFrame) -> None:
        """Leave out subjects with a covariate that was first recorded after the window's end.

        One who had to outlive the window to have a covariate was not at risk from its end.
        """
        for name, times in recorded.items():
            reason = f"{name!r} was first recorded after the exposure window"
            self.drop_where(times > end, Exclusion.OUTSIDE_WINDOW, reason)

    def drop_after_window(self, end: float) -> None:
        self._drop_rows(
            self.visits["time"] > end, Exclusion.OUTSIDE_WINDOW, "after the exposure window"
        )

    def drop_before_range(self, earliest: float) -> None:
        """Leave out new subjects' visits from before the fitted time range."""
        reason = f"before the fitted time range, which starts at {earliest:g}"
        self._drop_rows(self.visits["time"] < earliest, Exclusion.OUTSIDE_FORECAST, reason)

    def drop_readings_below(self, least: float, reason: str) -> None:
        self._drop_rows(self.visits["marker"] < least, Exclusion.UNUSABLE_READING, reason)

    def drop_unseen(self) -> None:
        """Leave out the subjects who have no visit left."""
        unseen = self.subjects.index.difference(self.visits["id"].tolist())
        self._drop_subjects(unseen, Exclusion.INCOMPLETE, "no usable visit")

    def drop_after_landmark(self, landmark: float) -> None:
        """Keep the visits up to the landmark, and the subjects who have one."""
        name = f"the landmark ({landmark:g})"
        seen = self.visits["id"][self.visits["time"] <= landmark]
        unseen = self.subjects.index.difference(seen.tolist())
        self._drop_subjects(unseen, Exclusion.OUTSIDE_FORECAST, f"no visit at or before {name}")
        self._drop_rows(self.visits["time"] > landmark, Exclusion.OUTSIDE_FORECAST, f"after {name}")

    def drop_where(self, condition: pd.Series, code: Exclusion, reason: str) -> None:
        """Leave out the subjects for whom the condition, which is indexed by id, is true."""
        ids = self.subjects.index.intersection(condition.index[condition].tolist())
        self._drop_subjects(ids, code, reason)

    def _drop_subjects(self, ids: pd.Index, code: Exclusion, reason: str) -> None:
        """Leave out these subjects, with all their visits."""
        if len(ids):
            theirs = self.visits["id"].isin(ids)
            cases = subject_cases(sorted(ids, key=natural_order))
            self.subjects = self.subjects.drop(ids, errors="ignore")
            notice = Notice(code, reason, subjects=len(ids), visits=int(theirs.sum()), cases=cases)
            self._record(theirs, notice)

    def _drop_rows(self, which: pd.Series, code: Exclusion, reason: str) -> None:
        """Leave out the visits in this mask, and name them by their rows in the file."""
        self._drop_visits(which, code, reason, list(row_cases(which.index[which])))

    def _drop_visits(
        self, which: pd.Series, code: Exclusion, reason: str, cases: list[str]
    ) -> None:
        if which.any():
            self._record(which, Notice(code, reason, visits=int(which.sum()), cases=tuple(cases)))

    def _record(self, gone: pd.Series, notice: Notice) -> None:
        """Remove the visits that are ``gone`` and keep the notice. Refuse if none is left."""
        self.visits = self.visits[~gone.to_numpy()]
        self.notices.append(notice)
        if self.visits.empty:
            raise InputError("No data are left. " + " ".join(map(str, self.notices)))


def natural_order(label: str) -> tuple[str, str]:
    """Return a sort key that puts P-2 before P-10."""
    return re.sub(r"[0-9]+", lambda digits: digits[0].zfill(20), label), label
