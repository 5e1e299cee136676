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
    """Set k is at ``times[k]``, and has the subjects ``subject[starts[k]:]``, its case first.

    A member's ``weight`` is under 1 if its own event is tied with the case's.
    """

    times: Floats
    starts: Ints
    subject: Ints
    weight: Floats | float = 1.0

    def means(self, values: Floats) -> Floats:
        """Of each set, from one value a row."""
        return np.add.reduceat(values, self.starts) / np.bincount(self.owner)

    def variances(self, values: Floats) -> Floats:
        sizes = np.bincount(self.owner)
        return self.means((values - self.means(values)[self.owner]) ** 2) * sizes / (sizes - 1)

    @property
    def owner(self) -> Ints:
        """Each row's set."""
        return np.repeat(
            np.arange(len(self.starts)), np.diff(self.starts, append=len(self.subject))
        )


def risk_sets(cohort: Cohort, cause: int, first_visits: Floats, rows: int = _ROWS) -> RiskSets:
    """A subject counts once it has entered and been seen, and only within its stratum and centre.

    The sample is always the same one. The likelihood is conditional on it, so its SEs allow for it.
    """
    exits = cohort.subjects["followup"].to_numpy()
    entries = np.maximum(cohort.subjects["entry"].to_numpy(), first_visits)
    group = cohort.stratum * (cohort.centre.max() + 1) + cohort.centre
    is_case = (cohort.cause == cause + 1) & (entries < exits)
    rng, controls = np.random.default_rng(0), max(_LEAST_CONTROLS, rows // max(1, is_case.sum()))
    sets, weights = [], []
    for own in np.unique(group[is_case]):
        members = rng.permutation(np.flatnonzero((group == own) & (entries < exits)))
        members = members[np.lexsort((~is_case[members], exits[members]))]  # cases first on a tie
        own_entries, own_exits = entries[members], exits[members]
        for place in np.flatnonzero(is_case[members]):
            time, first = own_exits[place], np.searchsorted(own_exits, own_exits[place])
            others = _sample(own_entries[place + 1 :], time, controls, rng) + place + 1
            is_whole = len(others) < controls and place - first < controls
            if is_whole:
                others = np.r_[first:place, others]
            if len(others):
                sets.append(chosen := members[np.r_[place, others]])
                is_tied = is_whole & is_case[chosen] & (exits[chosen] == time)
                weights.append(1 - is_tied * (place - first) / max(1, is_tied.sum()))
    sizes = np.array([len(each) for each in sets], int)
    subject, starts = np.concatenate([np.zeros(0, int), *sets]), sizes.cumsum() - sizes
    return RiskSets(exits[subject[starts]], starts, subject, np.concatenate([[], *weights]))


def _sample(entries: Floats, time: float, most: int, rng: np.random.Generator) -> Ints:
    """Return the places of so many who entered before this time, or of all if they are fewer."""
    if len(entries) > _OVERDRAW * most:  # which is far quicker than looking at everyone
        drawn = rng.choice(len(entries), _OVERDRAW * most, replace=False)
        if len(found := drawn[entries[drawn] < time]) >= most:
            return found[:most]
    return rng.permutation(np.flatnonzero(entries < time))[:most]


def latest_rows(subjects: Ints, times: Floats, subject: Ints, before: Floats) -> Ints:
    """In a table that is in order of subject and time, each one's last row before then, or −1."""
    distinct = np.unique(times)
    keys = subjects * len(distinct) + np.searchsorted(distinct, times)
    latest = np.searchsorted(keys, subject * len(distinct) + np.searchsorted(distinct, before)) - 1
    return np.where(subjects[latest] == subject, latest, -1)
