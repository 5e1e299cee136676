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
    """The coefficients and their covariance, under normal priors. ``terms`` has a row a member."""
    owner, precision = sets.owner, prior_sds**-2
    terms = terms - terms[sets.starts][owner]  # so that each case's log hazard is 0

    @lru_cache(1)
    def at(key: bytes) -> tuple[float, Floats, Floats]:
        """The negative log posterior, its gradient and its Hessian."""
        log_hazard = terms @ (beta := np.frombuffer(key)) + np.log(sets.weight)
        peak = np.maximum.reduceat(log_hazard, sets.starts)
        total = np.add.reduceat(hazard := np.exp(log_hazard - peak[owner]), sets.starts)
        weighted = terms * (hazard / total[owner])[:, None]
        means = np.add.reduceat(weighted, sets.starts)
        return (
            float(np.sum(np.log(total) + peak) + precision @ beta**2 / 2),
            means.sum(axis=0) + precision * beta,
            weighted.T @ terms - means.T @ means + np.diag(precision),
        )

    found = minimize(
        lambda beta: at(beta.tobytes())[:2],
        np.zeros(terms.shape[1]),
        method="trust-exact",
        jac=True,
        hess=lambda beta: at(beta.tobytes())[2],
    )
    _, gradient, hessian = at(found.x.tobytes())
    covariance = np.linalg.inv(hessian)
    if not gradient @ covariance @ gradient < _SETTLED:
        raise FitFailure("the Cox model did not converge")
    return found.x, covariance
