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
from tbwiv_core.model.hazard.quadrature import cumulative_rule
from tbwiv_core.model.joint import JointModel
from tbwiv_core.model.revisions import REVISION
from tbwiv_core.prediction.effects import effects_sampler

_TRIES = (1, 1, 2, 4, 8, 16, 32, 64)  # for each draw that is still waiting, round by round
_CURVE_POINTS = 41
_RISK_COLUMNS = ["risk", "lower", "upper"]
_LARGEST_LOG_HAZARD = 300.0  # far beyond certain death, and short of overflow


class _HazardIntegral(NamedTuple):
    """A rule that integrates the hazards from the first of some times to each of them.

    ``log_hazards`` evaluates them at the rule's nodes, and ``weights`` is (time, node).
    """

    log_hazards: AtTimes
    weights: Floats

    def increments(self, curves: Curves) -> Floats:
        """Return each node's part of the whole integral, as (cause, node, draw, subject)."""
        hazards = np.exp(self.log_hazards(curves).clip(max=_LARGEST_LOG_HAZARD))
        return self.weights[-1, :, None, None] * hazards

    def chances(self, curves: Curves) -> Floats:
        """Return one subject's survival and then each cause's risk, as (outcome, time, draw)."""
        survival, risks = chances(self.increments(curves)[..., 0])
        nodes_before = (self.weights > 0).sum(axis=1)
        return np.vstack([survival[None], risks])[:, nodes_before]


