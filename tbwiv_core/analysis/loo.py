"""Survival LOOIC: PSIS-LOO on each subject's outcome given its random effects."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from tbwiv_core.arrays import Floats
from tbwiv_core.lazy_arviz import arviz

HIGH_K = 0.7
_SUBJECTS_AT_ONCE = 500


@dataclass(frozen=True, eq=False)
class Loo:
    """``pointwise`` is each subject's share of the LOOIC, −2 log p(outcome | all other data)."""

    pointwise: Floats
    pareto_k: Floats

    @property
    def looic(self) -> float:
        return float(self.pointwise.sum())

    @property
    def se(self) -> float:
        return standard_error(self.pointwise)

    @property
    def unreliable(self) -> int:
        """The number of subjects whose Pareto k is too high for importance sampling."""
        return int(np.sum(self.pareto_k > HIGH_K))


def survival_loo(inference_data: Any) -> Loo:
    """Subjects are independent, so ArviZ takes them in batches, which bounds its memory."""
    terms, parts = inference_data.log_likelihood, []
    subjects = np.arange(terms.sizes["subject"])
    for batch in np.array_split(subjects, -(-len(subjects) // _SUBJECTS_AT_ONCE)):
        precise = terms.isel(subject=batch).astype(float)
        data = arviz().InferenceData(posterior=inference_data.posterior, log_likelihood=precise)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # high k is reported from the values themselves
            parts.append(arviz().loo(data, pointwise=True, scale="deviance"))
    return Loo(*(np.concatenate([part[name] for part in parts]) for name in ("loo_i", "pareto_k")))


def standard_error(pointwise: Floats) -> float:
    """Of a sum over subjects."""
    return float(np.sqrt(len(pointwise) * pointwise.var(ddof=1)))
