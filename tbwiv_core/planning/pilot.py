"""A pilot study: the marker's model that its readings give, and the schedule that it followed."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy import stats

from tbwiv_core.common.arrays import Floats
from tbwiv_core.common.errors import InputError
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.data.roles.labels import Labels
from tbwiv_core.fits.identification import TIMES_FOR_CURVATURE
from tbwiv_core.model.guards import check_has_noise
from tbwiv_core.model.kinds import Kind
from tbwiv_core.model.noise.learned import LearnedModel
from tbwiv_core.verdicts.readings import LEAST_VISITS, Readings

_LEAST_SUBJECTS = 20
_WELL_COVERED = 0.9  # a quantile. Where under a tenth of subjects are left, the curves are guesses
_ENTRY_QUANTILES = (0.1, 0.3, 0.5, 0.7, 0.9)


@dataclass(frozen=True, eq=False)
class MarkerModel:
    """All that a simulation needs of a pilot. It holds no reading, and nothing of any one subject.

    Attributes:
        learned: The population's curves and noise, on the model's scale.
        time_unit: The user's time in one unit of the model's.
        entries: Typical times of a first visit, on the model's scale.
        readings_per_visit: The number of readings that a visit usually averages.
    """

    learned: LearnedModel
    time_unit: float
    entries: Floats
    readings_per_visit: int


@dataclass(frozen=True, eq=False)
class Pilot:
    """What a plan knows of its pilot. Times are in the user's unit.

    Attributes:
        cohort: The pilot, with its marker on the scale that a verdict would analyse.
        gap: The mean time between a subject's visits.
        followup: The median time for which a subject would be followed, but for the event.
        reach: The longest follow-up that its readings can speak for.
        end: The time at which its readings thin out.
        event_share: The share of its subjects who had the event, which may be 0.
        share_at_limits: The share of its visits that lie at a floor, a ceiling or a limit.
        has_enough_times: Whether it has enough distinct visit times to show curvature.
    """

    cohort: Cohort
    gap: float
    followup: float
    reach: float
    end: float
    event_share: float
    share_at_limits: float
    has_enough_times: bool
    _models: dict[float, MarkerModel] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def of(cls, cohort: Cohort) -> "Pilot":
        """Describe a study's schedule. Its outcome only supplies default settings."""
        _check_size(cohort)
        readings = Readings(cohort).on_best_scale()
        times = readings.by_visit.visits.groupby("subject")["time"]
        first, last = times.first().clip(lower=cohort.origin), times.last()
        gap = float(times.diff().mean())
        end = float(last.quantile(_WELL_COVERED)) + gap
        reach = min(float((last - first).quantile(_WELL_COVERED)) + gap, end - float(first.min()))
        return cls(
            cohort=readings.cohort,
            gap=_two_digits(gap),
            followup=_two_digits(min(_median_followup(cohort), reach)),
            reach=_two_digits(reach),
            end=end,
            event_share=_two_digits(float(cohort.subjects["event"].mean())),
            share_at_limits=float(np.mean(readings.visits.limit != 0)),
            has_enough_times=readings.has_enough_visits(TIMES_FOR_CURVATURE),
        )

    @property
    def labels(self) -> Labels:
        return self.cohort.labels

    @property
    def subjects(self) -> int:
        return len(self.cohort.subjects)

    def model_for(self, kind: str, years: float) -> MarkerModel:
        """Return the marker's model over so long a follow-up, or refuse a kind that it lacks."""
        if kind == Kind.CURVATURE and not self.has_enough_times:
            raise InputError(
                "The pilot's visits are too few to show how trajectories bend. Curvature needs "
                f"{TIMES_FOR_CURVATURE} or more distinct visit times in all.",
                "Plan for scatter, or use another pilot.",
            )
        span = max(years, min(TIMES_FOR_CURVATURE * self.gap, self.reach))
        if span not in self._models:
            self._models[span] = _learn_model(self._cut_to(span))
        if kind == Kind.SCATTER and not self._models[span].learned.subjects_differ:
            raise InputError(
                f"Over {self.labels.duration(_two_digits(span))}, the pilot shows no clear "
                "difference between subjects in scatter, beyond what is usual for the time and "
                "level. So it gives no SD to plan by.",
                "Plan for curvature or a longer follow-up, or use a larger pilot.",
            )
        return self._models[span]

    def _cut_to(self, span: float) -> Cohort:
        """Return the pilot as it would be with so long a follow-up.

        A study's spline has a fixed number of pieces, so what counts as a bend and what as noise
        depends on its length. The model must be learned over the length that is planned.
        """
        visits = self.cohort.visits[self.cohort.visits["time"] >= self.cohort.origin]
        first = visits.groupby("subject")["time"].first()
        latest_entry = min(float(first.quantile(_WELL_COVERED)), self.end - span)
        exits = first.clip(upper=max(latest_entry, float(first.min()))) + span
        visits = visits[visits["time"] <= visits["subject"].map(exits)]
        cohort = replace(
            self.cohort,
            visits=visits,
            subjects=self.cohort.subjects.assign(followup=exits),
            origin=float(first.min()),
            columns=replace(self.cohort.columns, exposure_until=None),
        )
        return cohort.only(visits["subject"].unique())


def _learn_model(cohort: Cohort) -> MarkerModel:
    """Learn the curves and the noise from the readings alone, as a verdict does."""
    readings = Readings(cohort)
    visits = readings.visits
    return MarkerModel(
        learned=readings.learned,
        time_unit=readings.scales.time_unit,
        entries=np.quantile(visits.time[visits.rank == 0], _ENTRY_QUANTILES),
        readings_per_visit=int(np.median(visits.readings)),
    )


def _check_size(cohort: Cohort) -> None:
    """Refuse a pilot with too few repeated readings to learn from."""
    well_seen = int((cohort.visits.groupby("subject")["time"].nunique() >= LEAST_VISITS).sum())
    if well_seen < _LEAST_SUBJECTS:
        raise InputError(
            f"A pilot needs {_LEAST_SUBJECTS} subjects with {LEAST_VISITS} or more visits each, "
            f"and this one has {well_seen}."
        )
    check_has_noise(cohort)


def _median_followup(cohort: Cohort) -> float:
    """Return it by reverse Kaplan-Meier, in which any event censors the time of censoring."""
    first_visit = cohort.visits.groupby("subject")["time"].first().clip(lower=cohort.origin)
    followed = (cohort.subjects["followup"] - first_visit).to_numpy()
    curve = stats.ecdf(stats.CensoredData.right_censored(followed, cohort.cause > 0)).sf
    past_the_median = curve.quantiles[curve.probabilities <= 0.5]
    return float(past_the_median[0] if len(past_the_median) else followed.max())


def _two_digits(value: float) -> float:
    return float(f"{value:.2g}")
