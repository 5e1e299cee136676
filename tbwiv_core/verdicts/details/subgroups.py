"""A hazard ratio in each subgroup, and one test of whether they differ.

Each subgroup has its own baseline and its own effect of the level, so that neither can pass for a
difference in that of variability. The other rivals and the covariates are shared.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from tbwiv_core.common.arrays import Ints
from tbwiv_core.common.errors import FitFailure, InputError, check_choice
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.exploration.groups import baseline_values, grouped
from tbwiv_core.verdicts.details.detail import ByKind, Detail, for_each_kind
from tbwiv_core.verdicts.evidence import Evidence
from tbwiv_core.verdicts.past.regression import Predictor, Regression
from tbwiv_core.verdicts.past.risk_sets import risk_sets
from tbwiv_core.verdicts.ratio import Ratio
from tbwiv_core.verdicts.steps import KINDS

LEAST_EVENTS = 10  # a subgroup with fewer has no ratio, and takes no part in the test
_MOST_GROUPS = 12


def groups_of(cohort: Cohort, by: str | pd.Series) -> pd.Series:
    """Return each subject's subgroup, as a categorical series that is named after the column.

    ``by`` is a covariate's name, or values indexed by id.
    """
    if isinstance(by, str):
        covariates = baseline_values(cohort)
        del covariates[cohort.columns.marker]  # the first reading is part of the variability
        if not covariates:
            raise InputError(f"To split by {by!r}, make it a covariate or give its values by id.")
        check_choice("covariate to split by", by, covariates)
        name = by
        values = covariates[by]
    else:
        if not by.index.is_unique:
            raise InputError("The values to split by must have one row for each id.")
        name = str(by.name or "group")
        values = by.set_axis(by.index.astype(str)).reindex(cohort.subjects["id"])
    if values.nunique() < 2:
        raise InputError(f"These subjects do not differ in {name!r}, so it makes no subgroups.")
    groups = grouped(values.reset_index(drop=True), cohort.labels.name(name))
    if groups.nunique() > _MOST_GROUPS:
        raise InputError(
            f"{name!r} makes {groups.nunique()} subgroups. The most is {_MOST_GROUPS}."
        )
    return groups.cat.remove_unused_categories().rename(name)


def subgroups(evidence: Evidence, groups: pd.Series) -> ByKind:
    """Return each kind's ratios in these subgroups, with the test of interaction."""
    return for_each_kind(evidence, lambda evidence, kind: _of_kind(evidence, kind, groups))


def _of_kind(evidence: Evidence, kind: str, groups: pd.Series) -> Detail:
    """Return one kind's row for each subgroup, with its ratio, subjects and events."""
    cohort = evidence.readings.cohort
    name = KINDS[kind]
    codes = groups.cat.codes.to_numpy(int)  # −1 for a subject with no value
    group_names = list(map(str, groups.cat.categories))
    events = np.bincount(codes[(codes >= 0) & (cohort.cause == 1)], minlength=len(group_names))
    tested = np.flatnonzero(events >= LEAST_EVENTS)
    if len(tested) < 2:
        raise FitFailure(f"it takes two subgroups with {LEAST_EVENTS} events each")

    coefficients = within_groups(evidence, name, codes, tested).coefficients()[name]
    identity = np.eye(len(tested))
    # One SD is the whole study's, or a difference in spread would look like one in the effect.
    sd = evidence.past.term_sd(name) * evidence.sd_factor(kind)
    ratios = dict(zip(tested.tolist(), coefficients.ratios(identity * sd), strict=True))
    rows = pd.DataFrame([ratios.get(code, Ratio()) for code in range(len(group_names))])
    rows.insert(0, "level", group_names)
    rows = rows.assign(subjects=np.bincount(codes[codes >= 0]), events=events)
    against_the_first = identity[1:] - identity[0]
    return Detail(rows, p=coefficients.wald_p(against_the_first))


def within_groups(evidence: Evidence, name: str, codes: Ints, tested: Ints) -> Regression:
    """Return the Cox model in which the term ``name`` and the level have a column for each group.

    ``codes`` has each subject's group. Only the ``tested`` groups take part, each as a stratum.
    """
    readings = evidence.readings
    cohort = readings.by_visit
    stratum = cohort.stratum * (codes.max() + 1) + codes
    stratified = replace(cohort, subjects=cohort.subjects.assign(stratum=stratum))
    first_visits = np.where(np.isin(codes, tested), readings.first_visits, np.inf)
    sets = risk_sets(stratified, 0, first_visits)
    shared = evidence.past.regression_on(evidence.adjusted_model, sets)
    is_in_group = codes[sets.subject, None] == tested
    level = shared.predictors["level"]
    by_group = {
        name: Predictor(shared.predictors[name].values * is_in_group),
        "level": level._replace(values=level.values * is_in_group),
    }
    return shared.replacing(by_group)
