"""Each approach's estimate of trajectories whose truth is known, from the readings alone.

They are mixed models on the approaches' own functions, with normal effects whose variances come
from EM. Everyone has the same visits, which makes that take milliseconds.
"""

from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
import pandas as pd

from tbwiv_core.basis.fpca import as_basis, fpca_of_visits
from tbwiv_core.basis.orthogonal import orthogonal_basis
from tbwiv_core.basis.splines import Basis, difference_penalty, uniform_bsplines
from tbwiv_core.common.arrays import Floats
from tbwiv_core.model.spec import ModelSpec
from tbwiv_core.simulation.cases import CASES

SUBJECTS = 300

_POINTS = 101  # times at which the curves are given
_EM_ROUNDS = 200
_PAPERS_SETTINGS = ModelSpec()
_MEAN_PENALTY = 1e-3


@dataclass(frozen=True, eq=False)
class GridCurves:
    """Every subject's level and second derivative, each as (subject, time)."""

    level: Floats
    curvature: Floats

    @property
    def cumulative(self) -> Floats:
        """Each subject's cumulative curvature at the end, per root of the time."""
        return np.sqrt(np.mean(self.curvature**2, axis=1))


@dataclass(frozen=True, eq=False)
class SimulatedStudy:
    """A simulated study in which everyone has the same visits.

    Attributes:
        visits: The times of the visits.
        readings: The noisy readings, as (subject, visit).
        times: The times at which the ``truth`` and any estimates are given.
    """

    visits: Floats
    readings: Floats
    times: Floats
    truth: GridCurves

    def patient_at(self, centile: int) -> int:
        """Return the subject whose true cumulative curvature is at this centile."""
        return int(np.argsort(self.truth.cumulative)[centile * len(self.readings) // 100])


@lru_cache(64)
def study(case: int, visits: int = 21, noise_sd: float | None = None) -> SimulatedStudy:
    """Return subjects of one of the paper's cases. They are the same whatever the visits."""
    rng = np.random.default_rng(1)
    scenario = CASES[case](SUBJECTS, False, rng)

    def curves(times: Floats, derivative: int) -> Floats:
        return scenario.coefficients @ scenario.functions(times, derivative).T

    times = np.linspace(0, scenario.end, _POINTS)
    read_at = np.linspace(0, scenario.end, visits)
    readings = rng.normal(curves(read_at, 0), noise_sd or scenario.sigma2**0.5)
    return SimulatedStudy(read_at, readings, times, GridCurves(curves(times, 0), curves(times, 2)))


@lru_cache(64)
def estimated(simulated: SimulatedStudy, approach: str) -> GridCurves:
    """Return every subject's curve by ``pspline``, ``fpca`` or ``smre``."""
    mean = _mean(simulated)
    functions = _functions(simulated, approach, mean)
    deviations = simulated.readings - mean(simulated.visits)[:, 0]
    effects = _effects(functions(simulated.visits), deviations)

    def curves(derivative: int) -> Floats:
        times = simulated.times
        return mean(times, derivative)[:, 0] + effects @ functions(times, derivative).T

    return GridCurves(level=curves(0), curvature=curves(2))


def error(simulated: SimulatedStudy, approach: str) -> float:
    """Return the root mean square distance of the estimated trajectories from the true ones."""
    errors = estimated(simulated, approach).level - simulated.truth.level
    return float(np.sqrt(np.mean(errors**2)))


def flattening(simulated: SimulatedStudy, approach: str = "pspline") -> dict[str, float]:
    """Compare the subjects' estimated cumulative curvature with the true one.

    ``spread`` is the ratio of their SDs. ``correlation`` is 1 if subjects are ranked rightly.
    """
    estimate = estimated(simulated, approach).cumulative
    true = simulated.truth.cumulative
    return {
        "spread": float(estimate.std() / true.std()),
        "correlation": np.corrcoef(estimate, true)[0, 1],
    }


def _mean(simulated: SimulatedStudy) -> Basis:
    """Return the mean curve, as a lightly penalised spline through the mean readings."""
    splines = uniform_bsplines((0, simulated.times[-1]), _PAPERS_SETTINGS.mean_basis)
    rows = splines(simulated.visits)
    penalty = _MEAN_PENALTY * difference_penalty(splines.size)
    weights = np.linalg.solve(rows.T @ rows + penalty, rows.T @ simulated.readings.mean(axis=0))
    return splines.mixed(weights[:, None])


def _functions(simulated: SimulatedStudy, approach: str, mean: Basis) -> Basis:
    """Return the functions of time in which the approach lets subjects differ."""
    if approach == "smre":
        return mean.after_line()
    if approach == "pspline":
        return _wiggles(float(simulated.times[-1]))
    subject, visit = np.indices(simulated.readings.shape).reshape(2, -1)
    rows = {
        "subject": subject,
        "time": simulated.visits[visit],
        "marker": simulated.readings.ravel(),
    }
    fpca = fpca_of_visits(pd.DataFrame(rows))
    return as_basis(fpca.eigenfunctions[: fpca.components(_PAPERS_SETTINGS.pve)])


@cache
def _wiggles(end: float) -> Basis:
    """Return the P-spline approach's functions: a line, and then its orthogonal wiggles."""
    return orthogonal_basis(
        (0, end), _PAPERS_SETTINGS.subject_basis, _PAPERS_SETTINGS.pve
    ).after_line()


def _effects(rows: Floats, deviations: Floats) -> Floats:
    """Return each subject's expected effects, which are taken to be independent and normal.

    ``rows`` is the basis as (visit, function), and ``deviations`` from the mean are (subject,
    visit).
    """
    variances = np.ones(rows.shape[1])
    noise = float(deviations.var())
    products = deviations.T @ deviations / len(deviations)
    for _ in range(_EM_ROUNDS):
        effect_covariance = np.linalg.inv(rows.T @ rows / noise + np.diag(1 / variances))
        gain = effect_covariance @ rows.T / noise
        to_residual = np.eye(len(rows)) - rows @ gain
        variances = np.diag(gain @ products @ gain.T + effect_covariance)
        error_products = to_residual @ products @ to_residual.T + rows @ effect_covariance @ rows.T
        noise = float(np.trace(error_products) / len(rows))
    return deviations @ gain.T
