"""What can be asked of a study. A question is a Columns, and each offer is one change to it."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import pandas as pd

from tbwiv_core.common.errors import InputError
from tbwiv_core.data.cohort.assemble import load_cohort
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.data.cohort.covariates import covariate_values
from tbwiv_core.data.limits import MOST_LEVELS
from tbwiv_core.data.reading.dates import holds_dates
from tbwiv_core.data.reading.table import Sources, Table
from tbwiv_core.data.roles.columns import Columns
from tbwiv_core.data.roles.labels import applying_to, split_unit
from tbwiv_core.data.roles.layout import laid_out
from tbwiv_core.data.roles.missing import without_codes
from tbwiv_core.data.roles.readings import has_bad_readings
from tbwiv_core.data.roles.rows import chosen_rows, in_words
from tbwiv_core.data.study import markers, outcomes
from tbwiv_core.data.study.guess import fixed_columns

_MOST_GROUPS = 6


class Asked(NamedTuple):
    columns: Columns
    labels: Mapping[str, str]


@dataclass(frozen=True, eq=False)
class Menu:
    """``asked`` has the questions so far, oldest first.

    A marker or an outcome comes back as it was last asked about, with its settings and its name.
    Offers are by name, and one of each kind is the question that was given.
    """

    tables: Sources
    asked: Sequence[Asked] = ()

    def markers(self, question: Columns) -> dict[str, Columns]:
        offers = [
            *markers.with_each_marker(self._visits(question), question),
            *(markers.with_marker_of(question, each.columns) for each in self.asked),
            question,
        ]
        return _named(offers, partial(markers.marker_key, self._visits(question)), self.marker_name)

    def outcomes(self, question: Columns) -> dict[str, Columns]:
        table = self._outcomes(question)
        offers = [
            *outcomes.with_each_outcome(table, question),
            *(outcomes.with_outcome_of(table, question, each.columns) for each in self.asked),
            question,
        ]
        return _named(offers, partial(outcomes.outcome_key, table), self.outcome_name)

    def pairs(self, question: Columns, markers: list[str], outcomes: list[str]) -> list[Columns]:
        """Each of these markers with each of these outcomes."""
        of_markers = self.markers(question)
        return [self.outcomes(of_markers[one])[other] for one in markers for other in outcomes]

    def subgroups(self, question: Columns) -> dict[str, Columns]:
        endpoints = tuple(map(str, outcomes.endpoints_chosen(self._outcomes(question), question)))
        groups: list[tuple[str, ...]] = [()]
        for name in self.covariates(question):
            if (
                name in self._outcomes(question).columns
                and len(self._outcomes(question).counts(name)) <= _MOST_GROUPS
            ):
                groups += [(f"{name}={level}",) for level in self._outcomes(question).values(name)]
        groups += [self.subgroup(each.columns) for each in self.asked]
        offers = [replace(question, subjects_where=(*endpoints, *group)) for group in groups]
        return _named([*offers, question], self.subgroup, self._subgroup_name)

    def competitors(self, question: Columns) -> list[str]:
        return outcomes.competitors(self._outcomes(question), question)

    def covariates(self, question: Columns) -> list[str]:
        ids = (question.id, question.outcomes_id)[: len(self.tables)]
        taken = {
            *question.reading_columns,
            *question.followups_in(self._outcomes(question).columns),
        }
        found = [
            name
            for table, id in zip(self._tables(question), ids, strict=True)
            for name in fixed_columns(table, id)
            if name not in (*taken, question.event) and _could_be_covariate(table, name)
        ]
        return list(dict.fromkeys([*found, *question.covariates]))

    def labels(self, question: Columns) -> dict[str, str]:
        """The names that the tables suggest, unless an earlier question has given its own."""
        worded = [value for value in question.competing if any(map(str.isalpha, value))]
        labels = {value: outcomes.status_label(value) for value in worded}
        labels[question.marker] = markers.marker_label(self._visits(question), question)
        labels[question.event_name] = outcomes.outcome_label(self._outcomes(question), question)
        keys = self._keys(question)
        for columns, own in self.asked:
            changed = {name for name, key in self._keys(columns).items() if key != keys.get(name)}
            labels |= {name: text for name, text in own.items() if name not in changed}
        return applying_to(question, {name: text for name, text in labels.items() if text})

    def labelled(self, cohort: Cohort) -> Cohort:
        return replace(cohort, given_labels={**cohort.given_labels, **self.labels(cohort.columns)})

    def marker_name(self, question: Columns) -> str:
        return split_unit(self.labels(question).get(question.marker, ""))[0] or question.marker

    def outcome_name(self, question: Columns) -> str:
        values = " or ".join(question.event_values)
        plain = f"{question.event_name} = {values}" if values else question.event_name
        return self.labels(question).get(question.event_name, plain)

    def other_marker(self, question: Columns) -> Cohort:
        """For an adjustment, which needs no covariates and should lose no subject to them.

        Nor does it have a window, which on this marker's own clock would end at another time.
        """
        bare = question.without(question.predictors)
        has_own_clock = bare.date_unit and not bare.start
        return self.cohort(replace(bare, exposure_until=None) if has_own_clock else bare)

    def values(self, question: Columns, column: str) -> pd.Series:
        """Each subject's at baseline, by id, whether or not it is among the covariates."""
        references = {k: level for k, level in question.references.items() if k == column}
        bare = question.without(question.predictors)
        cohort = self.cohort(replace(bare, hazard_covariates=(column,), references=references))
        if column not in cohort.columns.predictors:
            raise InputError(f"{column!r} is the same in all the chosen rows.")
        return covariate_values(cohort, column).set_axis(cohort.subjects["id"]).rename(column)

    def cohort(self, question: Columns) -> Cohort:
        subjects = self.tables[1] if len(self.tables) > 1 else None
        return self.labelled(load_cohort(self.tables[0], question, subjects=subjects))

    def lacks_rule_for_bad_readings(self, question: Columns) -> bool:
        """Whether some of its readings are not numbers, and it does not say what to do."""
        visits = self._visits(question)
        if question.bad_readings or question.wide:
            return False
        try:
            chosen, _ = chosen_rows(visits, question.where, question.missing)
        except InputError:  # which is reported when the question is asked
            return False
        chosen, _ = without_codes(chosen, [question.marker], question.missing)
        return has_bad_readings(chosen, [question.marker], log=question.log)

    def with_bad_readings(self, question: Columns, rule: str) -> Columns:
        """Return the question with this rule, if it needs one."""
        is_needed = self.lacks_rule_for_bad_readings(question)
        return replace(question, bad_readings=rule) if is_needed else question

    def _tables(self, question: Columns) -> Sources:
        return laid_out(self.tables, vars(question))

    def _visits(self, question: Columns) -> Table:
        return self._tables(question)[0]

    def _outcomes(self, question: Columns) -> Table:
        return self._tables(question)[-1]

    def _keys(self, question: Columns) -> dict[str, object]:
        """What a column's label is of. Other rows of it may hold another test or endpoint."""
        return {
            question.marker: markers.marker_key(self._visits(question), question),
            question.event_name: outcomes.outcome_key(self._outcomes(question), question),
            question.time: (question.date_unit or "years", question.start, question.wide),
        }

    def subgroup(self, question: Columns) -> tuple[str, ...]:
        """Return its conditions that choose among subjects, and not among their endpoints."""
        endpoints = set(map(str, outcomes.endpoints_chosen(self._outcomes(question), question)))
        return tuple(text for text in question.subjects_where if text not in endpoints)

    def _subgroup_name(self, question: Columns) -> str:
        return in_words(self.subgroup(question), self._outcomes(question).columns) or "everyone"


def with_covariates(question: Columns, names: tuple[str, ...]) -> Columns:
    changed = replace(question, covariates=names, references={})
    used = changed.all_covariates + changed.varying_covariates
    return replace(changed, references={k: v for k, v in question.references.items() if k in used})


def _named(
    offers: Iterable[Columns], key: Callable[[Columns], Hashable], name: Callable[[Columns], str]
) -> dict[str, Columns]:
    """Of those with one key, the last."""
    found: dict[str, Columns] = {}
    for offer in {key(each): each for each in offers}.values():
        own = name(offer)
        found[f"{own} ({len(found) + 1})" if own in found else own] = offer
    return found


def _could_be_covariate(table: Table, name: str) -> bool:
    def find() -> bool:
        levels = len(table.counts(name))
        has_values = levels <= MOST_LEVELS or table.is_numeric(name)
        return levels > 1 and has_values and not holds_dates(table, name)

    return table.remembered(("could be a covariate", name), find)
