"""Readings as clinics take them: several at a visit, copied forward, rounded, or at a limit."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from tbwiv_core.common.arrays import Bools, Floats, Ints
from tbwiv_core.data.cohort.cohort import Cohort

_SAME_VISIT = 0.005  # of the average gap between a subject's times
_PILED_SHARE = 0.03  # of the readings, at a floor or ceiling
_LEAST_PILED = 10  # readings
_COPIED_SHARE = 0.02  # of the readings that have one before them
_LEAST_COPIED = 10  # readings
_BEYOND_CHANCE = 2.0  # times the ties that rounding would give, before they are taken as copies
_ROUNDED = 0.02  # the share of chance ties from which rounding is allowed for
_NEARLY_ALL = 0.95
_DIGITS = 9  # to which two changes must agree to be the same


@dataclass(frozen=True)
class RecordingHabits:
    """How one study's readings were recorded, and the rules that turn them into visits.

    Values are in the user's units, and are logged if the marker is, except for ``step``.

    Attributes:
        same_visit: Readings that are closer in time than this belong to one visit.
        carries_forward: Whether readings equal the one before far more often than by chance.
        floor, ceiling: A lowest or highest value at which readings pile up, if there is one.
        step: Roughly the step to which readings are rounded. It is 0 if they seldom tie.
        same_first: Whether everyone's first reading is one value, as a change from baseline's is.
    """

    same_visit: float
    carries_forward: bool
    floor: float | None
    ceiling: float | None
    step: float
    same_first: bool = False

    @classmethod
    def of(cls, cohort: Cohort) -> "RecordingHabits":
        """Detect the habits from the cohort's readings."""
        readings = cohort.visits
        gaps = _changes(readings, "time")
        same_visit = _SAME_VISIT * float(gaps[gaps > 0].mean()) if (gaps > 0).any() else 0.0

        is_first = ~readings["subject"].duplicated()
        same_first = _share_one_value(readings["marker"][is_first], readings["marker"][~is_first])
        measured = readings["marker"][~(is_first & same_first)].to_numpy()

        declared = _declared_limits(readings)  # no limit is guessed on a side that has one
        floor = None if -1 in declared else _floor(measured)
        ceiling = None if 1 in declared else _ceiling(measured)

        # Ties are judged between visits and away from the limits, so they need the other habits.
        provisional = cls(same_visit, False, floor, ceiling, 0.0, same_first)
        carries_forward, step = _explain_ties(cohort, provisional)
        return replace(provisional, carries_forward=carries_forward, step=step)

    def visits(self, cohort: Cohort) -> pd.DataFrame:
        """Return the visits that count, with the columns of ``merged``.

        Copies are left out. So are first readings that are all the same, unless one is all that
        a subject has.
        """
        merged = self.merged(cohort.visits)
        visits = merged[~self.copies(merged)]
        if self.same_first:
            subject = visits["subject"]
            visits = visits[subject.duplicated() | ~subject.duplicated(keep=False)]
        return visits.reset_index(drop=True)

    def applied_to(self, cohort: Cohort) -> Cohort:
        """Return the cohort with the visits that count in place of its readings."""
        return replace(cohort, visits=self.visits(cohort).drop(columns=["readings", "limit"]))

    def merged(self, readings: pd.DataFrame) -> pd.DataFrame:
        """Return one row a visit, from one row a reading.

        The columns are ``subject``, ``time``, the mean ``marker``, the number of ``readings`` and
        ``limit``. A visit's time is that of its last reading, when its mean is known. Its ``limit``
        is −1 if its readings are all below a limit or at a floor, 1 if they are all above one or at
        a ceiling, and else 0.
        """
        first = np.flatnonzero(~(_changes(readings, "time") <= self.same_visit))
        counts = np.diff(first, append=len(readings))
        marker = readings["marker"].to_numpy(float)
        # Average about the visit's first reading, so that equal readings keep their exact value.
        offsets = marker - np.repeat(marker[first], counts)
        means = marker[first] + np.add.reduceat(offsets, first) / counts
        declared = np.fix(np.add.reduceat(_declared_limits(readings), first) / counts).astype(int)
        return pd.DataFrame(
            {
                "subject": readings["subject"].to_numpy()[first],
                "time": readings["time"].to_numpy()[first + counts - 1],
                "marker": means,
                "readings": counts,
                "limit": declared + (means == self.ceiling) - (means == self.floor),
            }
        )

    def copies(self, merged: pd.DataFrame) -> Bools:
        """Return which of the merged visits are taken to be carried forward from the one before."""
        return _repeats(merged) & ~self.at_limit(merged) & self.carries_forward

    def at_limit(self, visits: pd.DataFrame) -> Bools:
        """Return which of the merged visits are at or beyond a limit."""
        return visits["limit"].to_numpy() != 0

    def rounding_variance(self, cohort: Cohort, marker: Floats) -> Floats:
        """Return each reading's rounding variance: that of an error uniform over one step.

        On a log scale the step is relative to the reading, and is taken to be at most 1.
        """
        if cohort.columns.log:
            step = np.minimum(self.step * np.exp(-marker), 1)
        else:
            step = self.step * np.ones(len(marker))
        return step**2 / 12


