"""Readings as clinics take them: several at a visit, copied forward, rounded, or at a limit."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from tbwiv_core.common.arrays import Bools, Floats, Ints
from tbwiv_core.data.cohort.cohort import Cohort

_SAME_VISIT = 0.005  # of the average gap between a subject's times
_PILED_SHARE, _LEAST_PILED = 0.03, 10  # of the readings, at a floor or ceiling
_COPIED_SHARE, _LEAST_COPIED = 0.02, 10  # of the readings that have one before them
_BEYOND_CHANCE = 2.0  # times the ties that rounding would give, before they are taken as copies
_ROUNDED = 0.02  # the share of chance ties from which rounding is allowed for
_NEARLY_ALL = 0.95
_DIGITS = 9  # to which two changes must agree to be the same


@dataclass(frozen=True)
class Habits:
    """Those of one study, in the user's units and on the scale that is analysed.

    Attributes:
        same_visit: Readings closer in time than this are of one visit.
        carries_forward: Whether readings equal the one before far more often than by chance.
        floor, ceiling: A lowest or highest value at which readings pile up.
        step: About that to which they are rounded, before any log. It is 0 if they seldom tie.
        same_first: Whether everyone's first reading is one value, as a change from baseline's is.
    """

    same_visit: float
    carries_forward: bool
    floor: float | None
    ceiling: float | None
    step: float
    same_first: bool = False

    @classmethod
    def of(cls, cohort: Cohort) -> "Habits":
        visits = cohort.visits
        gaps = _changes(visits, "time")
        same_visit = _SAME_VISIT * float(gaps[gaps > 0].mean()) if (gaps > 0).any() else 0.0
        is_first = ~visits["subject"].duplicated()
        same_first = _are_all_one(visits["marker"][is_first], visits["marker"][~is_first])
        marker = visits["marker"][~(is_first & same_first)].to_numpy()
        floor, ceiling = (
            None if side in _declared_limits(visits) else _limit(-side * marker) for side in (-1, 1)
        )
        ceiling = None if ceiling is None else -ceiling
        plain = cls(same_visit, False, floor, ceiling, 0.0, same_first)
        return replace(plain, **_ties(cohort, plain))

    def visits(self, cohort: Cohort) -> pd.DataFrame:
        """``subject``, ``time``, the mean ``marker``, its number of ``readings`` and ``limit``.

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
        return replace(cohort, visits=self.visits(cohort).drop(columns=["readings", "limit"]))

    def merged(self, readings: pd.DataFrame) -> pd.DataFrame:
        """A visit's time is that of its last reading, when its mean is known.

        Its ``limit`` is −1 if its readings are all below a limit or at a floor, 1 if they are all
        above one or at a ceiling, and else 0.
        """
        first = np.flatnonzero(~(_changes(readings, "time") <= self.same_visit))
        counts, marker = np.diff(first, append=len(readings)), readings["marker"].to_numpy(float)
        offsets = marker - np.repeat(
            marker[first], counts
        )  # so that equal readings keep their value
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
        return _repeats(merged) & ~self.at_limit(merged) & self.carries_forward

    def at_limit(self, visits: pd.DataFrame) -> Bools:
        return visits["limit"].to_numpy() != 0

    def rounding_variance(self, cohort: Cohort, marker: Floats) -> Floats:
        """That of an error which is uniform over one step."""
        stretch = np.exp(-marker) if cohort.columns.log else np.ones(len(marker))
        return np.minimum(self.step * stretch, 1 if cohort.columns.log else np.inf) ** 2 / 12


def _declared_limits(readings: pd.DataFrame) -> Ints:
    return np.zeros(len(readings), int) + np.asarray(readings.get("limit", 0), int)


def _are_all_one(first: pd.Series, later: pd.Series) -> bool:
    """Whether nearly all the first readings have one value, which the later ones mostly lack."""
    in_first, in_later = (
        np.isclose(each, first.median(), 1e-9, 0).sum() for each in (first, later)
    )
    return bool(
        in_first >= max(_LEAST_PILED, _NEARLY_ALL * len(first)) and in_later < len(later) / 2
    )


def _changes(visits: pd.DataFrame, column: str) -> Floats:
    """Since the subject's row before, and NaN at its first."""
    is_later = np.diff(visits["subject"].to_numpy(), prepend=-1) == 0
    return np.where(is_later, np.diff(visits[column].to_numpy(float), prepend=0), np.nan)


def _repeats(visits: pd.DataFrame) -> Bools:
    return _changes(visits, "marker") == 0


def _limit(marker: Floats) -> float | None:
    """The lowest value, if it is common, and has not half as many again just above it."""
    values, counts = np.unique(marker, return_counts=True)
    is_piled = counts[0] >= max(_LEAST_PILED, _PILED_SHARE * len(marker))
    return (
        float(values[0]) if is_piled and len(values) > 2 and counts[1] < 1.5 * counts[0] else None
    )


def _ties(cohort: Cohort, habits: Habits) -> dict[str, Any]:
    """Whether they are copies, and the step of rounding that would give those that are chance."""
    visits = habits.merged(cohort.visits)
    recorded = np.exp(visits["marker"]) if cohort.columns.log else visits["marker"]
    unit = float(np.ptp(recorded)) or 1.0
    changes = recorded.groupby(visits["subject"]).diff()[~habits.at_limit(visits)].dropna()
    changes = unit * np.round(np.abs(changes.to_numpy()) / unit, _DIGITS)
    ties, moves = int(np.sum(changes == 0)), changes[changes > 0]
    if len(np.unique(moves)) < 2:
        return {"step": float(moves[0]) if len(moves) else 0.0}
    by_chance = max(_like_small_moves(moves), len(changes) * _share_returning(visits, habits))
    are_copies = ties > max(
        _LEAST_COPIED, _COPIED_SHARE * len(changes), _BEYOND_CHANCE * by_chance + 3 * by_chance**0.5
    )
    share = (by_chance if are_copies else ties) / len(changes)
    step = np.quantile(moves, min(share, 0.5), method="lower") if share >= _ROUNDED else 0.0
    return {"carries_forward": bool(are_copies), "step": float(step)}


def _like_small_moves(moves: Floats) -> float:
    """Rounding gives about as many ties as moves of the commonest size in one direction.

    Where that size is much commoner than the next, the score is coarse, and ties commoner still.
    """
    *_, second, first = np.sort(np.unique(moves, return_counts=True)[1])
    return float(first / 2 * first / second)


def _share_returning(visits: pd.DataFrame, habits: Habits) -> float:
    """Of new values, those that equal the last but one. Copying makes none, and rounding does.

    It needs no common step, which a percentage of each subject's own baseline lacks.
    """
    new = visits[~_repeats(visits)]
    change = new.groupby("subject")["marker"].diff(2)[~habits.at_limit(new)].dropna()
    return float(np.mean(change == 0)) if len(change) else 0.0
