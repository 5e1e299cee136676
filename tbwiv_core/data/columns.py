"""Which column plays which part."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from tbwiv_core.errors import InputError


@dataclass(frozen=True, kw_only=True)
class Columns:
    """The roles of a study's columns.

    Attributes:
        id, time, marker: Columns of the visits table.
        followup, event, entry: Columns of the subjects table, if there is one. ``followup`` is
            the time of the event or of censoring, on the same clock as ``time``.
        subject_id: The id column of the subjects table, if its name is not ``id``'s.
        event_values: The values of ``event`` that mean the event; the rest are censored.
            Not needed for 0/1, true/false or yes/no.
        origin: Time zero. By default 0, or with ``entry`` the earliest entry or visit.
        log: Model the natural logarithm of the marker.
        covariates: Baseline covariates of both submodels.
        marker_covariates, hazard_covariates: Further covariates of one submodel only.
        references: The reference level of a covariate. Naming one makes numbers categories.
    """

    id: str
    time: str
    marker: str
    followup: str
    event: str
    entry: str | None = None
    subject_id: str | None = None
    event_values: tuple[str, ...] = ()
    origin: float | None = None
    log: bool = False
    covariates: tuple[str, ...] = ()
    marker_covariates: tuple[str, ...] = ()
    hazard_covariates: tuple[str, ...] = ()
    references: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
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

    @property
    def all_covariates(self) -> tuple[str, ...]:
        every = self.covariates + self.marker_covariates + self.hazard_covariates
        return tuple(dict.fromkeys(every))

    @property
    def marker_label(self) -> str:
        return f"log {self.marker}" if self.log else self.marker
