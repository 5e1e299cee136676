"""The model that made the data: the benchmark for every approach."""

from dataclasses import replace

import numpy as np

from tbwiv_core.basis.mixed import equal_pieces
from tbwiv_core.basis.splines import Basis, clamped_bsplines
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.model.joint import JointModel
from tbwiv_core.model.marker.trajectory import Effects, Trajectory
from tbwiv_core.model.spec import ModelSpec
from tbwiv_core.simulation.saved_truth import SavedTruth

# Splines that hold each case's true basis. For Case 2's sine wave, μ'' is right to 1%.
_FORMS = {
    1: (equal_pieces((0, 10), 4), Effects.INDEPENDENT),
    2: (equal_pieces((0, 6), 18), Effects.INDEPENDENT),
    3: (clamped_bsplines((0, 32), [12]), Effects.CORRELATED),
}


def true_model(case: int, saved_truth: SavedTruth, cohort: Cohort, spec: ModelSpec) -> JointModel:
    """Return the model of ``spec``, with the true basis and normal coefficients as its curves."""
    model = JointModel.of(cohort, spec)
    splines, effects = _FORMS[case]
    coefficients = np.linalg.lstsq(splines(saved_truth.grid), saved_truth.functions[0])[0]
    basis = Basis(model.scales.time(splines.knots), coefficients)
    return replace(model, trajectory=Trajectory(basis, 0, basis, effects))
