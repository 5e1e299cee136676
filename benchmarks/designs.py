"""Simulated studies with the designs that hospitals run, for the verdict's benchmark.

They share no code with the package's own simulator.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import tbwiv_core as tbwiv
from tbwiv_core.common.arrays import Floats

_EFFECT = 0.4  # the log hazard ratio per SD
_YEARS, _WINDOW = 8.0, 4.0
_GRID = np.linspace(0, _YEARS, 161)
_COLUMNS: dict[str, Any] = {
    "id": "id",
    "time": "t",
    "marker": "y",
    "followup": "end",
    "event": "dead",
}

Generator = np.random.Generator


@dataclass(frozen=True)
class KnownStudy:
    """A simulated study with a known truth.

    ``truth`` is the log hazard ratio of ``kind``, per SD among those at risk. ``others`` are the
    cohorts of any other markers to adjust for.
    """

    cohort: tbwiv.Cohort
    kind: str = "scatter"
    truth: float = 0.0
    others: list[tbwiv.Cohort] = field(default_factory=list)


class _Subjects:
    """Simulated subjects, each with a line, a wave, a noise SD, and two visits a year."""

    def __init__(self, n: int, rng: Generator) -> None:
        self.rng = rng
        self.start, self.slope, self.bend, self.phase, self.score = rng.standard_normal((5, n, 1))
        self.noise = 3 * np.exp(0.4 * self.score)
        planned = np.arange(0, _YEARS, 0.5)
        self.times = planned + rng.uniform(-0.12, 0.12, (n, len(planned))) * (planned > 0)
        self.end, self.dead = np.zeros(n), np.zeros(n, bool)

    def level(self, times: Floats) -> Floats:
        wave = 5 * self.bend * np.sin(0.9 * times + 2 * self.phase)
        return 120 + 10 * self.start + self.slope * times + wave

    def curvature(self, times: Floats) -> Floats:
        return np.abs(5 * 0.9**2 * self.bend * np.sin(0.9 * times + 2 * self.phase))

    def follow(self, term: Floats, effect: float, rest: Floats | float = 0.0) -> float:
        """Draw the outcomes, and return the true log ratio per SD of the term among those at risk.

        The term and the ``rest`` of the log hazard have a row a subject, and may vary in time.
        """
        term = np.broadcast_to(term, (len(self.end), len(_GRID)))
        per_unit = effect / term.std(axis=0).mean()
        log_hazard = np.log(0.09) + 0.02 * (self.level(_GRID) - 120) + rest
        hazard = np.exp(log_hazard + per_unit * (term - term.mean()))
        cumulative = np.cumsum(hazard, axis=1) * _GRID[1] - hazard * _GRID[1]
        waits = self.rng.exponential(size=len(term))
        self.end = np.array(
            [
                np.interp(*wait_and_hazard, _GRID)
                for wait_and_hazard in zip(waits, cumulative, strict=True)
            ]
        )
        self.dead = self.end < _YEARS
        steps = np.searchsorted(_GRID, self.end[self.dead])
        return float(per_unit * np.mean([term[self.end >= _GRID[k], k].std() for k in steps]))

    def table(self, **more: Any) -> pd.DataFrame:
        """Return a row for each visit before the exit, with its reading ``y`` and these columns."""
        readings = self.level(self.times) + self.noise * self.rng.standard_normal(self.times.shape)
        columns = {"id": np.arange(len(self.end))[:, None], "t": self.times, "y": readings}
        columns |= {"end": self.end[:, None], "dead": 1 * self.dead[:, None]} | more
        values = (column.ravel() for column in np.broadcast_arrays(*columns.values()))
        rows = pd.DataFrame(dict(zip(columns, values, strict=True)))
        return rows[rows["t"] < rows["end"]].reset_index(drop=True)


def _cohort(rows: pd.DataFrame, **roles: Any) -> tbwiv.Cohort:
    return tbwiv.load_cohort(rows, tbwiv.Columns(**_COLUMNS | roles))


def _centres(count: int | None, effect: float, n: int, rng: Generator) -> KnownStudy:
    """Simulate centres of uneven sizes, in which noise, level and risk go together."""
    count = count or int(rng.choice([30, 200]))
    subjects = _Subjects(n, rng)
    sizes = rng.lognormal(0, 0.7, count)
    centre = rng.choice(count, (n, 1), p=sizes / sizes.sum())
    shared, own_level, own_risk = rng.standard_normal((3, count))[:, centre]
    truth = subjects.follow(subjects.noise, effect, 0.45 * shared + 0.2 * own_risk)
    subjects.noise = subjects.noise * np.exp(0.35 * shared)
    subjects.start = subjects.start + 0.3 * shared + 0.4 * own_level  # as a cuff that reads high
    return KnownStudy(_cohort(subjects.table(centre=centre), centre="centre"), truth=truth)


def _other_marker(effect: float, n: int, rng: Generator) -> KnownStudy:
    """Simulate a second marker whose level raises the hazard.

    That level has a correlation of 0.7 with the log of the first marker's scatter.
    """
    subjects = _Subjects(n, rng)
    level = 0.7 * subjects.score + np.sqrt(1 - 0.7**2) * rng.standard_normal((n, 1))
    truth = subjects.follow(subjects.noise, effect, 0.5 * level)
    rows = subjects.table(other=level + 0.4 * rng.standard_normal(subjects.times.shape))
    return KnownStudy(_cohort(rows), truth=truth, others=[_cohort(rows, marker="other")])


class _InAWindow(_Subjects):
    """Subjects whose hazard has the level as it stood at the end of an exposure window."""

    def level(self, times: Floats) -> Floats:
        return super().level(np.minimum(times, _WINDOW))


def _scheduled(n: int, rng: Generator) -> KnownStudy:
    """Simulate visits within weeks of each half year, with no reading between the clusters."""
    subjects = _InAWindow(n, rng)
    subjects.noise = subjects.noise / 2
    subjects.slope = 3 * subjects.slope
    squares = subjects.curvature(_GRID[_GRID <= _WINDOW]) ** 2
    cumulative = np.sqrt(squares.mean(axis=1, keepdims=True))
    truth = subjects.follow(cumulative, _EFFECT, np.where(_GRID < _WINDOW, -30, 0.7))
    return KnownStudy(_cohort(subjects.table(), exposure_until=_WINDOW), "curvature", truth)


def _typos(n: int, rng: Generator) -> KnownStudy:
    """Simulate a study in which four readings have their decimal point one place out."""
    subjects = _Subjects(n, rng)
    subjects.noise = subjects.noise / 2
    truth = subjects.follow(subjects.curvature(_GRID), _EFFECT)
    rows = subjects.table()
    slips = np.ones(len(rows))
    slips[rng.choice(len(rows), 4, replace=False)] = 10, 10, 10, 0.1
    return KnownStudy(_cohort(rows.assign(y=rows["y"] * slips)), "curvature", truth)


def _below_a_limit(n: int, rng: Generator) -> KnownStudy:
    """Simulate a laboratory that lowered its limit half way, with 30% of readings under it."""
    subjects = _Subjects(n, rng)
    truth = subjects.follow(subjects.noise, _EFFECT)
    rows = subjects.table()
    limits = round(rows["y"].quantile(0.3)) + np.where(rows["t"] < _YEARS / 2, 1, -1)
    written = rows["y"].round(2).astype(str).mask(rows["y"] < limits, [f"<{x}" for x in limits])
    return KnownStudy(_cohort(rows.assign(y=written), bad_readings="censor"), truth=truth)


Simulator = Callable[[int, Generator], KnownStudy]

WITH_NO_LINK: dict[str, Simulator] = {
    "30 centres": partial(_centres, 30, 0.0),
    "200 centres": partial(_centres, 200, 0.0),
}
WITH_A_TRUTH: dict[str, Simulator] = {
    "Scatter matters within 30 or 200 centres": partial(_centres, None, _EFFECT),
    "Scatter stands in for another marker": partial(_other_marker, 0.0),
    "Scatter and that marker both matter": partial(_other_marker, _EFFECT),
    "Curvature matters, with scheduled visits": _scheduled,
    "Curvature matters, with a few typos": _typos,
    "Scatter matters, with 30% below a limit": _below_a_limit,
}


def simulate_design(name: str, n: int, seed: int) -> KnownStudy:
    """Simulate the design of this name, with n subjects."""
    return (WITH_NO_LINK | WITH_A_TRUTH)[name](n, np.random.default_rng([seed, *name.encode()]))
