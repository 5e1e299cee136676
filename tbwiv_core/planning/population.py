"""Subjects for a proposed study, drawn from the pilot's marker model. All is on its scale.

Visits are a gap apart, give or take a quarter of it. The hazard is constant on average, and its log
is linear in the true variability.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.optimize import brentq

from tbwiv_core.common.arrays import Floats, Ints
from tbwiv_core.model.kinds import Kind
from tbwiv_core.model.noise.covariance import NoiseCovariance
from tbwiv_core.model.noise.visits import ScaledVisits
from tbwiv_core.model.scales import CURVES_END
from tbwiv_core.planning.pilot import MarkerModel
from tbwiv_core.planning.proposal import Proposal

JITTER = 0.25  # of the gap, by which a visit may be early or late


@dataclass(frozen=True, eq=False)
class Population:
    """Subjects as they would be if no event took them, with one row of each array a subject.

    Attributes:
        entries: The few distinct times at which subjects enter.
        entry_group: Each subject's place in ``entries``.
        effects: The standard normal scores of each subject's curve.
        scatter: Each subject's σ_i.
        visits: The same number of visits for everyone, with their readings.
    """

    model: MarkerModel
    proposal: Proposal
    entries: Floats
    entry_group: Ints
    effects: Floats
    scatter: Floats
    visits: ScaledVisits

    @property
    def followup(self) -> float:
        return self.proposal.years / self.model.time_unit

    @cached_property
    def entry(self) -> Floats:
        return self.entries[self.entry_group]

    def midpoints(self, intervals: int) -> Floats:
        """Return the middles of so many equal parts of follow-up, as (entry group, interval)."""
        return self.entries[:, None] + self.followup * (np.arange(intervals) + 0.5) / intervals

    def variability(self, intervals: int) -> Floats:
        """Return its true value less the mean at that time, as (subject, interval)."""
        if self.proposal.kind == Kind.SCATTER:
            return np.tile((self.scatter - self.scatter.mean())[:, None], intervals)
        values = np.empty((len(self.scatter), intervals))
        for group, times in enumerate(self.midpoints(intervals)):
            members = self.entry_group == group
            bends = self.model.learned.curves(times, 2)
            curvature = np.abs(bends[:, 0] + self.effects[members] @ bends[:, 1:].T)
            values[members] = curvature - curvature.mean(axis=0)
        return values

    def cumulative_hazard(self, intervals: int) -> Floats:
        """Return it at entry and at the end of each interval, as (subject, interval + 1).

        Its scale is the one that gives the proposed share of subjects an event.
        """
        variability = self.variability(intervals)
        relative = self.proposal.ratio ** (variability / variability.std())
        relative = np.cumulative_sum(relative, axis=1, include_initial=True) / intervals

        def excess_share(log_rate: float) -> float:
            risks = -np.expm1(-np.exp(log_rate) * relative[:, -1])
            return float(risks.mean() - self.proposal.event_share)

        return np.exp(brentq(excess_share, -60, 60)) * relative


def draw_population(
    model: MarkerModel, proposal: Proposal, size: int, rng: np.random.Generator
) -> Population:
    """Draw so many subjects. With the same seed, those of two schedules are the same people."""
    learned = model.learned
    effects = rng.standard_normal((size, learned.loading.size))
    spread = learned.spread if learned.subjects_differ else 0.0
    scatter = np.sqrt(learned.variance) * rng.lognormal(0, spread, size)

    latest_entry = max(CURVES_END - proposal.years / model.time_unit, 0.0)
    entries, groups = np.unique(model.entries.clip(max=latest_entry), return_inverse=True)
    entry_group = np.resize(groups, size)

    planned = np.arange(proposal.visits)
    delays = rng.uniform(-JITTER, JITTER, (size, proposal.visits)) * (planned > 0)
    times = entries[entry_group, None] + (planned + delays) * proposal.gap / model.time_unit
    visits = _with_readings(model, _average_visits(model, times), effects, scatter, rng)
    return Population(model, proposal, entries, entry_group, effects, scatter, visits)


def _average_visits(model: MarkerModel, times: Floats) -> ScaledVisits:
    """Return visits at these times, of subjects with average covariates, with no readings yet."""
    count = times.size
    return ScaledVisits(
        subject=np.repeat(np.arange(len(times)), times.shape[1]),
        time=times.ravel(),
        marker=np.zeros(count),
        readings=np.full(count, model.readings_per_visit),
        limit=np.zeros(count, int),
        rounding_variance=np.zeros(count),
        covariates=np.zeros((count, len(model.learned.pattern.coefficients))),  # enough columns
        marker_terms=np.zeros((count, len(model.learned.beta))),
    )


def _with_readings(
    model: MarkerModel,
    visits: ScaledVisits,
    effects: Floats,
    scatter: Floats,
    rng: np.random.Generator,
) -> ScaledVisits:
    """Add readings, whose noise follows the time, the level and the last error as the pilot's."""
    pattern = model.learned.pattern
    count = len(visits.time)
    curves = model.learned.curves(visits.time)
    level = curves[:, 0] + np.vecdot(curves[:, 1:], effects[visits.subject])
    sd = np.exp(
        (pattern.log_variance_without_level(visits) + pattern.log_variance_of_level(level)) / 2
    )
    covariance = replace(
        NoiseCovariance.even(count), sd=sd, correlation=pattern.correlation(visits)
    )
    noise = covariance.colour(scatter[visits.subject] * rng.standard_normal(count))
    return replace(visits, marker=level + noise)
