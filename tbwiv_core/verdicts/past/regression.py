"""A Cox model as named groups of columns, so that one group can be swapped for another."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from tbwiv_core.common.arrays import Floats
from tbwiv_core.verdicts.past.cox import NEARLY_FLAT, cox
from tbwiv_core.verdicts.past.risk_sets import RiskSets
from tbwiv_core.verdicts.ratio import Ratio


class Predictor(NamedTuple):
    """``values`` is (member, column). Each column's coefficient has a normal prior."""

    values: Floats
    prior_sd: Floats | float = NEARLY_FLAT


class Coefficients(NamedTuple):
    mean: Floats
    covariance: Floats

    def ratios(self, contrasts: Floats) -> list[Ratio]:
        """Each row weighs the coefficients. One of zeros is the reference, whose ratio is 1."""
        errors = np.sqrt(np.vecdot(contrasts @ self.covariance, contrasts))
        return [
            Ratio.of(log_ratio, error) if error else Ratio(1.0, 1.0, 1.0)
            for log_ratio, error in zip(contrasts @ self.mean, errors, strict=True)
        ]

    def p(self, contrasts: Floats) -> float:
        """Of Wald's test that they are all 0."""
        values, covariance = contrasts @ self.mean, contrasts @ self.covariance @ contrasts.T
        return float(chdtrc(len(values), values @ np.linalg.solve(covariance, values)))


@dataclass(frozen=True, eq=False)
class Regression:
    sets: RiskSets
    predictors: Mapping[str, Predictor]

    def replacing(self, predictors: Mapping[str, Predictor]) -> "Regression":
        """Those with new names are added."""
        return Regression(self.sets, {**self.predictors, **predictors})

    def without(self, names: Collection[str]) -> "Regression":
        left = {name: each for name, each in self.predictors.items() if name not in names}
        return Regression(self.sets, left)

    @property
    def matrix(self) -> Floats:
        return np.hstack([each.values for each in self.predictors.values()])

    def fitted(self) -> Coefficients:
        """Of the matrix's columns."""
        matrix = self.matrix
        prior_sds = np.concatenate(
            [np.broadcast_to(sd, values.shape[1]) for values, sd in self.predictors.values()]
        )
        units = np.where(np.ptp(matrix, axis=0) > 0, matrix.std(axis=0), 1.0)
        mean, covariance = cox(matrix / units, self.sets, prior_sds * units)
        return Coefficients(mean / units, covariance / np.outer(units, units))

    def coefficients(self) -> dict[str, Coefficients]:
        """By predictor."""
        (mean, covariance), found, start = self.fitted(), {}, 0
        for name, (values, _) in self.predictors.items():
            own = slice(start, start := start + values.shape[1])
            found[name] = Coefficients(mean[own], covariance[own, own])
        return found
