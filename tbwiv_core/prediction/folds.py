"""K-fold cross-validation by subject. A fold's model is built from its training subjects alone."""

from collections.abc import Sequence

import numpy as np

from tbwiv_core.common.arrays import Floats, Ints
from tbwiv_core.common.errors import InputError, check_range
from tbwiv_core.common.progress import Progress
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.model.guards import too_small
from tbwiv_core.prediction.forecast import Forecaster

MOST_FOLDS = 20
USUAL_FOLDS = 5


def assign_folds(cohort: Cohort, folds: int, seed: int) -> Ints:
    """Return each subject's fold, at random, with each cause's and stratum's events spread out."""
    check_range("folds", folds, 2, MOST_FOLDS)
    check_range("seed", seed, 0, 2**31 - 1)
    shuffled = np.random.default_rng(seed).permutation(len(cohort.subjects))
    order = np.lexsort((shuffled, cohort.stratum, cohort.cause))
    return np.argsort(order) % folds


def training_set(cohort: Cohort, fold_of: Ints, fold: int) -> Cohort:
    """Return the cohort without one fold's subjects, and refuse if the rest cannot be fitted."""
    kept = cohort.only(np.flatnonzero(fold_of != fold))
    if reason := too_small(kept):
        raise InputError(f"Too little is left once a fold is set aside. {reason}")
    for terms in (kept.marker_covariates, kept.hazard_covariates, kept.varying):
        constant = terms.columns[terms.nunique() < 2]
        if len(constant):
            raise InputError(
                f"Covariate {constant[0]!r} is constant once a fold is set aside. Merge rare "
                "levels, or leave it out."
            )
    return kept


def held_out_risks(
    cohort: Cohort,
    fold_of: Ints,
    forecasters: Sequence[Forecaster],
    times: tuple[float, float],
    progress: Progress | None = None,
) -> Floats:
    """Return each subject's risk, by the model that never saw that subject.

    ``forecasters`` has one for each fold, and ``times`` are the landmark and the horizon.
    """
    risks = np.empty(len(fold_of))
    for fold, forecaster in enumerate(forecasters):
        if progress:
            progress("Predicting", fold / len(forecasters))
        forecaster.check_times(*times)
        rows = np.flatnonzero(fold_of == fold)
        if len(rows):
            risks[rows] = forecaster.risks(cohort.only(rows), *times)["risk"]
    return risks
