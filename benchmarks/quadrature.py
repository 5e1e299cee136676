"""How far the results depend on the number of nodes in the hazard's integral."""

from dataclasses import replace

import numpy as np
import pandas as pd

from tbwiv_core import Fit
from tbwiv_core.common.arrays import Floats
from tbwiv_core.fits.spread import term_sds
from tbwiv_core.fits.user_units import reported_parameters
from tbwiv_core.model.curves import Curves
from tbwiv_core.model.design import Design
from tbwiv_core.model.draws import Draws
from tbwiv_core.model.hazard.quadrature import panel_edges


def shifts_with_twice_the_nodes(fit: Fit) -> pd.Series:
    """Return how far each posterior mean moves, in SDs, if the draws are reweighted to them."""
    edges = panel_edges(fit.model.scales.time(fit.cohort.event_times), 2 * fit.spec.panels)
    finer = replace(fit.design, model=replace(fit.model, panel_edges=edges))
    log_weights = _total_hazard(fit.design, fit.draws) - _total_hazard(finer, fit.draws)
    parameters = reported_parameters(
        fit.cohort, fit.design, fit.draws, term_sds(fit.cohort, fit.design, fit.draws)
    )
    draws = pd.concat({name: pd.DataFrame(values) for name, values in parameters.items()}, axis=1)
    reweighted = np.average(draws, axis=0, weights=np.exp(log_weights - log_weights.max()))
    return (reweighted - draws.mean()) / draws.std()


def _total_hazard(design: Design, draws: Draws) -> Floats:
    """Return the cumulative hazard summed over subjects, for each draw."""
    rule = design.quadrature
    total = np.zeros(len(draws))
    for subject, shared in enumerate(rule.exposure):
        times = np.r_[rule.shared_times[shared > 0], rule.own_times[subject]]
        log_hazard = Curves(design, draws, np.array([subject])).log_hazard(times)[:, :, 0]
        total += np.r_[shared[shared > 0], rule.own_weights[subject]] @ np.exp(log_hazard)
    return total