def _declared_limits(readings: pd.DataFrame) -> Ints:
    """Return −1 for each reading declared to be below a limit, 1 for one above, and else 0."""
    return np.zeros(len(readings), int) + np.asarray(readings.get("limit", 0), int)


def _share_one_value(first: pd.Series, later: pd.Series) -> bool:
    """Return whether nearly all first readings have one value, which the later ones mostly lack."""
    value = first.median()
    in_first = np.isclose(first, value, rtol=1e-9, atol=0).sum()
    in_later = np.isclose(later, value, rtol=1e-9, atol=0).sum()
    return bool(
        in_first >= max(_LEAST_PILED, _NEARLY_ALL * len(first)) and in_later < len(later) / 2
    )


def _changes(visits: pd.DataFrame, column: str) -> Floats:
    """Return a column's change since the subject's previous row, which is NaN at its first."""
    is_later = np.diff(visits["subject"].to_numpy(), prepend=-1) == 0
    return np.where(is_later, np.diff(visits[column].to_numpy(float), prepend=0), np.nan)


def _repeats(visits: pd.DataFrame) -> Bools:
    """Return which visits have exactly the value of the subject's previous one."""
    return _changes(visits, "marker") == 0


def _floor(marker: Floats) -> float | None:
    """Return the lowest value if readings pile up there, or else None.

    That value must be common, and the next one up must be less than 1.5 times as common.
    """
    values, counts = np.unique(marker, return_counts=True)
    is_common = counts[0] >= max(_LEAST_PILED, _PILED_SHARE * len(marker))
    if is_common and len(values) > 2 and counts[1] < 1.5 * counts[0]:
        return float(values[0])
    return None


def _ceiling(marker: Floats) -> float | None:
    """Return the highest value if readings pile up there, or else None."""
    mirrored = _floor(-marker)
    return None if mirrored is None else -mirrored


def _explain_ties(cohort: Cohort, habits: RecordingHabits) -> tuple[bool, float]:
    """Return whether ties between successive visits are copies, and the step of rounding.

    That step is the one which would give the ties that are due to chance.
    """
    visits = habits.merged(cohort.visits)
    recorded = np.exp(visits["marker"]) if cohort.columns.log else visits["marker"]
    unit = float(np.ptp(recorded)) or 1.0
    changes = recorded.groupby(visits["subject"]).diff()[~habits.at_limit(visits)].dropna()
    changes = unit * np.round(np.abs(changes.to_numpy()) / unit, _DIGITS)
    ties = int(np.sum(changes == 0))
    moves = changes[changes > 0]
    if len(np.unique(moves)) < 2:
        return False, float(moves[0]) if len(moves) else 0.0

    by_chance = max(_ties_from_rounding(moves), len(changes) * _share_returning(visits, habits))
    are_copies = ties > max(
        _LEAST_COPIED, _COPIED_SHARE * len(changes), _BEYOND_CHANCE * by_chance + 3 * by_chance**0.5
    )
    share = (by_chance if are_copies else ties) / len(changes)
    step = np.quantile(moves, min(share, 0.5), method="lower") if share >= _ROUNDED else 0.0
    return bool(are_copies), float(step)


def _ties_from_rounding(moves: Floats) -> float:
    """Return the number of ties that rounding would give, from the sizes of the other changes.

    It gives about as many ties as moves of the commonest size in one direction. Where that size is
    much commoner than the next, the score is coarse, and ties are commoner still.
    """
    _, counts = np.unique(moves, return_counts=True)
    *_, runner_up, commonest = np.sort(counts)
    return float(commonest / 2 * commonest / runner_up)


def _share_returning(visits: pd.DataFrame, habits: RecordingHabits) -> float:
    """Return the share of new values that equal the last value but one.

    Rounding causes such returns and copying does not, so this estimates the share of chance ties.
    It needs no common step, which a percentage of each subject's own baseline lacks.
    """
    new = visits[~_repeats(visits)]
    change = new.groupby("subject")["marker"].diff(2)[~habits.at_limit(new)].dropna()
    return float(np.mean(change == 0)) if len(change) else 0.0
