"""Which column plays which part."""

import math
from collections.abc import Collection, Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from tbwiv_core.common.errors import InputError, check_choice
from tbwiv_core.data.reading.dates import ORDERS

DATE_UNITS = {"years": 365.25, "months": 365.25 / 12, "weeks": 7.0, "days": 1.0, "hours": 1 / 24}
BAD_READINGS = {
    "drop": "leave them out",
    "limit": "take the limit itself",
    "half-limit": "take half of a lower limit, and an upper limit itself",
    "censor": "censor them at their limits",
}
_CHOICES: dict[str, Collection[str]] = {
    "bad_readings": BAD_READINGS,
    "date_unit": DATE_UNITS,
    "date_order": ORDERS,
}
_SAVED_ONLY_IF_SET = (
    *("wide", "start", "date_unit", "date_order", "bad_readings", "log_shift", "where"),
    *("subjects_where", "missing", "drop_repeats", "first_visit_entry", "followup_scale"),
    *("competing", "trend_by", "varying_covariates", "strata"),
    *("event_date", "competing_date", "last_contact", "exposure_until"),
    *("id_within", "fill_ids", "skip_hidden", "undated", "centre", "first_event"),
)
COVARIATE_ROLES = (
    *("covariates", "marker_covariates", "hazard_covariates", "trend_by", "varying_covariates"),
)
_LISTS = ("event_values", "competing", "event_date", "competing_date", *COVARIATE_ROLES)


def _distinct_texts(given: Any) -> tuple[str, ...]:
    """Return one value, or several, as a tuple of texts without repeats."""
    items = [given] if isinstance(given, str | int | float) else given
    return tuple(dict.fromkeys(map(str, items)))


@dataclass(frozen=True, kw_only=True)
class VisitColumns:
    """The roles that it takes to read the visits alone. ``Columns`` describes the fields."""

    id: str
    time: str
    marker: str
    log: bool = False
    log_shift: float = 0.0
    bad_readings: str | None = None
    wide: Mapping[str, float] = field(default_factory=dict)
    start: str | None = None
    date_unit: str | None = None
    date_order: str | None = None
    where: tuple[str, ...] = ()
    missing: tuple[str, ...] = ()
    drop_repeats: bool = False
    id_within: str | None = None
    fill_ids: bool = False
    skip_hidden: bool = False

    def __post_init__(self) -> None:
        for name in ("where", "missing"):
            object.__setattr__(self, name, tuple(sorted(_distinct_texts(getattr(self, name)))))
        for name, allowed in _CHOICES.items():
            if getattr(self, name) is not None:
                check_choice(name.replace("_", " "), getattr(self, name), allowed)
        object.__setattr__(self, "wide", {name: float(time) for name, time in self.wide.items()})
        object.__setattr__(self, "log_shift", float(self.log_shift))
        if not all(map(math.isfinite, [self.log_shift, *self.wide.values()])):
            raise InputError("Visit times and the constant for the log must be finite numbers.")
        if self.id_within == self.id:
            raise InputError(f"Ids cannot be unique only within {self.id!r}, which holds them.")
        if self.log_shift and not self.log:
            raise InputError("A constant is added to the marker only if its log is taken.")

    @property
    def reading_columns(self) -> list[str]:
        """The columns that the visits table must have, with the id first."""
        return [self.id, *(self.wide or (self.time, self.marker))]

    @property
    def used_columns(self) -> list[str]:
        """The columns whose values are read, which leaves out the ids."""
        return self.reading_columns[1:] + ([self.start] if self.start else [])

    @property
    def marker_label(self) -> str:
        return self.on_its_scale(self.marker)

    def on_its_scale(self, name: str) -> str:
        """Return a name for the marker as it is modelled: ``y``, ``log y`` or ``log(y + 1)``."""
        if self.log_shift:
            return f"log({name} {'+' if self.log_shift > 0 else '−'} {abs(self.log_shift):g})"
        return f"log {name}" if self.log else name

    @property
    def time_label(self) -> str:
        """The time column's name, or for dates a phrase such as ``years since referral``."""
        if self.date_unit is None:
            return self.time
        return f"{self.date_unit} since {self.start or 'the first visit'}"


