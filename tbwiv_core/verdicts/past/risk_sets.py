"""Who is compared with each case: everyone else then at risk, or a random sample of them."""

from typing import NamedTuple

import numpy as np

from tbwiv_core.common.arrays import Floats, Ints
from tbwiv_core.data.cohort.cohort import Cohort

_ROWS = 25_000  # in all the sets together, unless that leaves too few controls
_LEAST_CONTROLS = 6
_OVERDRAW = 8  # under delayed entry, some who are drawn have yet to enter


class RiskSets(NamedTuple):
    """Set k is at ``times[k]``, and has the subjects ``subject[starts[k]:]``, its case first."""

    times: Floats
    starts: Ints
    subject: Ints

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
    """A subject counts once it has entered and been seen, and only within its stratum.

    The sample is always the same one. The likelihood is conditional on it, so its SEs allow for it.
    """
    exits, stratum = cohort.subjects["followup"].to_numpy(), cohort.stratum
    entries = np.maximum(cohort.subjects["entry"].to_numpy(), first_visits)
    rng = np.random.default_rng(0)
    cases = np.flatnonzero((cohort.cause == cause + 1) & (entries < exits))
    controls, sets = max(_LEAST_CONTROLS, rows // max(1, len(cases))), []
    for own in np.unique(stratum[cases]):
        members = np.flatnonzero(stratum == own)
        members = members[np.argsort(exits[members], stable=True)]
        own_cases = cases[stratum[cases] == own]
        for case, first in zip(
            own_cases, np.searchsorted(exits[members], exits[own_cases]), strict=True
        ):
            left = len(members) - first
            drawn = members[
                first + rng.choice(left, min(left, _OVERDRAW * controls), replace=False)
            ]
            others = drawn[(entries[drawn] < exits[case]) & (drawn != case)][:controls]
            if len(others):
                sets.append(np.r_[case, others])
    sizes = np.array([len(each) for each in sets], int)
    subject, starts = np.concatenate([np.zeros(0, int), *sets]), sizes.cumsum() - sizes
    return RiskSets(exits[subject[starts]], starts, subject)


def latest_rows(subjects: Ints, times: Floats, subject: Ints, before: Floats) -> Ints:
    """In a table that is in order of subject and time, each one's last row before then, or −1."""
    distinct = np.unique(times)
    keys = subjects * len(distinct) + np.searchsorted(distinct, times)
    latest = np.searchsorted(keys, subject * len(distinct) + np.searchsorted(distinct, before)) - 1
    return np.where(subjects[latest] == subject, latest, -1)
