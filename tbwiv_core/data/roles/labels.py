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


def subjects_of_labels(columns: Columns) -> dict[str, str]:
    """Each column or competing status that can have a label, with its role."""
    roles = {columns.marker: "marker", columns.time: "time", columns.event_name: "event"}
    others = dict.fromkeys(columns.competing_names, "competing event")
    others |= dict.fromkeys(columns.predictors, "covariate")
    return roles | {name: role for name, role in others.items() if name not in roles}


def checked_labels(given: Mapping[str, str], columns: Columns) -> dict[str, str]:
    """The follow-up column is on the visits' clock, so it is another name for the time."""
    known = subjects_of_labels(columns)
    names = {columns.followup_name: columns.time, "event": columns.event_name} | {
        n: n for n in known
    }
    if unknown := [name for name in given if name not in names]:
        raise InputError(
            f"There is nothing called {a_few(map(repr, unknown))} to label. "
            f"The study has {a_few(map(repr, known), 30)}."
        )
    texts = {name: " ".join(str(text).split()) for name, text in given.items()}
    if columns.followup_scale and (own := texts.pop(columns.followup_name, None)):
        texts = {columns.time: _rescaled(own, columns.followup_scale)} | texts
    labels = {names[name]: text for name, text in texts.items()}
    for name, text in labels.items():
        if len(text) > LONGEST:
            raise InputError(f"The label of {name!r} is longer than {LONGEST} characters.")
    return labels


def _rescaled(label: str, scale: float) -> str:
    """In the unit that this factor converts to, or with none if that is not a known one."""
    words = re.findall(r"\w+", label.lower())
    if not (old := next((unit for unit in DATE_UNITS if unit in words), None)):
        return label if scale == 1 else split_unit(label)[0]
    new = (
        u for u, days in DATE_UNITS.items() if isclose(days * scale, DATE_UNITS[old], rel_tol=0.02)
    )
    name = split_unit(label)[0]
    return with_unit("time" if old in name.lower() else name, next(new, ""))


def applying_to(columns: Columns, labels: Mapping[str, str]) -> dict[str, str]:
    known = subjects_of_labels(columns)
    return {name: text for name, text in labels.items() if name in known}


def usual_labels(columns: Columns, elapsed_unit: str | None) -> dict[str, str]:
    """For outcomes from dates, and for elapsed times in this unit."""
    labels = {name: spoken(name) for name in columns.competing_date}
    if columns.event_date:
        labels[columns.event_name] = " or ".join(map(spoken, columns.event_date))[:LONGEST]
    if elapsed_unit:
        labels[columns.time] = with_unit("time", elapsed_unit)
    return labels


def spoken(name: str) -> str:
    """``Date_of_graft_failure`` as ``graft failure``. Capitals such as ``HbA1c``'s stay."""
    words = re.sub(_OF_A_DATE, "", name.replace("_", " "), flags=re.IGNORECASE).split()
    lowered = (word.lower() if word.istitle() and len(word) > 2 else word for word in words)
    return (" ".join(lowered) or name)[:LONGEST]


def split_unit(text: str) -> tuple[str, str]:
    """``age (years)`` is a name and its unit."""
    found = _WITH_UNIT.fullmatch(text)
    return (found[1], found[2]) if found else (text, "")


def with_unit(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name


@dataclass(frozen=True, eq=False)
class Labels:
    """A name is as it stands within a sentence, and a title has a capital and the unit.

    What has no label keeps its column's name, letter for letter.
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
        return self.columns.on_its_scale(self.name(self.columns.marker))

    @property
    def marker_title(self) -> str:
        if not self.given.get(self.columns.marker):
            return self.marker
        return with_unit(capitalised(self.marker), self.unit(self.columns.marker))

    @property
    def marker_unit(self) -> str:
        """Of a difference, which on the log scale has none but that scale's name."""
        return self.marker if self.columns.log else self.unit(self.columns.marker) or self.marker

    @property
    def time_title(self) -> str:
        return capitalised(self.given.get(self.columns.time, "")) or self.columns.time_label

    @property
    def followup_title(self) -> str:
        return self.time_title if self.given.get(self.columns.time) else self.columns.followup_label

    @property
    def time_units(self) -> str:
        """Such as ``years``, or failing that the time's own name."""
        time = self.columns.time
        words, name = self.given.get(time, "").lower().split(), self.name(time)
        named = (unit for unit in _TIME_UNITS if unit in words or unit == f"{name.lower()}s")
        return self.columns.date_unit or self.unit(time) or next(named, name)

    def time_text(self, time: float) -> str:
        """Such as ``1 year`` or ``85 months``, or ``time 85`` if the unit is not known."""
        if self.time_units.lower() not in _TIME_UNITS and not self.unit(self.columns.time):
            return f"time {time:g}"
        return f"{time:g} {self.time_unit if time == 1 else self.time_units}"

    def duration(self, length: float) -> str:
        """Such as ``1 year`` or ``85 months``, or ``85 units of time`` if the unit is not known."""
        text = self.time_text(length)
        if text.startswith("time "):
            return f"{length:g} {agreeing(length, 'unit', 'units')} of time"
        return text

    @property
    def time_unit(self) -> str:
        return _one(self.time_units)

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
        """A status that is only a number is named with its column."""
        is_code = value.lstrip("-").replace(".", "").isdigit()
        return self.given.get(value) or (
            f"{self.columns.event_name} = {value}" if is_code else value
        )

    def stratum(self, level: str) -> str:
        return f"{self.name(str(self.columns.strata))} = {level}"

    def term(self, term: str) -> str:
        """Such as ``age, per year`` or ``drug: active vs placebo``."""
        for column, (reference, *others) in self.levels.items():
            for level in others:
                if term == f"{column}={level}":
                    return f"{self.title(column)}: {level} vs {reference}"
        if not (unit := self.unit(term)):
            return self.title(term)
        return f"{capitalised(self.name(term))}, per {_one(unit)}"


def _one(unit: str) -> str:
    return unit.lower().removesuffix("s") if unit.lower() in _TIME_UNITS else unit
