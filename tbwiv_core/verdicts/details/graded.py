"""Is it graded? Quartiles or a spline replace the straight line, beside all the rivals."""

import math

import numpy as np
import pandas as pd

from tbwiv_core.basis.natural import NaturalSpline
from tbwiv_core.common.arrays import Floats, Ints
from tbwiv_core.common.errors import FitFailure
from tbwiv_core.verdicts.details.detail import Detail
from tbwiv_core.verdicts.evidence import Evidence
from tbwiv_core.verdicts.past.regression import Predictor
from tbwiv_core.verdicts.past.risk_sets import RiskSets
from tbwiv_core.verdicts.plan import KINDS

QUARTILES = ("lowest", "second", "third", "highest")
_CONTROLS = 400  # in the neighbouring risk sets that share their cuts
_SHOWN = np.linspace(0.025, 0.975, 21)  # the quantiles at which a spline is given
_TOO_ALIKE = "too many subjects have the same estimate"


def quartiles(evidence: Evidence, kind: str) -> Detail:
    """Against the lowest."""
    regression, name = evidence.past.regression(evidence.adjusted), KINDS[kind]
    quartile = among_those_at_risk(regression.predictors[name].values[:, 0], regression.sets)
    events = np.bincount(quartile[regression.sets.starts], minlength=4)
    if not events.all():
        raise FitFailure(f"the {QUARTILES[events.argmin()]} quartile has no events")
    contrasts = np.eye(4)[:, 1:]
    found = regression.replacing({name: Predictor(contrasts[quartile])}).coefficients()[name]
    return Detail(pd.DataFrame(found.ratios(contrasts)).assign(quartile=QUARTILES, events=events))


def among_those_at_risk(values: Floats, sets: RiskSets) -> Ints:
    """Each member's quartile, from 0. The cuts are those of the controls at about that time."""
    in_order, sizes = np.argsort(sets.times, stable=True), np.bincount(sets.owner) - 1
    blocks, block = max(1, sizes.sum() // _CONTROLS), np.empty(len(sizes), int)
    block[in_order] = (sizes[in_order].cumsum() - 1) * blocks // sizes.sum()
    own = block[sets.owner]
    controls = pd.Series(np.delete(values, sets.starts)).groupby(np.delete(own, sets.starts))
    cuts = controls.quantile(np.array([0.25, 0.5, 0.75])).unstack().loc[own].to_numpy()
    return (values[:, None] > cuts).sum(axis=1)


def spline(evidence: Evidence, kind: str) -> Detail:
    """Against the median. Its ``value`` is in the user's units."""
    regression, name = evidence.past.regression(evidence.adjusted), KINDS[kind]
    values = regression.predictors[name].values[:, 0]
    if not NaturalSpline.suits(values):
        raise FitFailure(_TOO_ALIKE)
    sd = float(values.std())
    bends = NaturalSpline.of(values / sd)

    def columns(at: Floats) -> Floats:
        return np.column_stack([at / sd, bends(at / sd)])

    found = regression.replacing({name: Predictor(columns(values))}).coefficients()[name]
    shown = np.quantile(values, _SHOWN)
    at_each = columns(shown)
    rows = pd.DataFrame(found.ratios(at_each - at_each[len(shown) // 2]))
    if math.isnan(rows["ratio"].sum(skipna=False)):
        raise FitFailure("the events are too few for a spline")
    rows.insert(0, "value", shown * evidence.adjusted.unit(name))
    return Detail(rows, p=found.p(np.eye(len(found.mean))[1:]))
