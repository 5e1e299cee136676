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
from tbwiv_core.data.roles.labels import applicable_labels, split_unit
from tbwiv_core.data.roles.layout import laid_out
from tbwiv_core.data.roles.missing import without_codes
from tbwiv_core.data.roles.readings import has_bad_readings
from tbwiv_core.data.roles.rows import chosen_rows, in_words
from tbwiv_core.data.study import markers, outcomes
from tbwiv_core.data.study.guess import fixed_columns

_MOST_GROUPS = 6


class Asked(NamedTuple):
    """A question that has been asked of a study, with the labels that it was given."""

    columns: Columns
    labels: Mapping[str, str]


@dataclass(frozen=True, eq=False)
class Menu:
    """The markers, outcomes, subgroups and covariates that a study's tables offer.

    ``asked`` has the questions so far, oldest first. A marker or an outcome comes back as it was
    last asked about, with its settings and its name. Offers are by name, and one of each kind is
    the question that was given.
    """

    tables: Sources
    asked: Sequence[Asked] = ()

    def markers(self, question: Columns) -> dict[str, Columns]:
        """Return the same question about each marker, by the marker's name."""
        offers = [
            *markers.with_each_marker(self._visits_table(question), question),
            *(markers.with_marker_of(question, earlier.columns) for earlier in self.asked),
            question,
        ]
        return _by_unique_name(
            offers, partial(markers.marker_key, self._visits_table(question)), self.marker_name
        )

    def outcomes(self, question: Columns) -> dict[str, Columns]:
        """Return the same question about each outcome, by the outcome's name."""
        table = self._outcomes_table(question)
        offers = [
            *outcomes.with_each_outcome(table, question),
            *(outcomes.with_outcome_of(table, question, earlier.columns) for earlier in self.asked),
            question,
        ]
        return _by_unique_name(offers, partial(outcomes.outcome_key, table), self.outcome_name)

    def pairs(self, question: Columns, markers: list[str], outcomes: list[str]) -> list[Columns]:
        """Return the question for each of these markers with each of these outcomes."""
        by_marker = self.markers(question)
        return [
            self.outcomes(by_marker[marker])[outcome] for marker in markers for outcome in outcomes
        ]

    def subgroups(self, question: Columns) -> dict[str, Columns]:
        """Return the same question about everyone and about each subgroup, by its name."""
        table = self._outcomes_table(question)
        endpoints = tuple(map(str, outcomes.endpoints_chosen(table, question)))
        groups: list[tuple[str, ...]] = [()]
        for name in self.covariates(question):
            if name in table.columns and len(table.counts(name)) <= _MOST_GROUPS:
                groups += [(f"{name}={level}",) for level in table.values(name)]
        groups += [self.subgroup(earlier.columns) for earlier in self.asked]
        offers = [replace(question, subjects_where=(*endpoints, *group)) for group in groups]
        return _by_unique_name([*offers, question], self.subgroup, self._subgroup_name)

    def competitors(self, question: Columns) -> list[str]:
        """Return the dates or statuses that could compete with the question's outcome."""
        return outcomes.competitors(self._outcomes_table(question), question)

    def covariates(self, question: Columns) -> list[str]:
        """Return the columns that could be baseline covariates, and those that already are."""
        ids = (question.id, question.outcomes_id)[: len(self.tables)]
        taken = {
            *question.reading_columns,
            *question.followups_in(self._outcomes_table(question).columns),
        }
        possible = [
            name
            for table, id in zip(self._tables(question), ids, strict=True)
            for name in fixed_columns(table, id)
            if name not in (*taken, question.event) and _could_be_covariate(table, name)
        ]
        return list(dict.fromkeys([*possible, *question.covariates]))

    def labels(self, question: Columns) -> dict[str, str]:
        """Return the labels that the tables suggest, unless an earlier question gave its own."""
        worded = [value for value in question.competing if any(map(str.isalpha, value))]
        labels = {value: outcomes.status_label(value) for value in worded}
        labels[question.marker] = markers.marker_label(self._visits_table(question), question)
        labels[question.event_name] = outcomes.outcome_label(
            self._outcomes_table(question), question
        )
        keys = self._label_keys(question)
        for columns, earlier_labels in self.asked:
            changed = {
                name for name, key in self._label_keys(columns).items() if key != keys.get(name)
            }
            labels |= {name: text for name, text in earlier_labels.items() if name not in changed}
        return applicable_labels(question, {name: text for name, text in labels.items() if text})

    def labelled(self, cohort: Cohort) -> Cohort:
        """Return the cohort with this menu's labels laid over its own."""
        return replace(cohort, given_labels={**cohort.given_labels, **self.labels(cohort.columns)})

    def marker_name(self, question: Columns) -> str:
        return split_unit(self.labels(question).get(question.marker, ""))[0] or question.marker

    def outcome_name(self, question: Columns) -> str:
        values = " or ".join(question.event_values)
        plain = f"{question.event_name} = {values}" if values else question.event_name
        return self.labels(question).get(question.event_name, plain)

    def other_marker(self, question: Columns) -> Cohort:
        """Return the cohort of a second marker, for an adjustment.

        An adjustment needs no covariates, and should lose no subject to them. Nor is a window kept
        if it would end at another time on this marker's own clock.
        """
        bare = question.without(question.predictors)
        has_own_clock = bare.date_unit and not bare.start
        return self.cohort(replace(bare, exposure_until=None) if has_own_clock else bare)

    def values(self, question: Columns, column: str) -> pd.Series:
        """Return each subject's baseline value in a column, by id. It need not be a covariate."""
        references = {name: level for name, level in question.references.items() if name == column}
        bare = question.without(question.predictors)
        cohort = self.cohort(replace(bare, hazard_covariates=(column,), references=references))
        if column not in cohort.columns.predictors:
            raise InputError(f"{column!r} is the same in all the chosen rows.")
        return covariate_values(cohort, column).set_axis(cohort.subjects["id"]).rename(column)

    def cohort(self, question: Columns) -> Cohort:
        """Load the cohort that the question asks about, with its labels."""
        subjects = self.tables[1] if len(self.tables) > 1 else None
        return self.labelled(load_cohort(self.tables[0], question, subjects=subjects))

    def lacks_rule_for_bad_readings(self, question: Columns) -> bool:
        """Return whether the question has readings that are unusable, and no rule for them."""
        visits = self._visits_table(question)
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

    def _visits_table(self, question: Columns) -> Table:
        return self._tables(question)[0]

    def _outcomes_table(self, question: Columns) -> Table:
        return self._tables(question)[-1]

    def _label_keys(self, question: Columns) -> dict[str, object]:
        """Return what the marker's, the event's and the time's columns stand for in a question.

        A label carries over only while that is the same. Other rows of one column may hold another
        test or endpoint.
        """
        return {
            question.marker: markers.marker_key(self._visits_table(question), question),
            question.event_name: outcomes.outcome_key(self._outcomes_table(question), question),
            question.time: (question.date_unit or "years", question.start, question.wide),
        }

    def subgroup(self, question: Columns) -> tuple[str, ...]:
        """Return the conditions that choose among subjects, and not among their endpoints."""
        endpoints = set(
            map(str, outcomes.endpoints_chosen(self._outcomes_table(question), question))
        )
        return tuple(text for text in question.subjects_where if text not in endpoints)

    def _subgroup_name(self, question: Columns) -> str:
        return (
            in_words(self.subgroup(question), self._outcomes_table(question).columns) or "everyone"
        )


def with_covariates(question: Columns, names: tuple[str, ...]) -> Columns:
    """Return the question with these covariates, and only the reference levels still in use."""
    changed = replace(question, covariates=names, references={})
    used = changed.all_covariates + changed.varying_covariates
    references = {name: level for name, level in question.references.items() if name in used}
    return replace(changed, references=references)


def _by_unique_name(
    offers: Iterable[Columns], key: Callable[[Columns], Hashable], name: Callable[[Columns], str]
) -> dict[str, Columns]:
    """Return the last offer with each key, by name. A name that is taken gets a number."""
    by_key = {key(offer): offer for offer in offers}
    by_name: dict[str, Columns] = {}
    for offer in by_key.values():
        title = name(offer)
        if title in by_name:
            title = f"{title} ({len(by_name) + 1})"
        by_name[title] = offer
    return by_name


def _could_be_covariate(table: Table, name: str) -> bool:
    """Return whether a column has several values, which are numbers or a few levels."""

    def find() -> bool:
        levels = len(table.counts(name))
        has_values = levels <= MOST_LEVELS or table.is_numeric(name)
        return levels > 1 and has_values and not holds_dates(table, name)

    return table.remembered(("could be a covariate", name), find)
