"""A subject's risk after a landmark, from the visits up to it and survival to it.

A risk is a cumulative incidence. Time-varying covariates keep their values at the landmark.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from tbwiv_core.common.arrays import Floats
from tbwiv_core.common.errors import InputError
from tbwiv_core.common.progress import Progress
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.fits.curves import band
from tbwiv_core.fits.fit import Fit
from tbwiv_core.model.curves import AtTimes, Curves, log_hazards_at
from tbwiv_core.model.design import Design
from tbwiv_core.model.draws import Draws
from tbwiv_core.model.hazard.chances import chances
from tbwiv_core.model.hazard.quadrature import stretches
from tbwiv_core.model.joint import JointModel
from tbwiv_core.model.revisions import REVISION
from tbwiv_core.prediction.effects import given_readings

_TRIES = (1, 1, 2, 4, 8, 16, 32, 64)  # for each draw that is still waiting, round by round
_CURVE_POINTS = 41
_PARTS = ["risk", "lower", "upper"]
_LARGEST_LOG_HAZARD = 300.0  # far beyond certain death, and short of overflow


class _Span(NamedTuple):
    """From the first of some times to each. ``weights`` is (time, node)."""

    log_hazards: AtTimes
    weights: Floats

    def increments(self, curves: Curves) -> Floats:
        """As (cause, node, draw, subject)."""
        hazards = np.exp(self.log_hazards(curves).clip(max=_LARGEST_LOG_HAZARD))
        return self.weights[-1, :, None, None] * hazards

    def chances(self, curves: Curves) -> Floats:
        """One subject's survival and then each cause's risk, as (outcome, time, draw)."""
        survival, risks = chances(self.increments(curves)[..., 0])
        return np.vstack([survival[None], risks])[:, (self.weights > 0).sum(axis=1)]


@dataclass(frozen=True, eq=False)
class Forecaster:
    """A model with draws of its population parameters. It knows no subject of its study."""

    model: JointModel
    draws: Draws
    converged: bool
    revision: int = REVISION

    @classmethod
    def of(cls, fit: Fit) -> "Forecaster":
        draws = replace(fit.draws, effects=fit.draws.effects[:, :0])
        return cls(fit.model, draws, not fit.convergence.problems, fit.revision)

    @property
    def end(self) -> float:
        """The last exit of the fitted data."""
        scales = self.model.scales
        return scales.origin + scales.time_unit * self.model.risk_span[1]

    def check_times(self, landmark: float, horizon: float) -> None:
        origin = self.model.scales.origin
        if not landmark >= origin:
            raise InputError(f"The landmark ({landmark:g}) is before the origin ({origin:g}).")
        if self.model.has_window and self.model.scales.time(landmark) < self.model.domain[1] - 1e-9:
            end = origin + self.model.scales.time_unit * self.model.domain[1]
            raise InputError(
                f"The landmark ({landmark:g}) is within the exposure window, which ends at "
                f"{end:g}. The model knows of no risk before then."
            )
        if not horizon > landmark:
            raise InputError(
                f"The horizon ({horizon:g}) must be later than the landmark ({landmark:g}). "
                "It is a time on the same scale, and not a duration."
            )
        if horizon - self.end > 1e-9 * (self.end - origin):
            raise InputError(
                f"The horizon ({horizon:g}) is beyond the fitted time range, which ends at "
                f"{self.end:g}. The model knows nothing of later times."
            )

    def risks(
        self, cohort: Cohort, landmark: float, horizon: float, progress: Progress | None = None
    ) -> pd.DataFrame:
        """``id``, and the mean ``risk`` by the horizon with its 95% interval.

        Each competing event's follow, as ``V:risk`` and so on, and then the chance of ``survival``.
        """
        self.check_times(landmark, horizon)
        ahead, rows = self._span(np.array([landmark, horizon])), []
        with threadpool_limits(1):
            for number, curves in enumerate(self._subjects(cohort, landmark)):
                if progress:
                    progress("Predicting", number / len(cohort.subjects))
                survival, *risks = ahead.chances(curves)[:, -1]
                figures = np.vstack([np.mean(risks, 1), np.quantile(risks, [0.025, 0.975], 1)])
                rows.append([*figures.T.ravel(), survival.mean()])
        names = [prefix + part for prefix in _prefixes(cohort) for part in _PARTS] + ["survival"]
        table = pd.DataFrame(rows, columns=names)
        shown = table if cohort.columns.competing_names else table[_PARTS]
        return pd.concat([cohort.subjects["id"], shown], axis=1)

    def bands(self, subject: Cohort, landmark: float, horizon: float) -> dict[str, pd.DataFrame]:
        """One subject's ``level`` from the first visit on, and its chances from the landmark.

        Those are ``survival``, ``risk`` and each competing event's ``V:risk``.
        """
        self.check_times(landmark, horizon)
        scales, curves = self.model.scales, next(self._subjects(subject, landmark))
        ahead = np.linspace(landmark, horizon, _CURVE_POINTS)
        behind = np.linspace(subject.visits["time"].min(), landmark, 2 * _CURVE_POINTS)
        times = np.unique(np.r_[behind, ahead].clip(max=subject.columns.exposure_until))
        level = scales.user_marker(curves.level(scales.time(times)))
        names = ["survival", *(f"{prefix}risk" for prefix in _prefixes(subject))]
        return {"level": band(times, level[:, :, 0])} | {
            name: band(ahead, own).assign(estimate=own.mean(axis=1))
            for name, own in zip(names, self._span(ahead).chances(curves), strict=True)
        }

    def _subjects(self, cohort: Cohort, landmark: float) -> Iterator[Curves]:
        """Each one's curves, with effects drawn afresh. Later visits and outcomes are not read."""
        so_far = lru_cache(1)(lambda entry, *cuts: self._span(np.array([entry, landmark]), cuts))
        designs = Design.of(cohort.until(landmark), self.model).one_by_one()
        for subject, entry in zip(designs, cohort.subjects["entry"], strict=True):
            yield self._survivors(subject, so_far(entry, *subject.varying.changes[1]))

    def _survivors(self, subject: Design, so_far: _Span) -> Curves:
        """Effects given the readings, kept with their chance of surviving to the landmark.

        That is exact. Where no try survives, one is taken by its importance weight. Every subject
        gets the same random numbers, so a risk does not depend on who else is in the file.
        """
        rng, draws = np.random.default_rng(0), self.draws
        propose, waiting = given_readings(subject, draws, rng), np.arange(len(draws))
        effects, best = propose(waiting, 1), np.full(len(draws), -np.inf)
        for count in _TRIES:
            tries = replace(draws[waiting], effects=propose(waiting, count))
            hazard = so_far.increments(Curves(subject, tries, slice(None))).sum(axis=(0, 1))
            survived = hazard < rng.exponential(size=hazard.shape)
            with np.errstate(divide="ignore"):
                log_odds = -hazard - np.log(-np.expm1(-hazard))
            keys = np.where(survived, np.inf, log_odds + rng.gumbel(size=hazard.shape))
            better = np.flatnonzero(keys.max(axis=1) > best[waiting])
            chosen = better, keys.argmax(axis=1)[better]
            effects[waiting[better], 0], best[waiting[better]] = tries.effects[chosen], keys[chosen]
            if not len(waiting := waiting[~survived.any(axis=1)]):
                break
        return Curves(subject, replace(draws, effects=effects), slice(None))

    def _span(self, times: Floats, cuts: tuple[float, ...] = ()) -> _Span:
        """``cuts`` are where the hazard jumps, on the model's scale."""
        model, edges = self.model, np.r_[self.model.panel_edges, cuts]
        nodes, weights = stretches(
            edges, model.scales.time(times), singular=model.baseline.singular
        )
        return _Span(log_hazards_at(model, nodes), weights)


def _prefixes(cohort: Cohort) -> list[str]:
    return ["", *(f"{value}:" for value in cohort.columns.competing_names)]
