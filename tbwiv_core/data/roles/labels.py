"""What figures, sentences and reports call a study's columns. No id or result depends on it."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from math import isclose

from tbwiv_core.common.errors import InputError
from tbwiv_core.common.text import a_few, agreeing, capitalised
from tbwiv_core.data.roles.columns import DATE_UNITS, Columns

LONGEST = 60  # characters
_WITH_UNIT = re.compile(r"(.*?\S)\s+\((.+)\)")
_TIME_UNITS = (*DATE_UNITS, "minutes")
_OF_A_DATE = r"^(?:date|time) (?:of |to )?| (?:date|time|dt)$"
_UNNAMED_EVENT = "the event"


def labellable_columns(columns: Columns) -> dict[str, str]:
    """Return each column or competing status that can have a label, with its role."""
    roles = {columns.marker: "marker", columns.time: "time", columns.event_name: "event"}
    others = dict.fromkeys(columns.competing_names, "competing event")
    others |= dict.fromkeys(columns.predictors, "covariate")
    return roles | {name: role for name, role in others.items() if name not in roles}


def checked_labels(given: Mapping[str, str], columns: Columns) -> dict[str, str]:
    """Return the user's labels, each under its column. Refuse one that is unknown or too long.

    ``event`` stands for the event's column. The follow-up column is on the visits' clock, so it is
    another name for the time.
    """
    known = labellable_columns(columns)
    names = {columns.followup_name: columns.time, "event": columns.event_name}
    names |= {name: name for name in known}
    if unknown := [name for name in given if name not in names]:
        raise InputError(
            f"There is nothing called {a_few(map(repr, unknown))} to label. "
            f"The study has {a_few(map(repr, known), 30)}."
        )
    texts = {name: " ".join(str(text).split()) for name, text in given.items()}
    if columns.followup_scale:
        followup_label = texts.pop(columns.followup_name, None)
        if followup_label:
            texts = {columns.time: _rescaled(followup_label, columns.followup_scale)} | texts
    labels = {names[name]: text for name, text in texts.items()}
    for name, text in labels.items():
        if len(text) > LONGEST:
            raise InputError(f"The label of {name!r} is longer than {LONGEST} characters.")
    return labels


def _rescaled(label: str, scale: float) -> str:
    """Return a time's label in the unit that ``scale`` converts to, or else with no unit."""
    words = re.findall(r"\w+", label.lower())
    name = split_unit(label)[0]
    old_unit = next((unit for unit in DATE_UNITS if unit in words), None)
    if not old_unit:
        return label if scale == 1 else name
    new_units = (
        unit
        for unit, days in DATE_UNITS.items()
        if isclose(days * scale, DATE_UNITS[old_unit], rel_tol=0.02)
    )
    return with_unit("time" if old_unit in name.lower() else name, next(new_units, ""))


def applicable_labels(columns: Columns, labels: Mapping[str, str]) -> dict[str, str]:
    """Return those of the labels that name something in these roles."""
    known = labellable_columns(columns)
    return {name: text for name, text in labels.items() if name in known}


def usual_labels(columns: Columns, elapsed_unit: str | None) -> dict[str, str]:
    """Return the default labels of outcomes from dates, and of elapsed times in this unit."""
    labels = {name: spoken(name) for name in columns.competing_date}
    if columns.event_date:
        labels[columns.event_name] = " or ".join(map(spoken, columns.event_date))[:LONGEST]
    if elapsed_unit:
        labels[columns.time] = with_unit("time", elapsed_unit)
    return labels


def spoken(name: str) -> str:
    """Return a name as words for a sentence: ``Date_of_graft_failure`` is ``graft failure``.

    Capitals such as those of ``HbA1c`` stay.
    """
    words = re.sub(_OF_A_DATE, "", name.replace("_", " "), flags=re.IGNORECASE).split()
    lowered = (word.lower() if word.istitle() and len(word) > 2 else word for word in words)
    return (" ".join(lowered) or name)[:LONGEST]


def split_unit(text: str) -> tuple[str, str]:
    """Return a label's name and its unit, as in ``age (years)``. The unit may be empty."""
    match = _WITH_UNIT.fullmatch(text)
    return (match[1], match[2]) if match else (text, "")


