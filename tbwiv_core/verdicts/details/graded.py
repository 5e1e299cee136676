"""The dose-response: quartiles or a spline replace the straight line, beside all the rivals."""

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
from tbwiv_core.verdicts.steps import KINDS

QUARTILES = ("lowest", "second", "third", "highest")
_CONTROLS = 400  # in the neighbouring risk sets that share their cuts
_SHOWN = np.linspace(0.025, 0.975, 21)  # the quantiles at which a spline is given


def quartiles(evidence: Evidence, kind: str) -> Detail:
    """Return each quartile's events, and its hazard ratio against the lowest quartile."""
    name = KINDS[kind]
    regression = evidence.past.regression(evidence.adjusted_model)
    quartile = quartiles_at_risk(regression.predictors[name].values[:, 0], regression.sets)
    events = np.bincount(quartile[regression.sets.starts], minlength=4)
    if not events.all():
        raise FitFailure(f"the {QUARTILES[events.argmin()]} quartile has no events")
    contrasts = np.eye(4)[:, 1:]
    by_quartile = regression.replacing({name: Predictor(contrasts[quartile])})
    ratios = by_quartile.coefficients()[name].ratios(contrasts)
    return Detail(pd.DataFrame(ratios).assign(quartile=QUARTILES, events=events))


def quartiles_at_risk(values: Floats, sets: RiskSets) -> Ints:
    """Return each member's quartile, from 0, among the controls at about the time of its set.

    A sampled set is too small to have quartiles, so a block of neighbouring sets shares its cuts.
    """
    by_time = np.argsort(sets.times, stable=True)
    control_counts = np.bincount(sets.set_of_row) - 1
    blocks = max(1, control_counts.sum() // _CONTROLS)
    block_of_set = np.empty(len(control_counts), int)
    block_of_set[by_time] = (control_counts[by_time].cumsum() - 1) * blocks // control_counts.sum()
    block = block_of_set[sets.set_of_row]
    controls = pd.Series(np.delete(values, sets.starts)).groupby(np.delete(block, sets.starts))
    cuts = controls.quantile(np.array([0.25, 0.5, 0.75])).unstack().loc[block].to_numpy()
    return (values[:, None] > cuts).sum(axis=1)


def spline(evidence: Evidence, kind: str) -> Detail:
    """Return a spline's hazard ratios against the median, and the test of a straight line.

    Each row's ``value`` of the variability is in the user's units.
    """
    name = KINDS[kind]
    regression = evidence.past.regression(evidence.adjusted_model)
    values = regression.predictors[name].values[:, 0]
    if not NaturalSpline.suits(values):
        raise FitFailure("too many subjects have the same estimate")
    sd = float(values.std())
    bends = NaturalSpline.of(values / sd)

    def columns(at: Floats) -> Floats:
        return np.column_stack([at / sd, bends(at / sd)])

    coefficients = regression.replacing({name: Predictor(columns(values))}).coefficients()[name]
    shown = np.quantile(values, _SHOWN)
    at_shown = columns(shown)
    at_median = at_shown[len(shown) // 2]
    rows = pd.DataFrame(coefficients.ratios(at_shown - at_median))
    if math.isnan(rows["ratio"].sum(skipna=False)):
        raise FitFailure("the events are too few for a spline")
    rows.insert(0, "value", shown * evidence.adjusted_model.unit(name))
    all_but_the_line = np.eye(len(coefficients.mean))[1:]
    return Detail(rows, p=coefficients.wald_p(all_but_the_line))
