"""The posterior mass of the modes that separate chains have found, which they cannot compare."""

import numpy as np

from tbwiv_core.common.arrays import Floats
from tbwiv_core.engines.conversion import vectors_of
from tbwiv_core.engines.laplace.integrator import ONE_THREAD
from tbwiv_core.engines.laplace.subject_integrals import SubjectIntegrals
from tbwiv_core.model.design import Design
from tbwiv_core.model.draws import Draws

_MORE_POINTS = 4
_DRAWS_SCORED = 60


def log_mass(design: Design, chain: Draws) -> float:
    """Return the log of the posterior mass around a chain, to within a few units and a constant.

    It is the chain's mean log marginal posterior, plus the entropy of a normal with its covariance.
    """
    integrals = SubjectIntegrals(design, 0, ONE_THREAD)
    vectors = vectors_of(integrals.population, chain)
    integrals.refine(_MORE_POINTS)
    integrals.adapt_to(most_central(vectors))
    scored = vectors[:: max(1, len(vectors) // _DRAWS_SCORED)]
    log_posteriors = [integrals.log_posterior(theta, integrals.fine) for theta in scored]
    return float(np.mean(log_posteriors) + np.linalg.slogdet(np.cov(vectors.T))[1] / 2)


def most_central(vectors: Floats) -> Floats:
    """Return the row that is nearest to the median, in SDs."""
    scores = (vectors - np.median(vectors, axis=0)) / (vectors.std(axis=0) + 1e-12)
    return vectors[(scores**2).sum(axis=1).argmin()]
