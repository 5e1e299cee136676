"""Adjusting a verdict for other markers, to see whether one of them explains its link.

Each marker's level, as expected from its past readings, becomes a time-varying covariate.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from tbwiv_core.common.codes import Caution
from tbwiv_core.common.errors import InputError
from tbwiv_core.common.notices import Notice
from tbwiv_core.common.text import agreeing, counted
from tbwiv_core.data.cohort.cohort import Cohort, no_changes
from tbwiv_core.data.roles.columns import Columns
from tbwiv_core.data.study.markers import marker_key
from tbwiv_core.data.study.menu import Menu
from tbwiv_core.verdicts.past.filter import filtered
from tbwiv_core.verdicts.readings import Readings

_INDEX = ["subject", "time"]


@dataclass(frozen=True, eq=False)
class OtherMarkers:
    """The levels of the other markers that a verdict is adjusted for. There may be none.

    A level is the distance from the study's mean at that time. So it can be carried forward
    whatever the common trend, and is 0 until the subject's first reading.

    Attributes:
        levels: A column for each marker, and a row for each ``subject`` and ``time`` of a visit.
        ids: The id of each marker's cohort, by the marker's name.
        names_in_files: What the command line calls each marker, by its name.
    """

    levels: pd.DataFrame = field(default_factory=no_changes)
    ids: Mapping[str, str] = field(default_factory=dict)
    names_in_files: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, cohort: Cohort, others: Sequence[Cohort]) -> "OtherMarkers":
        """Return the levels of the other cohorts' markers, on this cohort's clock.

        The other cohorts have the same subjects, who are matched by id, and the same outcome.
        """
        levels: dict[str, pd.Series] = {}
        for other in others:
            name = other.labels.name(other.columns.marker)
            if other.visits[["time", "marker"]].equals(cohort.visits[["time", "marker"]]):
                raise InputError(f"{name!r} is the marker in question, so it cannot be another.")
            if name in levels:
                raise InputError(f"Two of the other markers are called {name!r}. Label them.")
            try:
                levels[name] = _levels(cohort, other)
            except InputError as error:
                raise InputError(f"Cannot adjust for {name!r}. {error}") from error
        ids = {name: other.id for name, other in zip(levels, others, strict=True)}
        return cls(pd.DataFrame(levels).sort_index(), ids) if levels else cls()

    @classmethod
    def asked_of(cls, menu: Menu, cohort: Cohort, questions: Sequence[Columns]) -> "OtherMarkers":
        """Return the levels of the markers in these other questions of the cohort's study."""
        others = cls.of(cohort, [menu.other_marker(question) for question in questions])
        keys = [marker_key(menu.tables[0], question) for question in questions]
        in_files = [test or column for column, test in keys]
        return replace(others, names_in_files=dict(zip(others.names, in_files, strict=True)))

    @property
    def names(self) -> list[str]:
        return list(self.levels.columns)

    @property
    def terms(self) -> list[str]:
        """The markers' names as covariates."""
        return [f"level of {name}" for name in self.names]

    def added_to(self, cohort: Cohort) -> Cohort:
        """Return the cohort with these levels among its time-varying covariates."""
        if not self.names:
            return cohort
        before_all = min(cohort.domain[0], self.levels.index.get_level_values("time").min()) - 1
        first_rows = pd.MultiIndex.from_product([cohort.subjects.index, [before_all]], names=_INDEX)
        levels = pd.concat([pd.DataFrame(0.0, first_rows, self.names), self.levels])
        both = cohort.varying.join(levels.set_axis(self.terms, axis=1), how="outer").sort_index()
        return replace(cohort, varying=both.groupby("subject").ffill().groupby("subject").bfill())

    def notices(self, cohort: Cohort) -> list[Notice]:
        """Return a caution for each marker of which some subjects have no reading."""
        subjects_seen = self.levels.notna().groupby("subject").any().sum()
        notices = []
        for name, seen in subjects_seen.items():
            if unseen := len(cohort.subjects) - seen:
                fact = (
                    f"{counted(unseen, 'subject')} {agreeing(unseen, 'has', 'have')} no reading of "
                    f"{name}, and {agreeing(unseen, 'is', 'are')} given its average level. So the "
                    "adjustment is incomplete."
                )
                notices.append(Notice(Caution.INCOMPLETE_ADJUSTMENT, fact))
        return notices


def _levels(cohort: Cohort, other: Cohort) -> pd.Series:
    """Return the other marker's filtered level at its visits, by the cohort's subject and time."""
    readings = Readings(other).on_best_scale()
    learned, visits = readings.learned, readings.visits
    deviation = np.vecdot(learned.loading(visits.time), filtered(learned, visits).mean[:-1])

    in_cohort = pd.Index(cohort.subjects["id"]).get_indexer(pd.Index(other.subjects["id"]))
    subject = in_cohort[visits.subject]  # −1 if the cohort lacks that subject
    exits = cohort.subjects["followup"].to_numpy()
    time = readings.by_visit.visits["time"].to_numpy()
    if other.columns.date_unit and not other.columns.start:
        # Each marker's clock starts at its own first visit, so the two are aligned at the exit.
        time = time + exits[subject] - other.subjects["followup"].to_numpy()[visits.subject]

    is_used = (subject >= 0) & (time < exits[subject])
    if cohort.columns.exposure_until is not None:
        is_used &= time <= cohort.columns.exposure_until
    if not is_used.any():
        raise InputError("None of its readings is of these subjects, before their exit.")
    index = pd.MultiIndex.from_arrays([subject, time], names=_INDEX)
    return pd.Series(deviation + visits.marker_terms @ learned.beta, index)[is_used]
