"""Cox's partial likelihood over given risk sets, whose weights give Efron's rule for ties.

statsmodels gives the same numbers with each set as a stratum, but it loops over them in Python.
"""

from functools import lru_cache

import numpy as np
from scipy.optimize import minimize

from tbwiv_core.common.arrays import Floats
from tbwiv_core.common.errors import FitFailure
from tbwiv_core.verdicts.past.risk_sets import RiskSets

NEARLY_FLAT = 1000.0  # a prior SD, which only keeps a term with no events from running off
_SETTLED = 1e-3  # the squared distance from the maximum, in SEs


def cox(terms: Floats, sets: RiskSets, prior_sds: Floats) -> tuple[Floats, Floats]:
    """Fit a Cox model under normal priors, and return its coefficients and their covariance.

    ``terms`` is (member, column), with a row for each member of each risk set.
    """
    set_of_row = sets.set_of_row
    precision = prior_sds**-2
    terms = terms - terms[sets.starts][set_of_row]  # so that each case's log hazard is 0

    @lru_cache(1)  # the optimiser asks for the Hessian separately, at the same point
    def objective(beta_bytes: bytes) -> tuple[float, Floats, Floats]:
        """Return the negative log posterior, its gradient and its Hessian."""
        beta = np.frombuffer(beta_bytes)
        log_hazard = terms @ beta + np.log(sets.weight)
        peak = np.maximum.reduceat(log_hazard, sets.starts)
        hazard = np.exp(log_hazard - peak[set_of_row])
        total = np.add.reduceat(hazard, sets.starts)
        weighted = terms * (hazard / total[set_of_row])[:, None]
        means = np.add.reduceat(weighted, sets.starts)
        return (
            float(np.sum(np.log(total) + peak) + precision @ beta**2 / 2),
            means.sum(axis=0) + precision * beta,
            weighted.T @ terms - means.T @ means + np.diag(precision),
        )

    optimum = minimize(
        lambda beta: objective(beta.tobytes())[:2],
        np.zeros(terms.shape[1]),
        method="trust-exact",
        jac=True,
        hess=lambda beta: objective(beta.tobytes())[2],
    )
    _, gradient, hessian = objective(optimum.x.tobytes())
    covariance = np.linalg.inv(hessian)
    if not gradient @ covariance @ gradient < _SETTLED:
        raise FitFailure("the Cox model did not converge")
    return optimum.x, covariance