@dataclass(frozen=True, eq=False)
class Forecaster:
    """A fitted model that can forecast for anyone. Its methods take times in the user's unit.

    It holds draws of the population's parameters, and knows no subject of its study.
    """

    model: JointModel
    draws: Draws
    converged: bool
    revision: int = REVISION

    @classmethod
    def of(cls, fit: Fit) -> "Forecaster":
        """Return the fit's forecaster, without its subjects' effects."""
        draws = replace(fit.draws, effects=fit.draws.effects[:, :0])
        return cls(fit.model, draws, not fit.convergence.problems, fit.revision)

    @property
    def end(self) -> float:
        """The last exit of the fitted data, which is the latest possible horizon."""
        scales = self.model.scales
        return scales.origin + scales.time_unit * self.model.risk_span[1]

    def check_times(self, landmark: float, horizon: float) -> None:
        """Refuse a landmark and horizon that are out of order, or outside the fitted hazard."""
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
        """Return each subject's risk of the event by the horizon, if free of it at the landmark.

        The columns are ``id``, the posterior mean ``risk``, and its 95% limits ``lower`` and
        ``upper``. Each competing event V adds ``V:risk``, ``V:lower`` and ``V:upper``, and the
        chance of ``survival`` then comes last.
        """
        self.check_times(landmark, horizon)
        ahead = self._integral(np.array([landmark, horizon]))
        rows = []
        with threadpool_limits(1):
            for number, curves in enumerate(self._curves_at_landmark(cohort, landmark)):
                if progress:
                    progress("Predicting", number / len(cohort.subjects))
                survival, *risks = ahead.chances(curves)[:, -1]
                figures = np.vstack([np.mean(risks, 1), np.quantile(risks, [0.025, 0.975], 1)])
                rows.append([*figures.T.ravel(), survival.mean()])
        names = [prefix + name for prefix in _cause_prefixes(cohort) for name in _RISK_COLUMNS]
        table = pd.DataFrame(rows, columns=[*names, "survival"])
        if not cohort.columns.competing_names:
            table = table[_RISK_COLUMNS]
        return pd.concat([cohort.subjects["id"], table], axis=1)

    def bands(self, subject: Cohort, landmark: float, horizon: float) -> dict[str, pd.DataFrame]:
        """Return the curves of one subject's forecast, each with its 95% band.

        The marker's ``level`` runs from the first visit. ``survival``, ``risk`` and each competing
        event's ``V:risk`` run from the landmark, and their estimates are posterior means.
        """
        self.check_times(landmark, horizon)
        scales = self.model.scales
        curves = next(self._curves_at_landmark(subject, landmark))
        ahead = np.linspace(landmark, horizon, _CURVE_POINTS)
        behind = np.linspace(subject.visits["time"].min(), landmark, 2 * _CURVE_POINTS)
        times = np.unique(np.r_[behind, ahead].clip(max=subject.columns.exposure_until))
        level = scales.user_marker(curves.level(scales.time(times)))
        bands = {"level": band(times, level[:, :, 0])}
        names = ["survival", *(f"{prefix}risk" for prefix in _cause_prefixes(subject))]
        for name, chance in zip(names, self._integral(ahead).chances(curves), strict=True):
            bands[name] = band(ahead, chance).assign(estimate=chance.mean(axis=1))
        return bands

    def _curves_at_landmark(self, cohort: Cohort, landmark: float) -> Iterator[Curves]:
        """Yield each subject's curves, with effects drawn afresh from what the landmark knows.

        Later visits and outcomes are not read.
        """

        @lru_cache(1)  # most subjects have the same entry as the one before, and no changes
        def since_entry(entry: float, *changes: float) -> _HazardIntegral:
            return self._integral(np.array([entry, landmark]), changes)

        designs = Design.of(cohort.until(landmark), self.model).one_by_one()
        for subject, entry in zip(designs, cohort.subjects["entry"], strict=True):
            _, change_times = subject.varying.changes
            yield self._curves_given_survival(subject, since_entry(entry, *change_times))

    def _curves_given_survival(self, subject: Design, since_entry: _HazardIntegral) -> Curves:
        """Return one subject's curves, given its readings and its survival to the landmark.

        This is rejection sampling, and is exact: effects are drawn given the readings, and accepted
        with their chance of surviving. Where no try is accepted, one is taken by its importance
        weight. Every subject gets the same random numbers, so a risk does not depend on who else
        is in the file.
        """
        rng = np.random.default_rng(0)
        draws = self.draws
        propose = effects_sampler(subject, draws, rng)
        waiting = np.arange(len(draws))
        effects = propose(waiting, 1)
        best_keys = np.full(len(draws), -np.inf)
        for count in _TRIES:
            # The tries for a draw take the place of subjects, so ``hazard`` is (draw, try).
            tries = replace(draws[waiting], effects=propose(waiting, count))
            hazard = since_entry.increments(Curves(subject, tries, slice(None))).sum(axis=(0, 1))
            survived = hazard < rng.exponential(size=hazard.shape)

            # The try with the highest key is kept. Gumbel noise makes that a weighted choice.
            with np.errstate(divide="ignore"):
                log_odds = -hazard - np.log(-np.expm1(-hazard))
            keys = np.where(survived, np.inf, log_odds + rng.gumbel(size=hazard.shape))
            improved = np.flatnonzero(keys.max(axis=1) > best_keys[waiting])
            best_try = keys.argmax(axis=1)[improved]
            effects[waiting[improved], 0] = tries.effects[improved, best_try]
            best_keys[waiting[improved]] = keys[improved, best_try]

            waiting = waiting[~survived.any(axis=1)]
            if not len(waiting):
                break
        return Curves(subject, replace(draws, effects=effects), slice(None))

    def _integral(self, times: Floats, changes: tuple[float, ...] = ()) -> _HazardIntegral:
        """Return the rule that integrates the hazards from the first of the user's times to each.

        ``changes`` are the times at which the hazard jumps, on the model's scale.
        """
        model = self.model
        edges = np.r_[model.panel_edges, changes]
        nodes, weights = cumulative_rule(
            edges, model.scales.time(times), singular=model.baseline.singular
        )
        return _HazardIntegral(log_hazards_at(model, nodes), weights)


def _cause_prefixes(cohort: Cohort) -> list[str]:
    """Return each cause's prefix in a column's name: none for the main event, and then ``V:``."""
    return ["", *(f"{value}:" for value in cohort.columns.competing_names)]
