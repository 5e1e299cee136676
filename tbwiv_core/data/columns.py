"""Which column plays which part."""

import math
from collections.abc import Collection, Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

from tbwiv_core.data.dates import ORDERS
from tbwiv_core.errors import InputError, check_choice

DATE_UNITS = {"years": 365.25, "months": 365.25 / 12, "weeks": 7.0, "days": 1.0}
BAD_READINGS = {
    "drop": "leave them out",
    "limit": "take the limit itself",
    "half-limit": "take half of a lower limit, and an upper limit itself",
}
_CHOICES: dict[str, Collection[str]] = {
    "bad_readings": BAD_READINGS,
    "date_unit": DATE_UNITS,
    "date_order": ORDERS,
}
_SAID_ONLY_IF_SET = ("wide", "start", "date_unit", "date_order", "bad_readings", "log_shift")


@dataclass(frozen=True, kw_only=True)
class VisitColumns:
    """What it takes to read the visits alone. ``Columns`` describes the fields."""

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

    def __post_init__(self) -> None:
        for name, allowed in _CHOICES.items():
            if getattr(self, name) is not None:
                check_choice(name.replace("_", " "), getattr(self, name), allowed)
        object.__setattr__(self, "wide", {name: float(t) for name, t in self.wide.items()})
        object.__setattr__(self, "log_shift", float(self.log_shift))
        if not all(map(math.isfinite, [self.log_shift, *self.wide.values()])):
            raise InputError("Visit times and the constant for the log must be finite numbers.")
        if self.log_shift and not self.log:
            raise InputError("A constant is added to the marker only if its log is taken.")

    @property
    def reading_columns(self) -> list[str]:
        """Those that the visits table must have."""
        return [self.id, *(self.wide or (self.time, self.marker))]

    @property
    def marker_label(self) -> str:
        if self.log_shift:
            return (
                f"log({self.marker} {'+' if self.log_shift > 0 else '−'} {abs(self.log_shift):g})"
            )
        return f"log {self.marker}" if self.log else self.marker

    @property
    def time_label(self) -> str:
        if self.date_unit is None:
            return self.time
        return f"{self.date_unit} since {self.start or 'the first visit'}"


@dataclass(frozen=True, kw_only=True)
class Columns(VisitColumns):
    """The roles of a study's columns.

    Attributes:
        id, time, marker: Columns of the visits table.
        followup, event, entry: Columns of the subjects table, if there is one. ``followup`` is
            the time of the event or of censoring, on the same clock as ``time``.
        subject_id: The id column of the subjects table, if its name is not ``id``'s.
        event_values: The values of ``event`` that mean the event; the rest are censored.
            Not needed for 0/1, true/false or yes/no.
        origin: Time zero. By default 0, or with ``entry`` the earliest entry or visit.
        log, log_shift: Model the natural logarithm of the marker plus this constant.
        bad_readings: What to do with a reading that is text, or has no log. By default it is
            refused. ``drop`` leaves it out. ``limit`` and ``half-limit`` do so too, but take
            ``<0.5`` as 0.5 and as 0.25.
        wide: For a table with one column a visit, each such column's time. ``time`` and
            ``marker`` are then only names.
        start: The column with each subject's start date, if times are calendar dates. By
            default time runs from the first visit.
        date_unit: What dates are converted to: ``years`` (the default), ``months``, ``weeks``
            or ``days``.
        date_order: ``dmy`` or ``mdy``, if dates such as 03/04/2020 leave it in doubt.
        covariates: Baseline covariates of both submodels.
        marker_covariates, hazard_covariates: Further covariates of one submodel only.
        references: The reference level of a covariate. Naming one makes numbers categories.
    """

    followup: str
    event: str
    entry: str | None = None
    subject_id: str | None = None
    event_values: tuple[str, ...] = ()
    origin: float | None = None
    covariates: tuple[str, ...] = ()
    marker_covariates: tuple[str, ...] = ()
    hazard_covariates: tuple[str, ...] = ()
    references: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("event_values", "covariates", "marker_covariates", "hazard_covariates"):
            given = getattr(self, name)
            items = [given] if isinstance(given, str | int) else given
            object.__setattr__(self, name, tuple(dict.fromkeys(map(str, items))))
        outcome = {"id": self.id, "follow-up time": self.followup, "event": self.event}
        for role, column in outcome.items():
            if column in self.all_covariates:
                raise InputError(f"Column {column!r} is the {role}, so it cannot be a covariate.")
        for column in self.references:
            if column not in self.all_covariates:
                raise InputError(f"{column!r} has a reference level but is not a covariate.")

    def as_dict(self) -> dict[str, Any]:
        """What is saved and digested. Leaving out unused options keeps ids across releases."""
        fields = asdict(self).items()
        return {name: value for name, value in fields if value or name not in _SAID_ONLY_IF_SET}

    @property
    def outcome_columns(self) -> list[str]:
        return [self.followup, self.event] + ([self.entry] if self.entry else [])

    @property
    def all_covariates(self) -> tuple[str, ...]:
        every = self.covariates + self.marker_covariates + self.hazard_covariates
        return tuple(dict.fromkeys(every))

    @property
    def followup_label(self) -> str:
        return self.followup if self.date_unit is None else self.time_label
