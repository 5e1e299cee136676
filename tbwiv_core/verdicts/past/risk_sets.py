"""Who is compared with each case: everyone else then at risk, or a random sample of them.

Tied events are put in a random order. A whole set has all of them, with Efron's weights. A sampled
set can have only those that come later, which is what those weights average over.
"""

from typing import NamedTuple

import numpy as np

from tbwiv_core.common.arrays import Floats, Ints
from tbwiv_core.data.cohort.cohort import Cohort

_ROWS = 25_000  # in all the sets together, unless that leaves too few controls
_LEAST_CONTROLS = 6
_OVERDRAW = 8  # under delayed entry, some who are drawn have yet to enter


class RiskSets(NamedTuple):
    """The risk sets of a Cox model, end to end, with a row for each member of each set.

    Attributes:
        times: Each set's event time.
        starts: Each set's first row, which is its case.
        subject: Each row's subject.
        weight: Each row's weight, which is under 1 if its own event is tied with the case's.
    """

    times: Floats
    starts: Ints
    subject: Ints
    weight: Floats | float = 1.0

    def means(self, values: Floats) -> Floats:
        """Return each set's mean, given a value for each row."""
        return np.add.reduceat(values, self.starts) / np.bincount(self.set_of_row)

    def variances(self, values: Floats) -> Floats:
        """Return each set's sample variance, given a value for each row."""
        sizes = np.bincount(self.set_of_row)
        deviations = values - self.means(values)[self.set_of_row]
        return self.means(deviations**2) * sizes / (sizes - 1)

    @property
    def set_of_row(self) -> Ints:
        """The number of the set that each row is in."""
        sizes = np.diff(self.starts, append=len(self.subject))
        return np.repeat(np.arange(len(self.starts)), sizes)


def risk_sets(cohort: Cohort, cause: int, first_visits: Floats, rows: int = _ROWS) -> RiskSets:
    """Return a risk set for each event of this cause, sampled to have about ``rows`` rows at most.

    A subject counts once it has entered and been seen, and only within its stratum and centre. The
    sample is always the same one. The likelihood is conditional on it, so its SEs allow for it.
    """
    exits = cohort.subjects["followup"].to_numpy()
    entries = np.maximum(cohort.subjects["entry"].to_numpy(), first_visits)
    groups = cohort.stratum * (cohort.centre.max() + 1) + cohort.centre
    is_case = (cohort.cause == cause + 1) & (entries < exits)
    rng = np.random.default_rng(0)
    most_controls = max(_LEAST_CONTROLS, rows // max(1, is_case.sum()))
    sets, weights = [], []
    for group in np.unique(groups[is_case]):
        members = rng.permutation(np.flatnonzero((groups == group) & (entries < exits)))
        members = members[np.lexsort((~is_case[members], exits[members]))]  # cases first on a tie
        member_entries, member_exits = entries[members], exits[members]
        for place in np.flatnonzero(is_case[members]):
            time = member_exits[place]
            first_tied = np.searchsorted(member_exits, time)
            tied_before = place - first_tied
            controls = _sample(member_entries[place + 1 :], time, most_controls, rng) + place + 1
            is_whole = len(controls) < most_controls and tied_before < most_controls
            if is_whole:
                controls = np.r_[first_tied:place, controls]
            if len(controls):
                subjects = members[np.r_[place, controls]]
                is_tied = is_whole & is_case[subjects] & (exits[subjects] == time)
                sets.append(subjects)
                weights.append(1 - is_tied * tied_before / max(1, is_tied.sum()))
    sizes = np.array([len(subjects) for subjects in sets], int)
    starts = sizes.cumsum() - sizes
    subject = np.concatenate([np.zeros(0, int), *sets])
    return RiskSets(exits[subject[starts]], starts, subject, np.concatenate([[], *weights]))


def _sample(entries: Floats, time: float, most: int, rng: np.random.Generator) -> Ints:
    """Return the places of up to ``most`` random subjects who entered before this time."""
    if len(entries) > _OVERDRAW * most:  # which is far quicker than looking at everyone
        drawn = rng.choice(len(entries), _OVERDRAW * most, replace=False)
        entered = drawn[entries[drawn] < time]
        if len(entered) >= most:
            return entered[:most]
    return rng.permutation(np.flatnonzero(entries < time))[:most]


def latest_rows(subjects: Ints, times: Floats, subject: Ints, before: Floats) -> Ints:
    """Return the last row of each ``subject`` before its time in ``before``, or −1 if none is.

    ``subjects`` and ``times`` are the columns of a table that is sorted by subject and then by
    time.
    """
    distinct = np.unique(times)
    keys = subjects * len(distinct) + np.searchsorted(distinct, times)
    wanted_keys = subject * len(distinct) + np.searchsorted(distinct, before)
    latest = np.searchsorted(keys, wanted_keys) - 1
    return np.where(subjects[latest] == subject, latest, -1)
