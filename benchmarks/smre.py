"""SMRE's σ² in Case 1 by maximum likelihood on the marker alone, sharing no code with the fits."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy.interpolate import BSpline
from scipy.optimize import minimize

import tbwiv_core as tbwiv
from benchmarks import size

SEEDS = (1, 2, 3)
_KNOTS = np.linspace(-3, 13, 17)  # 13 cubic B-splines on (0, 10)


def smre(data: Path) -> Iterator[list[str]]:
    """Tabulate σ² with the paper's fixed line and without it, for three studies."""
    yield ["Model", *(f"σ², seed {seed}" for seed in SEEDS)]
    cohorts = [tbwiv.simulate(1, n=size.subjects(), seed=seed).cohort() for seed in SEEDS]
    for name, has_line in (("As in the paper", True), ("Without β₀ + β₁t", False)):
        yield [name, *(f"{_noise_variance(cohort, has_line):.3f}" for cohort in cohorts)]


def _noise_variance(cohort: tbwiv.Cohort, has_line: bool) -> float:
    """Return SMRE's maximum likelihood estimate of σ², with the random effects integrated out."""
    subject, time, marker = (cohort.visits[c].to_numpy() for c in ("subject", "time", "marker"))
    basis, visits = BSpline.design_matrix(time, _KNOTS, 3).toarray(), np.bincount(subject)
    columns = np.c_[np.ones_like(time), time, basis, marker]
    products = np.zeros((len(visits), columns.shape[1], columns.shape[1]))
    np.add.at(products, subject, columns[:, :, None] * columns[:, None, :])

    def deviance(parameters: np.ndarray) -> float:
        sds, noise, line, shape = np.split(parameters, [3, 4, 6])
        mix = np.zeros((columns.shape[1], 4))  # the three effects' columns, and the residual
        mix[:2, :2], mix[2:-1, 2] = np.diag(np.exp(sds[:2])), np.exp(sds[2]) * shape
        mix[:, 3] = np.r_[-line * has_line, -shape, 1]
        gram = mix.T @ products @ mix
        inner, cross = gram[:, :3, :3] + np.exp(noise) * np.eye(3), gram[:, :3, 3:]
        squares = gram[:, 3, 3] - (cross * np.linalg.solve(inner, cross)).sum((1, 2))
        return np.mean((visits - 3) * noise + np.linalg.slogdet(inner)[1] + squares / np.exp(noise))

    start = np.r_[0, -2, -1, 0.5, 0, 0, np.linalg.lstsq(basis, marker)[0]]
    return float(np.exp(minimize(deviance, start, method="L-BFGS-B").x[3]))
