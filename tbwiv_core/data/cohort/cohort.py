"""A study that has been checked and is ready to model."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import InitVar, dataclass, field, replace

import numpy as np
import pandas as pd

from tbwiv_core.common.arrays import Bools, Floats, Ints
from tbwiv_core.common.codes import Code, Exclusion
from tbwiv_core.common.errors import InputError
from tbwiv_core.common.notices import Notice
from tbwiv_core.common.text import a_few, counted
from tbwiv_core.data.roles.columns import Columns
from tbwiv_core.data.roles.labels import Labels, spoken


def no_changes() -> pd.DataFrame:
    """Return the ``varying`` table of a cohort that has no time-varying covariates."""
    index = [np.zeros(0, int), np.zeros(0)]
    return pd.DataFrame(index=pd.MultiIndex.from_arrays(index, names=["subject", "time"]))


@dataclass(frozen=True, eq=False)
class Cohort:
    """Subjects and their visits, in the user's units and in a canonical order.

    Attributes:
        subjects: ``id``, ``entry``, ``followup`` and ``event``, one row a subject. Where the
            study has them, ``competing`` counts those events from 1, ``stratum`` counts from 0,
            and ``centre`` is a name.
        visits: ``subject`` (a row of ``subjects``), ``time`` and ``marker``, logged if asked.
            Where readings are censored, ``limit`` is −1 below that value, 1 above it, or 0.
        marker_covariates, hazard_covariates: One row a subject and one numeric column a term,
            named like ``age`` or ``sex=male``. Any ``centre_terms`` come last.
        origin: Time zero, from which the hazard and curvature are counted.
        columns: The roles that the study was read with.
        notices: Everything that was left out, changed or doubted in reading it.
        levels: The levels of each categorical covariate, with the reference first. Format 1 did
            not save them.
        recorded_late: For the ids whose covariates were not all known at entry and the first
            visit, the time from which they were.
        meaning: What was taken as the event and what as censoring, like ``dead = 1``. Formats 1
            and 2 did not save it.
        varying: The time-varying terms, indexed by subject and time, with a row for each change.
        strata: The names of the strata, in the order of ``stratum``.
        censored: The number of censored subjects with each status. Formats 1 and 2 did not save it.
        unchosen: The number of subjects who had no row among those chosen, in any table.
        given_labels: What the user calls the columns. See ``labels``.
    """

    subjects: pd.DataFrame
    visits: pd.DataFrame
    marker_covariates: pd.DataFrame
    hazard_covariates: pd.DataFrame
    origin: float
    columns: Columns
    notices: tuple[Notice, ...] = ()
    saved_id: InitVar[str | None] = None
    levels: Mapping[str, list[str]] = field(default_factory=dict)
    recorded_late: Mapping[str, float] = field(default_factory=dict)
    meaning: tuple[str, ...] = ()
    varying: pd.DataFrame = field(default_factory=no_changes)
    strata: tuple[str, ...] = ()
    censored: Mapping[str, int] = field(default_factory=dict)
    unchosen: int = 0
    given_labels: Mapping[str, str] = field(default_factory=dict)
    _ids: dict[bytes, str] = field(default_factory=dict, init=False, repr=False)

    def __post_init__(self, saved_id: str | None) -> None:
        if saved_id:  # a saved cohort keeps its id, whatever a later release would compute
            self._ids[self._fingerprint()] = saved_id

    @property
    def counts(self) -> dict[str, int]:
        """The numbers of ``subjects``, ``visits`` and ``events``."""
        return {
            "subjects": len(self.subjects),
            "visits": len(self.visits),
            "events": len(self.event_times),
        }

    @property
    def counts_in_words(self) -> str:
        return ", ".join(
            counted(count, name.removesuffix("s")) for name, count in self.counts.items()
        )

    @property
    def subjects_left_out(self) -> int:
        """The number of subjects in the files who were left out, for whatever reason."""
        return self.unchosen + sum(notice.subjects for notice in self.notices)

    @property
    def subjects_not_chosen(self) -> int:
        """The number of subjects whom the choice of rows left out."""
        counts = (notice.subjects for notice in self.notices if notice.code == Exclusion.NOT_CHOSEN)
        return self.unchosen + sum(counts)

    @property
    def labels(self) -> Labels:
        return Labels(self.columns, self.given_labels, self.levels)

    @property
    def event_label(self) -> str:
        """What was taken as the event, such as ``dead = 1``."""
        if self.meaning:
            return self.meaning[0]
        column = self.columns.event_name
        values = " or ".join(self.columns.event_values)
        return f"{column} = {values}" if values else column

    @property
    def outcome_in_words(self) -> str:
        """Sentences that name the event, any competing events and censoring, with their counts."""
        counts = np.bincount(self.cause, minlength=2 + len(self.columns.competing_names))
        censored, events, *competing_counts = (counted(count, "subject") for count in counts)
        censoring = self.meaning[1] if self.meaning else "anything else"
        event, *competing_names = self.cause_labels if self.columns.dates else self.cause_names
        competing = (
            f"A competing event is {name} ({count}). "
            for name, count in zip(competing_names, competing_counts, strict=True)
        )
        return (
            f"The event is {event} ({events}). {''.join(competing)}"
            f"Censoring is {censoring} ({censored})."
        )

    @property
    def cause(self) -> Ints:
        """Each subject's cause of exit: 0 for censoring, 1 for the event, then competing ones."""
        competing = np.asarray(self.subjects.get("competing", 0), int)
        return np.where(competing > 0, competing + 1, self.subjects["event"].to_numpy(int))

    @property
    def cause_names(self) -> list[str]:
        """The names of the event and then of each competing event, as the data have them."""
        columns = self.columns
        statuses = (f"{columns.event} = {value}" for value in columns.competing)
        return [self.event_label, *statuses, *map(spoken, columns.competing_date)]

    @property
    def cause_labels(self) -> list[str]:
        """The user's label for each cause, or else its name in ``cause_names``."""
        keys = [self.columns.event_name, *self.columns.competing_names]
        return [
            self.given_labels.get(key) or name
            for key, name in zip(keys, self.cause_names, strict=True)
        ]

    @property
    def stratum(self) -> Ints:
        """Each subject's stratum, counted from 0. Without strata, everyone's is 0."""
        return np.zeros(len(self.subjects), int) + np.asarray(self.subjects.get("stratum", 0), int)

    @property
    def centre(self) -> Ints:
        """Each subject's centre, counted from 0. Without centres, everyone's is 0."""
        if not self.columns.centre:
            return np.zeros(len(self.subjects), int)
        return pd.factorize(self.subjects["centre"], sort=True)[0]

    @property
    def centre_terms(self) -> list[str]:
        """The covariates' terms that stand for the centre. ``centres.py`` makes them."""
        name = self.columns.centre
        starts = (f"{name}=", f"{name}'s ") if name else ()
        return [term for term in self.hazard_covariates.columns if term.startswith(starts)]

    def has_notice(self, code: Code) -> bool:
        return any(notice.code == code for notice in self.notices)

    @property
    def stratum_names(self) -> list[str]:
        return [f"{self.columns.strata} = {name}" for name in self.strata]

    @property
    def events_by_stratum(self) -> Ints:
        """The numbers of events, as (cause, stratum), with the main event first."""
        counts = np.zeros((1 + len(self.cause_names), max(1, len(self.strata))), int)
        np.add.at(counts, (self.cause, self.stratum), 1)
        return counts[1:]

    def terms_of(self, covariate: str) -> list[str]:
        """Return the names of a covariate's terms, such as ``age`` or ``sex=male``."""
        levels = self.levels.get(covariate)
        return [f"{covariate}={level}" for level in levels[1:]] if levels else [covariate]

    @property
    def trend_covariates(self) -> pd.DataFrame:
        """The marker's terms that also act on its slope."""
        names = [term for name in self.columns.trend_by for term in self.terms_of(name)]
        return self.marker_covariates[names]

    @property
    def marker_terms(self) -> list[str]:
        """The names of the marker submodel's covariate terms, whose coefficients are β."""
        trends = (f"{term}:time" for term in self.trend_covariates.columns)
        return [*self.marker_covariates.columns, *trends]

    @property
    def hazard_terms(self) -> list[str]:
        """The names of the hazard's covariate terms, whose coefficients are γ."""
        return [*self.hazard_covariates.columns, *self.varying.columns]

    @property
    def terms(self) -> pd.DataFrame:
        """The baseline covariates of either submodel."""
        return pd.DataFrame(
            dict(self.marker_covariates.items()) | dict(self.hazard_covariates.items())
        )

    @property
    def event_times(self) -> Floats:
        """The times of the main event, sorted."""
        return np.sort(self.subjects["followup"][self.subjects["event"]].to_numpy())

    @property
    def has_delayed_entry(self) -> bool:
        return bool((self.subjects["entry"] > self.risk_start).any())

    @property
    def risk_start(self) -> float:
        """The end of the exposure window, or else the origin."""
        end = self.columns.exposure_until
        return self.origin if end is None else end

    @property
    def domain(self) -> tuple[float, float]:
        """The time range, from the origin or an earlier visit to the last exit."""
        start = min(self.origin, self.visits["time"].min())
        return float(start), float(self.subjects["followup"].max())

    @property
    def curve_domain(self) -> tuple[float, float]:
        """The time range of the trajectories: ``domain``, or only to the exposure window's end."""
        start, last_exit = self.domain
        window_end = self.columns.exposure_until
        return start, last_exit if window_end is None else window_end

    def at_risk(self, times: Floats) -> Bools:
        """Return who is at risk at each time, as (time, subject): entry < time ≤ follow-up."""
        entry, followup = self.subjects[["entry", "followup"]].to_numpy().T
        return (entry < times[:, None]) & (times[:, None] <= followup)

    def lacks_covariates(self, time: float) -> Bools:
        """Return which subjects have a covariate that was first recorded after this time."""
        late = [id for id, recorded in self.recorded_late.items() if recorded > time]
        return self.subjects["id"].isin(late).to_numpy()

    def only(self, rows: Ints) -> "Cohort":
        """Return a cohort of these rows of ``subjects``, which must ascend. It has no notices."""
        visits = self.visits[self.visits["subject"].isin(rows)].reset_index(drop=True)
        varying = self.varying[self.varying.index.isin(rows, level="subject")]
        owners = varying.index.get_level_values("subject")
        times = varying.index.get_level_values("time")
        index = [pd.Index(np.searchsorted(rows, owners), name="subject"), times]
        return replace(
            self,
            varying=varying.set_axis(pd.MultiIndex.from_arrays(index)),
            subjects=self.subjects.iloc[rows].reset_index(drop=True),
            visits=visits.assign(subject=np.searchsorted(rows, visits["subject"])),
            marker_covariates=self.marker_covariates.iloc[rows].reset_index(drop=True),
            hazard_covariates=self.hazard_covariates.iloc[rows].reset_index(drop=True),
            notices=(),
        )

    def until(self, landmark: float) -> "Cohort":
        """Return the cohort as it was known at the landmark, with everyone censored there.

        Every subject must by then have entered, had a visit and had their covariates recorded.
        """
        visits = self.visits[self.visits["time"] <= landmark]
        unseen = ~self.subjects.index.isin(visits["subject"])
        problems = {
            "has no visit by": unseen,
            "entered after": self.subjects["entry"].to_numpy() > landmark,
            "has a covariate first recorded after": self.lacks_covariates(landmark),
        }
        for problem, who in problems.items():
            if who.any():
                ids = a_few(self.subjects["id"][who])
                raise InputError(f"Subject {ids} {problem} the landmark ({landmark:g}).")
        subjects = self.subjects.drop(columns="competing", errors="ignore")
        return replace(
            self,
            subjects=subjects.assign(followup=landmark, event=False),
            visits=visits.reset_index(drop=True),
            varying=self.varying[self.varying.index.get_level_values("time") <= landmark],
        )

    @property
    def id(self) -> str:
        """The cohort's digest, which is slow and so is taken again only if a table is edited."""
        fingerprint = self._fingerprint()
        if fingerprint not in self._ids:
            self._ids[fingerprint] = self.digest()
        return self._ids[fingerprint]

    def digest(self) -> str:
        """Return a hash of the content. Any change to the data or their roles gives another."""
        digest = hashlib.sha256()
        for frame in self._tables:
            digest.update(frame.to_csv(index=False, lineterminator="\n").encode())
        exclusions = [
            (notice.fact, notice.subjects, notice.visits)
            for notice in self.notices
            if notice.is_exclusion
        ]
        digest.update(json.dumps([self.columns.as_dict(), exclusions], sort_keys=True).encode())
        if self.recorded_late:
            digest.update(json.dumps(dict(self.recorded_late), sort_keys=True).encode())
        if self.strata:
            digest.update(json.dumps(self.strata).encode())
        return digest.hexdigest()[:12]

    @property
    def _tables(self) -> tuple[pd.DataFrame, ...]:
        """The tables that the id is a hash of."""
        tables = self.subjects, self.visits, self.marker_covariates, self.hazard_covariates
        if self.varying.size:
            return *tables, self.varying.index.to_frame(), self.varying
        return tables

    def _fingerprint(self) -> bytes:
        """Return a quick hash of the tables in memory, which shows whether they were edited."""
        digest = hashlib.sha256()
        for frame in self._tables:
            for name, column in frame.items():
                values = np.ascontiguousarray(column)
                digest.update(f"{name}: {values.dtype}".encode())
                digest.update(
                    repr(values.tolist()).encode() if values.dtype == object else values.data
                )
        return digest.digest()