def with_unit(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name


@dataclass(frozen=True, eq=False)
class Labels:
    """The words for a cohort's columns, from the labels that the user has ``given``.

    A name is as it stands within a sentence, and a title has a capital and the unit. What has no
    label keeps its column's name, letter for letter. ``levels`` is as in a Cohort.
    """

    columns: Columns
    given: Mapping[str, str] = field(default_factory=dict)
    levels: Mapping[str, list[str]] = field(default_factory=dict)

    def name(self, column: str) -> str:
        return split_unit(self.given.get(column, ""))[0] or column

    def unit(self, column: str) -> str:
        return split_unit(self.given.get(column, ""))[1]

    def title(self, column: str) -> str:
        return capitalised(self.given.get(column, "")) or column

    @property
    def marker(self) -> str:
        """The marker's name as it is modelled, such as ``log bilirubin``."""
        return self.columns.on_its_scale(self.name(self.columns.marker))

    @property
    def marker_title(self) -> str:
        if not self.given.get(self.columns.marker):
            return self.marker
        return with_unit(capitalised(self.marker), self.unit(self.columns.marker))

    @property
    def marker_unit(self) -> str:
        """The unit of a difference in the marker, or its name if it is logged or has no unit."""
        return self.marker if self.columns.log else self.unit(self.columns.marker) or self.marker

    @property
    def time_title(self) -> str:
        return capitalised(self.given.get(self.columns.time, "")) or self.columns.time_label

    @property
    def followup_title(self) -> str:
        return self.time_title if self.given.get(self.columns.time) else self.columns.followup_label

    @property
    def time_units(self) -> str:
        """The unit of time in the plural, such as ``years``, or failing that the time's name."""
        time = self.columns.time
        words = self.given.get(time, "").lower().split()
        name = self.name(time)
        named = (unit for unit in _TIME_UNITS if unit in words or unit == f"{name.lower()}s")
        return self.columns.date_unit or self.unit(time) or next(named, name)

    def time_text(self, time: float) -> str:
        """Return a moment as ``1 year`` or ``85 months``, or as ``time 85`` with no known unit."""
        if self.time_units.lower() not in _TIME_UNITS and not self.unit(self.columns.time):
            return f"time {time:g}"
        return f"{time:g} {self.time_unit if time == 1 else self.time_units}"

    def duration(self, length: float) -> str:
        """Return a length as ``1 year`` or ``85 months``, or else as ``85 units of time``."""
        text = self.time_text(length)
        if text.startswith("time "):
            return f"{length:g} {agreeing(length, 'unit', 'units')} of time"
        return text

    @property
    def time_unit(self) -> str:
        """The unit of time in the singular, such as ``year``."""
        return _singular(self.time_units)

    @property
    def event(self) -> str:
        return self.given.get(self.columns.event_name) or _UNNAMED_EVENT

    @property
    def event_title(self) -> str:
        return capitalised(self.given.get(self.columns.event_name) or "event")

    @property
    def event_free_title(self) -> str:
        return with_unit("Event-free", self.given.get(self.columns.event_name, ""))

    def competing(self, value: str) -> str:
        """Return a competing event's label. A status that is only a number gets its column too."""
        is_code = value.lstrip("-").replace(".", "").isdigit()
        default = f"{self.columns.event_name} = {value}" if is_code else value
        return self.given.get(value) or default

    def stratum(self, level: str) -> str:
        return f"{self.name(str(self.columns.strata))} = {level}"

    def term(self, term: str) -> str:
        """Return a covariate term's title: ``Age, per year`` or ``Drug: active vs placebo``."""
        for column, (reference, *others) in self.levels.items():
            for level in others:
                if term == f"{column}={level}":
                    return f"{self.title(column)}: {level} vs {reference}"
        if not (unit := self.unit(term)):
            return self.title(term)
        return f"{capitalised(self.name(term))}, per {_singular(unit)}"


def _singular(unit: str) -> str:
    return unit.lower().removesuffix("s") if unit.lower() in _TIME_UNITS else unit
