"""A Cox model as named groups of columns, so that one group can be swapped for another."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from tbwiv_core.common.arrays import Floats
from tbwiv_core.verdicts.past.cox import NEARLY_FLAT, cox
from tbwiv_core.verdicts.past.risk_sets import RiskSets
from tbwiv_core.verdicts.ratio import Ratio


class Predictor(NamedTuple):
    """A group of a Cox model's columns, as (member, column), with their normal priors' SD."""

    values: Floats
    prior_sd: Floats | float = NEARLY_FLAT


class Coefficients(NamedTuple):
    """The estimates of some coefficients, and their covariance."""

    mean: Floats
    covariance: Floats

    def ratios(self, contrasts: Floats) -> list[Ratio]:
        """Return the hazard ratio of each row of ``contrasts``, which weighs the coefficients.

        A row of zeros is the reference, whose ratio is exactly 1.
        """
        errors = np.sqrt(np.vecdot(contrasts @ self.covariance, contrasts))
        return [
            Ratio.of(log_ratio, error) if error else Ratio(1.0, 1.0, 1.0)
            for log_ratio, error in zip(contrasts @ self.mean, errors, strict=True)
        ]

    def wald_p(self, contrasts: Floats) -> float:
        """Return the p-value of Wald's test that all these contrasts are 0."""
        values = contrasts @ self.mean
        covariance = contrasts @ self.covariance @ contrasts.T
        return float(chdtrc(len(values), values @ np.linalg.solve(covariance, values)))


@dataclass(frozen=True, eq=False)
class Regression:
    """A Cox model that is ready to fit: its risk sets, and its predictors by name."""

    sets: RiskSets
    predictors: Mapping[str, Predictor]

    def replacing(self, predictors: Mapping[str, Predictor]) -> "Regression":
        """Return the model with these predictors in place of their namesakes, or else added."""
        return Regression(self.sets, {**self.predictors, **predictors})

    @property
    def matrix(self) -> Floats:
        """All the predictors side by side, as (member, column)."""
        return np.hstack([predictor.values for predictor in self.predictors.values()])

    def fitted(self) -> Coefficients:
        """Fit the model, and return the coefficients of all the matrix's columns."""
        matrix = self.matrix
        prior_sds = np.concatenate(
            [np.broadcast_to(sd, values.shape[1]) for values, sd in self.predictors.values()]
        )
        units = np.where(np.ptp(matrix, axis=0) > 0, matrix.std(axis=0), 1.0)
        mean, covariance = cox(matrix / units, self.sets, prior_sds * units)
        return Coefficients(mean / units, covariance / np.outer(units, units))

    def coefficients(self) -> dict[str, Coefficients]:
        """Fit the model, and return each predictor's coefficients by its name."""
        mean, covariance = self.fitted()
        by_name = {}
        start = 0
        for name, predictor in self.predictors.items():
            columns = slice(start, start + predictor.values.shape[1])
            by_name[name] = Coefficients(mean[columns], covariance[columns, columns])
            start = columns.stop
        return by_name
