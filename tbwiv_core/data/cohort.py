"""A study that has been checked and is ready to model."""

import hashlib
import json
from dataclasses import InitVar, dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from tbwiv_core.arrays import Bools, Floats
from tbwiv_core.data.columns import Columns
from tbwiv_core.errors import a_few, counted


@dataclass(frozen=True)
class Notice:
    """Something that was left out, with its count, or something that was assumed."""

    reason: str
    subjects: int = 0
    visits: int = 0
    cases: tuple[str, ...] = ()

    @property
    def is_exclusion(self) -> bool:
        return bool(self.subjects or self.visits)

    def __str__(self) -> str:
        cases = f" ({a_few(self.cases)})" if self.cases else ""
        if not self.is_exclusion:
            return f"{self.reason.rstrip('.')}{cases}."
        counts = {"subject": self.subjects, "visit": self.visits}
        what = " and ".join(counted(count, noun) for noun, count in counts.items() if count)
        return f"Left out {what}: {self.reason}{cases}."


@dataclass(frozen=True, eq=False)
class Cohort:
    """Subjects and their visits, in the user's units and in a canonical order.

    Attributes:
        subjects: ``id``, ``entry``, ``followup`` and ``event``, one row a subject.
        visits: ``subject`` (a row of ``subjects``), ``time`` and ``marker``, logged if asked.
        marker_covariates, hazard_covariates: One row a subject and one numeric column a term,
            named like ``age`` or ``sex=male``.
    """

    subjects: pd.DataFrame
    visits: pd.DataFrame
    marker_covariates: pd.DataFrame
    hazard_covariates: pd.DataFrame
    origin: float
    columns: Columns
    notices: tuple[Notice, ...] = ()
    saved_id: InitVar[str | None] = None

    def __post_init__(self, saved_id: str | None) -> None:
        if saved_id:  # a saved cohort keeps its id, whatever a later release would compute
            self.__dict__["id"] = saved_id

    @property
    def counts(self) -> dict[str, int]:
        return {
            "subjects": len(self.subjects),
            "visits": len(self.visits),
            "events": len(self.event_times),
        }

    @property
    def event_times(self) -> Floats:
        return np.sort(self.subjects["followup"][self.subjects["event"]].to_numpy())

    @property
    def has_delayed_entry(self) -> bool:
        return bool((self.subjects["entry"] > self.origin).any())

    @property
    def domain(self) -> tuple[float, float]:
        """From the origin, or an earlier visit, to the last exit."""
        start = min(self.origin, self.visits["time"].min())
        return float(start), float(self.subjects["followup"].max())

    def at_risk(self, times: Floats) -> Bools:
        """Who is at risk at each time, as (time, subject): entry < time ≤ follow-up."""
        entry, followup = self.subjects[["entry", "followup"]].to_numpy().T
        return (entry < times[:, None]) & (times[:, None] <= followup)

    @cached_property
    def id(self) -> str:
        return self.digest()

    def digest(self) -> str:
        """Of the content: any change to the data or their roles gives another."""
        digest = hashlib.sha256()
        for frame in (self.subjects, self.visits, self.marker_covariates, self.hazard_covariates):
            digest.update(frame.to_csv(index=False, lineterminator="\n").encode())
        exclusions = [
            (notice.reason, notice.subjects, notice.visits)
            for notice in self.notices
            if notice.is_exclusion
        ]
        digest.update(json.dumps([self.columns.as_dict(), exclusions], sort_keys=True).encode())
        return digest.hexdigest()[:12]
