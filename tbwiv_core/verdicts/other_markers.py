"""Is it another marker? Its level, from its past readings, joins the covariates that change."""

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
    """``levels`` has a column a marker, and a row for each ``subject`` and ``time`` of a visit.

    A level is the distance from the study's mean at that time. So it can be carried forward
    whatever the common trend, and is 0 until the subject's first reading. ``ids`` has those of
    their cohorts by name, and ``names_in_files`` what the command line calls each.
    """

    levels: pd.DataFrame = field(default_factory=no_changes)
    ids: Mapping[str, str] = field(default_factory=dict)
    names_in_files: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, cohort: Cohort, others: Sequence[Cohort]) -> "OtherMarkers":
        """The others are the same subjects, with the same outcome. They are matched by id."""
        found: dict[str, pd.Series] = {}
        for other in others:
            name = other.labels.name(other.columns.marker)
            if other.visits[["time", "marker"]].equals(cohort.visits[["time", "marker"]]):
                raise InputError(f"{name!r} is the marker in question, so it cannot be another.")
            if name in found:
                raise InputError(f"Two of the other markers are called {name!r}. Label them.")
            try:
                found[name] = _levels(cohort, other)
            except InputError as error:
                raise InputError(f"Cannot adjust for {name!r}. {error}") from error
        ids = {name: other.id for name, other in zip(found, others, strict=True)}
        return cls(pd.DataFrame(found).sort_index(), ids) if found else cls()

    @classmethod
    def asked_of(cls, menu: Menu, cohort: Cohort, questions: Sequence[Columns]) -> "OtherMarkers":
        """Take the markers of these other questions of the cohort's study."""
        others = cls.of(cohort, list(map(menu.other_marker, questions)))
        keys = (marker_key(menu.tables[0], question) for question in questions)
        in_files = (test or column for column, test in keys)
        return replace(others, names_in_files=dict(zip(others.names, in_files, strict=True)))

    @property
    def names(self) -> list[str]:
        return list(self.levels.columns)

    @property
    def terms(self) -> list[str]:
        return [f"level of {name}" for name in self.names]

    def added_to(self, cohort: Cohort) -> Cohort:
        if not self.names:
            return cohort
        start = min(cohort.domain[0], self.levels.index.get_level_values("time").min()) - 1
        unseen = pd.MultiIndex.from_product([cohort.subjects.index, [start]], names=_INDEX)
        levels = pd.concat([pd.DataFrame(0.0, unseen, self.names), self.levels])
        both = cohort.varying.join(levels.set_axis(self.terms, axis=1), how="outer").sort_index()
        return replace(cohort, varying=both.groupby("subject").ffill().groupby("subject").bfill())

    def notices(self, cohort: Cohort) -> list[Notice]:
        seen = self.levels.notna().groupby("subject").any().sum()
        return [
            Notice(
                Caution.INCOMPLETE_ADJUSTMENT,
                f"{counted(unseen, 'subject')} {agreeing(unseen, 'has', 'have')} no reading of "
                f"{name}, and {agreeing(unseen, 'is', 'are')} given its average level. So the "
                "adjustment is incomplete.",
            )
            for name, count in seen.items()
            if (unseen := len(cohort.subjects) - count)
        ]


def _levels(cohort: Cohort, other: Cohort) -> pd.Series:
    readings = Readings(other).on_best_scale()
    learned, visits = readings.learned, readings.visits
    own = np.vecdot(learned.loading(visits.time), filtered(learned, visits).mean[:-1])
    subject = pd.Index(cohort.subjects["id"]).get_indexer(pd.Index(other.subjects["id"]))
    subject, exits = subject[visits.subject], cohort.subjects["followup"].to_numpy()
    time = readings.by_visit.visits["time"].to_numpy()
    if other.columns.date_unit and not other.columns.start:  # each has its own first visit
        time = time + exits[subject] - other.subjects["followup"].to_numpy()[visits.subject]
    is_used = (subject >= 0) & (time < exits[subject])
    if cohort.columns.exposure_until is not None:
        is_used &= time <= cohort.columns.exposure_until
    if not is_used.any():
        raise InputError("None of its readings is of these subjects, before their exit.")
    index = pd.MultiIndex.from_arrays([subject, time], names=_INDEX)
    return pd.Series(own + visits.marker_terms @ learned.beta, index)[is_used]
