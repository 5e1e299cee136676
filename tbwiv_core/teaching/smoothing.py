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

_POINTS = 101
_ROUNDS = 200
_PAPERS = ModelSpec()
_MEAN_PENALTY = 1e-3


@dataclass(frozen=True, eq=False)
class Curves:
    """``level`` and ``curvature`` are (subject, time)."""

    level: Floats
    curvature: Floats

    @property
    def cumulative(self) -> Floats:
        """Each subject's cumulative curvature at the end, per root of the time."""
        return np.sqrt(np.mean(self.curvature**2, axis=1))


@dataclass(frozen=True, eq=False)
class Study:
    """``readings`` is (subject, visit), and the curves are at ``times``."""

    visits: Floats
    readings: Floats
    times: Floats
    truth: Curves

    def patient_at(self, centile: int) -> int:
        """Return the subject whose true cumulative curvature is at this centile."""
        return int(np.argsort(self.truth.cumulative)[centile * len(self.readings) // 100])


@lru_cache(64)
def study(case: int, visits: int = 21, noise_sd: float | None = None) -> Study:
    """Return subjects of one of the paper's cases. They are the same whatever the visits."""
    rng = np.random.default_rng(1)
    scenario = CASES[case](SUBJECTS, False, rng)

    def curves(times: Floats, derivative: int) -> Floats:
        return scenario.coefficients @ scenario.functions(times, derivative).T

    times, read_at = (np.linspace(0, scenario.end, count) for count in (_POINTS, visits))
    readings = rng.normal(curves(read_at, 0), noise_sd or scenario.sigma2**0.5)
    return Study(read_at, readings, times, Curves(curves(times, 0), curves(times, 2)))


@lru_cache(64)
def estimated(data: Study, approach: str) -> Curves:
    """Return every subject's curve by ``pspline``, ``fpca`` or ``smre``."""
    mean = _mean(data)
    functions = _functions(data, approach, mean)
    effects = _effects(functions(data.visits), data.readings - mean(data.visits)[:, 0])
    level, curvature = (
        mean(data.times, order)[:, 0] + effects @ functions(data.times, order).T for order in (0, 2)
    )
    return Curves(level, curvature)


def error(data: Study, approach: str) -> float:
    """Return the root mean square distance of the estimated trajectories from the true ones."""
    return float(np.sqrt(np.mean((estimated(data, approach).level - data.truth.level) ** 2)))


def flattening(data: Study, approach: str = "pspline") -> dict[str, float]:
    """Compare the subjects' estimated cumulative curvature with the true one.

    ``spread`` is the ratio of their SDs. ``correlation`` is 1 if subjects are ranked rightly.
    """
    found, true = estimated(data, approach).cumulative, data.truth.cumulative
    return {
        "spread": float(found.std() / true.std()),
        "correlation": np.corrcoef(found, true)[0, 1],
    }


def _mean(data: Study) -> Basis:
    splines = uniform_bsplines((0, data.times[-1]), _PAPERS.mean_basis)
    rows, penalty = splines(data.visits), _MEAN_PENALTY * difference_penalty(splines.size)
    weights = np.linalg.solve(rows.T @ rows + penalty, rows.T @ data.readings.mean(axis=0))
    return splines.mixed(weights[:, None])


def _functions(data: Study, approach: str, mean: Basis) -> Basis:
    """Return those in which the approach lets subjects differ."""
    if approach == "smre":
        return mean.after_line()
    if approach == "pspline":
        return _wiggles(float(data.times[-1]))
    subject, visit = np.indices(data.readings.shape).reshape(2, -1)
    rows = {"subject": subject, "time": data.visits[visit], "marker": data.readings.ravel()}
    found = fpca_of_visits(pd.DataFrame(rows))
    return as_basis(found.eigenfunctions[: found.components(_PAPERS.pve)])


@cache
def _wiggles(end: float) -> Basis:
    return orthogonal_basis((0, end), _PAPERS.subject_basis, _PAPERS.pve).after_line()


def _effects(rows: Floats, deviations: Floats) -> Floats:
    """Return each subject's expected effects, which are taken to be independent and normal."""
    variances, noise = np.ones(rows.shape[1]), float(deviations.var())
    products = deviations.T @ deviations / len(deviations)
    for _ in range(_ROUNDS):
        unsure = np.linalg.inv(rows.T @ rows / noise + np.diag(1 / variances))
        gain = unsure @ rows.T / noise
        rest = np.eye(len(rows)) - rows @ gain
        variances = np.diag(gain @ products @ gain.T + unsure)
        noise = float(np.trace(rest @ products @ rest.T + rows @ unsure @ rows.T) / len(rows))
    return deviations @ gain.T
