"""Whether a study can answer at all, from its visits and its number of events."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from tbwiv_core.basis.fpca import as_basis
from tbwiv_core.basis.mixed import PSPLINE_SIZE
from tbwiv_core.basis.splines import uniform_bsplines
from tbwiv_core.judging.readings import LEAST_VISITS, Readings
from tbwiv_core.model.joint import JointModel
from tbwiv_core.model.marker.approaches.fpca import expansion
from tbwiv_core.model.scales import Scales
from tbwiv_core.model.spec import ModelSpec

LARGEST_DETECTABLE = 2.5  # a study that could detect only larger ratios is not fitted
LEAST_EVENTS = 40
TIMES_FOR_CURVATURE = 7
_POWER_Z = float(ndtri(0.975) + ndtri(0.8))
_TIMES = 8
_SUBJECTS_DRAWN = 4000


@dataclass(frozen=True)
class Prospect:
    """For one kind of variability.

    ``reliability`` is the share of its variance between subjects that their past visits explain,
    and NaN if the visits are too few to say.
    """

    reliability: float
    events: int

    @property
    def detectable(self) -> float:
        """About the least hazard ratio per SD that one model would find with 80% power."""
        information = self.events * self.reliability
        return math.exp(_POWER_Z / math.sqrt(information)) if information > 0.1 else math.inf

    @property
    def is_promising(self) -> bool:
        return self.events >= LEAST_EVENTS and self.detectable <= LARGEST_DETECTABLE

    def events_needed(self, ratio: float) -> int:
        return math.ceil((_POWER_Z / math.log(ratio)) ** 2 / self.reliability)


@dataclass(frozen=True)
class Outlook:
    """``log_shift`` is None unless the plan, and not the user, took the marker's log."""

    curvature: Prospect
    scatter: Prospect
    outliers: list[str]
    log_shift: float | None

    @property
    def was_logged(self) -> bool:
        return self.log_shift is not None

    @property
    def prospects(self) -> dict[str, Prospect]:
        return {"curvature": self.curvature, "scatter": self.scatter}


def outlook_of(readings: Readings, spec: ModelSpec, *, was_logged: bool) -> Outlook:
    """``spec`` has the definition of curvature."""
    cohort, events = readings.cohort, readings.cohort.counts["events"]
    bends, scatters = (readings.span_times(each) for each in (TIMES_FOR_CURVATURE, LEAST_VISITS))
    return Outlook(
        Prospect(_of_curvature(readings, spec) if bends else math.nan, events),
        Prospect(_of_scatter(readings) if scatters else math.nan, events),
        _outliers(readings) if scatters else [],
        cohort.columns.log_shift if was_logged else None,
    )


def _outliers(readings: Readings) -> list[str]:
    visits = readings.cohort.visits[readings.outlying]
    ids = readings.cohort.subjects["id"].iloc[visits["subject"]]
    return [f"subject {id} at {time:.4g}" for id, time in zip(ids, visits["time"], strict=True)]


def _of_curvature(readings: Readings, spec: ModelSpec) -> float:
    """Two draws of a subject's WIV, given its past readings, have this correlation."""
    cohort, found, rng = readings.cohort, readings.components, np.random.default_rng(0)
    scales = Scales.of(cohort)
    mean = uniform_bsplines(scales.domain(cohort), PSPLINE_SIZE)
    model = JointModel.of(cohort, spec, expansion(found, mean, scales, spec.pve))
    stencils, term = model.stencils, model.terms["wiv"]
    knots = scales.origin + scales.time_unit * stencils.knots
    of_mean, of_scores = (as_basis(each)(knots, 2) for each in (found.mean, found.eigenfunctions))

    sums = np.zeros((2, 2))
    for time in np.quantile(cohort.event_times, (np.arange(_TIMES) + 0.5) / _TIMES):
        if len(at_risk := np.flatnonzero(cohort.at_risk(np.array([time]))[0])) < 2:
            continue
        centre, covariance = readings.scores_given(cohort.visits["time"].to_numpy() <= time)
        drawn = np.resize(rng.permutation(at_risk), _SUBJECTS_DRAWN)
        noise = rng.standard_normal((2, *centre[drawn].shape))
        scores = centre[drawn] + np.matvec(np.linalg.cholesky(covariance[drawn]), noise)
        curvature = np.moveaxis(of_mean.T + scores @ of_scores.T, 2, 0)
        pair = stencils.root(term.rows(stencils, scales.time(np.array([time]))), curvature)[0]
        sums += np.cov(pair)
    return max(0.0, float(2 * sums[0, 1] / np.trace(sums))) if sums.any() else 0.0


def _of_scatter(readings: Readings) -> float:
    """Split halves: the size of subjects' earlier residuals against their later ones."""
    visits = readings.cohort.visits.assign(size=np.abs(readings.residuals))
    count = visits.groupby("subject")["time"].transform("size")
    visits["is_late"] = visits.groupby("subject").cumcount() >= count // 2
    halves = visits[count >= LEAST_VISITS].groupby(["subject", "is_late"])["size"].mean().unstack()
    correlation = max(0.0, float(halves.corr("spearman").to_numpy()[0, 1]))

    # By Spearman and Brown, from half of these subjects' visits to all of a typical event's.
    sizes = np.bincount(readings.subject)
    longer = np.mean(sizes[readings.cohort.subjects["event"]] - 1) / np.mean(
        sizes[halves.index] / 2
    )
    return float(longer * correlation / (1 + (longer - 1) * correlation))