@dataclass(frozen=True, kw_only=True)
class Columns(VisitColumns):
    """The roles of a study's columns.

    Attributes:
        id, time, marker: Columns of the visits table.
        followup, event, entry: Columns of the subjects table, if there is one. ``followup`` is
            the time of the event or of censoring, on the same clock as ``time``. ``"A,B"`` is
            the first of those columns that has a value. An ``event`` column that holds dates, or
            is ``A``, gives the event to those who have a value there.
        subject_id: The id column of the subjects table, if its name is not ``id``'s.
        event_values: The values of ``event`` that mean the event; the rest are censored.
            Not needed for 0/1, true/false or yes/no.
        origin: Time zero. By default 0, or with ``entry`` the earliest entry or visit.
        log, log_shift: Model the natural logarithm of the marker plus this constant.
        bad_readings: What to do with a reading that is text, or has no log. By default it is
            refused. ``drop`` leaves it out. ``limit`` and ``half-limit`` do so too, but take
            ``<0.5`` as 0.5 and as 0.25. ``censor`` takes it as some value under 0.5.
        wide: For a table with one column a visit, each such column's time. ``time`` and
            ``marker`` are then only names.
        start: The column with each subject's start date, if times are calendar dates. By
            default time runs from the first visit.
        date_unit: What dates are converted to: ``years`` (the default), ``months``, ``weeks``,
            ``days`` or ``hours``.
        date_order: ``dmy`` or ``mdy``, if dates such as 03/04/2020 leave it in doubt.
        covariates: Baseline covariates of both submodels.
        marker_covariates, hazard_covariates: Further covariates of one submodel only.
        references: The reference level of a covariate. Naming one makes numbers categories.
        where, subjects_where: The rows to keep, of the visits and of the subjects, by conditions
            such as ``"PARAMCD=ALB"`` and ``"age>=18"``.
        missing: Codes that mean missing, such as ``"999"``, or ``"age=999"`` for one column.
        drop_repeats: Keep one of the rows that repeat an id, time and reading.
        id_within: The column, such as a site, within each of whose values the ids are unique.
        fill_ids: Take a blank id from the row above.
        skip_hidden: Leave out the rows that a workbook hides.
        undated: Words in a column of event dates that mean an event on an unknown date, such as
            ``"relapse=unknown"``. It is put at the end of that subject's follow-up.
        first_visit_entry: In place of ``entry``, each subject enters at their first reading.
        followup_scale: What to multiply ``followup`` by, to put it in the unit of ``time``.
        competing: The values of ``event`` that are competing events, each with its own hazard.
        trend_by: Baseline covariates by which the marker's mean level and slope differ.
        varying_covariates: Columns of the visits that act on the hazard. A value holds until the
            next one.
        strata: The column whose levels each have a baseline hazard.
        event_date, competing_date, last_contact: In place of ``followup`` and ``event``, columns
            of dates or times. Several event dates make one outcome, and each competing date is a
            cause of its own. The first of them ends follow-up, or else the last contact does.
        exposure_until: The end of the exposure window. Only readings up to it count, and risk
            starts there. A run-in has one that ends at 0 or before.
        centre: The column of centres, each with its own baseline risk, level and noise.
        first_event: Of a subject's recurrent events, take the first.
    """

    followup: str = ""
    event: str = ""
    entry: str | None = None
    subject_id: str | None = None
    event_values: tuple[str, ...] = ()
    origin: float | None = None
    covariates: tuple[str, ...] = ()
    marker_covariates: tuple[str, ...] = ()
    hazard_covariates: tuple[str, ...] = ()
    references: Mapping[str, str] = field(default_factory=dict)
    subjects_where: tuple[str, ...] = ()
    first_visit_entry: bool = False
    followup_scale: float | None = None
    competing: tuple[str, ...] = ()
    trend_by: tuple[str, ...] = ()
    varying_covariates: tuple[str, ...] = ()
    strata: str | None = None
    event_date: tuple[str, ...] = ()
    competing_date: tuple[str, ...] = ()
    last_contact: str | None = None
    exposure_until: float | None = None
    undated: tuple[str, ...] = ()
    centre: str | None = None
    first_event: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in _LISTS:
            object.__setattr__(self, name, _distinct_texts(getattr(self, name)))
        object.__setattr__(
            self, "subjects_where", tuple(sorted(_distinct_texts(self.subjects_where)))
        )
        object.__setattr__(self, "undated", tuple(sorted(_distinct_texts(self.undated))))
        if self.entry and self.first_visit_entry:
            raise InputError(f"Entry is either at {self.entry!r} or at the first visit, not both.")
        if self.followup_scale is not None and not 1e-9 < self.followup_scale < 1e9:
            raise InputError("The scale of the follow-up time must be a positive number.")
        if self.followup_scale is not None:
            object.__setattr__(self, "followup_scale", float(self.followup_scale))
        if self.exposure_until is not None:
            object.__setattr__(self, "exposure_until", float(self.exposure_until))
            if not math.isfinite(self.exposure_until):
                raise InputError("The exposure window must end at a finite time.")
        if self.centre:
            self._give_centre_one_role()
        self._check_outcome()
        self._check_covariates()

    def _give_centre_one_role(self) -> None:
        """Take the centre out of the covariates, since it is in both submodels already."""
        if self.centre == self.strata:
            raise InputError(
                f"Column {self.centre!r} is either the centre or the strata, not both."
            )
        for role in ("covariates", "marker_covariates", "hazard_covariates"):
            others = tuple(name for name in getattr(self, role) if name != self.centre)
            object.__setattr__(self, role, others)
        if self.centre not in self.trend_by:
            references = {
                name: level for name, level in self.references.items() if name != self.centre
            }
            object.__setattr__(self, "references", references)

    def _check_outcome(self) -> None:
        """Refuse an outcome that is incomplete, or is given both by dates and by a status."""
        if not self.dates:
            if not (self.followup and self.event):
                raise InputError(
                    "Give the outcome: a follow-up time and an event status, or else an event "
                    "date and the last contact."
                )
        elif self.followup or self.event or self.event_values or self.competing:
            raise InputError(
                "Give the outcome either by dates, or by a follow-up time and a status, not both."
            )
        elif not (self.event_date and self.last_contact):
            raise InputError("An outcome from dates needs an event date and the last contact.")

    def _check_covariates(self) -> None:
        """Refuse a covariate that has another role, and a reference level with no covariate."""
        outcome = {self.id: "id", self.followup: "follow-up time", self.event: "event"}
        for column, role in (outcome | dict.fromkeys(self.dates, "date of an outcome")).items():
            if column in self.predictors:
                raise InputError(f"Column {column!r} is the {role}, so it cannot be a covariate.")
        for column in self.references:
            if column not in self.all_covariates + self.varying_covariates:
                raise InputError(f"{column!r} has a reference level but is not a covariate.")
        for column in self.varying_covariates:
            if column in (*self.all_covariates, self.strata, self.time, self.marker):
                raise InputError(
                    f"Column {column!r} has another role, so it cannot be a time-varying covariate."
                )

    def without(self, predictors: Collection[str]) -> "Columns":
        """Return the roles with these columns no longer covariates, strata or the centre."""
        remaining: dict[str, Any] = {
            role: [name for name in getattr(self, role) if name not in predictors]
            for role in COVARIATE_ROLES
        }
        return replace(
            self,
            **remaining,
            strata=None if self.strata in predictors else self.strata,
            centre=None if self.centre in predictors else self.centre,
            references={
                name: level for name, level in self.references.items() if name not in predictors
            },
        )

    def as_dict(self) -> dict[str, Any]:
        """Return the fields that are saved and digested.

        Options that are not in use are left out, which keeps ids the same across releases.
        """
        fields = asdict(self)
        unused = {name for name in _SAVED_ONLY_IF_SET if not fields[name]}
        if self.exposure_until == 0:
            unused.remove("exposure_until")
        return {name: value for name, value in fields.items() if name not in unused}

    @property
    def has_run_in(self) -> bool:
        """Whether the readings are taken before time 0, and the risk is counted after it."""
        return self.exposure_until is not None and self.exposure_until <= 0

    @property
    def outcomes_id(self) -> str:
        """The id column of the table that holds the outcome."""
        return self.subject_id or self.id

    @property
    def dates(self) -> list[str]:
        """The columns of an outcome from dates. The last contact is last."""
        return [*self.event_date, *self.competing_date, *filter(None, [self.last_contact])]

    @property
    def event_name(self) -> str:
        """The name of the event's status column, or of its columns of dates joined by ``or``."""
        return self.event or " or ".join(self.event_date)

    @property
    def competing_names(self) -> tuple[str, ...]:
        """The competing events' names, which are values of the status or columns of dates."""
        return self.competing or self.competing_date

    @property
    def followup_name(self) -> str:
        """The name of the follow-up column, or of the last contact in an outcome from dates."""
        return self.last_contact or self.followup

    @property
    def outcome_columns(self) -> list[str]:
        """The columns of the outcome, followed by any entry column."""
        return [*(self.dates or (self.followup, self.event)), *filter(None, [self.entry])]

    @property
    def used_columns(self) -> list[str]:
        """The columns whose values are read, in either table. A name may come twice."""
        parts = [name.strip() for name in self.followup.split(",")]
        return [*super().used_columns, *self.outcome_columns, *parts, *self.predictors]

    @property
    def has_entry(self) -> bool:
        return self.entry is not None or self.first_visit_entry

    def followups_in(self, names: Collection[str]) -> list[str]:
        """Return the columns that may end follow-up, in a table whose columns are ``names``."""
        return self.dates or split_names(self.followup, names)

    @property
    def all_covariates(self) -> tuple[str, ...]:
        """The baseline covariates of either submodel, each once."""
        names = self.covariates + self.marker_covariates + self.hazard_covariates + self.trend_by
        return tuple(dict.fromkeys(names))

    @property
    def predictors(self) -> tuple[str, ...]:
        """Every covariate, the strata and the centre."""
        groups = filter(None, [self.strata, self.centre])
        names = (*self.all_covariates, *self.varying_covariates, *groups)
        return tuple(dict.fromkeys(names))

    @property
    def followup_label(self) -> str:
        """The follow-up column's name, or the time's label if follow-up has been converted."""
        return self.time_label if self.date_unit or self.followup_scale else self.followup_name


def split_names(text: str, names: Collection[str]) -> list[str]:
    """Return the columns that a text such as ``A,B`` lists. One of ``names`` may hold a comma."""
    if text in names:
        return [text]
    for cut in (place for place, letter in enumerate(text) if letter == ","):
        if (first := text[:cut].strip()) in names:
            return [first, *split_names(text[cut + 1 :].strip(), names)]
    return [name.strip() for name in text.split(",")]
