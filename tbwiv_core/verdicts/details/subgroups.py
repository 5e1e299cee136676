"""For whom? A ratio in each subgroup, and one test of whether they differ.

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
from tbwiv_core.verdicts.plan import KINDS
from tbwiv_core.verdicts.ratio import Ratio

LEAST_EVENTS = 10  # a subgroup with fewer has no ratio, and takes no part in the test
_MOST_GROUPS = 12


def groups_of(cohort: Cohort, by: str | pd.Series) -> pd.Series:
    """Each subject's, named after the column. ``by`` is a covariate, or values indexed by id."""
    if isinstance(by, str):
        values = baseline_values(cohort)
        del values[cohort.columns.marker]  # the first reading is part of the variability
        if not values:
            raise InputError(f"To split by {by!r}, make it a covariate or give its values by id.")
        check_choice("covariate to split by", by, values)
        name, own = by, values[by]
    else:
        if not by.index.is_unique:
            raise InputError("The values to split by must have one row for each id.")
        name = str(by.name or "group")
        own = by.set_axis(by.index.astype(str)).reindex(cohort.subjects["id"])
    if own.nunique() < 2:
        raise InputError(f"These subjects do not differ in {name!r}, so it makes no subgroups.")
    groups = grouped(own.reset_index(drop=True), cohort.labels.name(name))
    if groups.nunique() > _MOST_GROUPS:
        raise InputError(
            f"{name!r} makes {groups.nunique()} subgroups. The most is {_MOST_GROUPS}."
        )
    return groups.cat.remove_unused_categories().rename(name)


def subgroups(evidence: Evidence, groups: pd.Series) -> ByKind:
    return for_each_kind(evidence, lambda evidence, kind: _of_kind(evidence, kind, groups))


def _of_kind(evidence: Evidence, kind: str, groups: pd.Series) -> Detail:
    cohort, codes, name = evidence.readings.cohort, groups.cat.codes.to_numpy(int), KINDS[kind]
    levels = list(map(str, groups.cat.categories))
    events = np.bincount(codes[(codes >= 0) & (cohort.cause == 1)], minlength=len(levels))
    if len(tested := np.flatnonzero(events >= LEAST_EVENTS)) < 2:
        raise FitFailure(f"it takes two subgroups with {LEAST_EVENTS} events each")
    found = within_groups(evidence, name, codes, tested).coefficients()[name]
    each = np.eye(len(tested))
    # One SD is the whole study's, or a difference in spread would look like one in the effect.
    sd = evidence.past.spread(name)[0] * evidence.stretch(kind)
    ratios = dict(zip(tested.tolist(), found.ratios(each * sd), strict=True))
    rows = pd.DataFrame([ratios.get(code, Ratio()) for code in range(len(levels))])
    rows.insert(0, "level", levels)
    rows = rows.assign(subjects=np.bincount(codes[codes >= 0]), events=events)
    return Detail(rows, p=found.p(each[1:] - each[0]))


def within_groups(evidence: Evidence, name: str, codes: Ints, tested: Ints) -> Regression:
    """The term ``name`` has a column for each tested group."""
    readings = evidence.readings
    cohort = readings.by_visit
    stratum = cohort.stratum * (codes.max() + 1) + codes
    split = replace(cohort, subjects=cohort.subjects.assign(stratum=stratum))
    sets = risk_sets(split, 0, np.where(np.isin(codes, tested), readings.first_visits, np.inf))
    shared = evidence.past.regression_on(evidence.adjusted, sets)
    is_in, level = codes[sets.subject, None] == tested, shared.predictors["level"]
    own = {
        name: Predictor(shared.predictors[name].values * is_in),
        "level": level._replace(values=level.values * is_in),
    }
    return shared.replacing(own)
