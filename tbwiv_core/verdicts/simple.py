"""The measures that applied papers report, each in a Cox model and from past visits only."""

import numpy as np
import pandas as pd

from tbwiv_core.common.arrays import Floats, Ints
from tbwiv_core.common.errors import FitFailure
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.model.hazard.varying import VaryingCovariates
from tbwiv_core.verdicts.past.cox import NEARLY_FLAT, cox
from tbwiv_core.verdicts.past.risk_sets import RiskSets, latest_rows, risk_sets
from tbwiv_core.verdicts.ratio import Ratio

LEAST_READINGS = 3
_LEAST_EVENTS = 10
_ROWS = 200_000  # in all the risk sets together. Beyond that, controls are sampled
MEASURES = {
    "SD": "standard deviation",
    "CV": "coefficient of variation",
    "ARV": "average real variability",
    "VIM": "variability independent of the mean",
}


def simple_ratios(cohort: Cohort, most_rows: int = _ROWS) -> dict[str, Ratio]:
    """Return each measure's hazard ratio per SD, beside the mean so far and the covariates.

    A measure that is undefined, or has no estimate, is left out.
    """
    spells = running_measures(cohort)
    if spells["event"].sum() < _LEAST_EVENTS:
        return {}
    first_starts = spells.groupby("subject")["start"].first().reindex(cohort.subjects.index)
    sets = risk_sets(cohort, 0, first_starts.fillna(np.inf).to_numpy(), most_rows)
    if len(sets.times) < _LEAST_EVENTS:
        return {}
    time = sets.times[sets.set_of_row]
    places = latest_rows(
        spells["subject"].to_numpy(), spells["start"].to_numpy(), sets.subject, time
    )
    current = spells.iloc[places]
    adjusters = _adjusters(cohort, current["mean"], sets.subject, time)
    ratios = {
        name: _ratio_per_sd(current[name].to_numpy(), adjusters, sets)
        for name in MEASURES
        if name in current
    }
    return {name: ratio for name, ratio in ratios.items() if ratio.exists}


def running_measures(cohort: Cohort) -> pd.DataFrame:
    """Return a row for each spell at risk, with the measures of the readings up to its start.

    A spell runs from a visit to the next or to the exit, and spells begin with the third reading.
    CV and VIM are of the unlogged marker, and are left out unless its mean is always positive.
    """
    visits, columns = cohort.visits, cohort.columns
    subject, marker = visits["subject"], visits["marker"]
    outcome = cohort.subjects.iloc[subject].set_index(visits.index)
    count = subject.groupby(subject).cumcount() + 1

    def mean_and_sd_so_far(values: pd.Series) -> tuple[pd.Series, pd.Series]:
        first = values.groupby(subject).transform("first")
        offsets = values - first
        mean_offset = offsets.groupby(subject).cumsum() / count
        mean_square = (offsets**2).groupby(subject).cumsum() / count
        variance = (mean_square - mean_offset**2).clip(lower=0) * count / (count - 1)
        return first + mean_offset, variance**0.5

    mean, sd = mean_and_sd_so_far(marker)
    total_change = marker.groupby(subject).diff().abs().fillna(0).groupby(subject).cumsum()
    stop = visits["time"].groupby(subject).shift(-1).fillna(np.inf).clip(upper=outcome["followup"])
    spells = pd.DataFrame(
        {
            "subject": subject,
            "start": visits["time"].clip(lower=outcome["entry"]),
            "stop": stop,
            "event": outcome["event"] & (stop == outcome["followup"]),
            "mean": mean,
            "SD": sd,
            "ARV": total_change / (count - 1),
        }
    )
    is_kept = (count >= LEAST_READINGS) & (spells["start"] < spells["stop"])

    if columns.log:
        mean, sd = mean_and_sd_so_far(marker.apply(np.exp) - columns.log_shift)
    has_spread = is_kept & (sd > 0)
    if (mean[is_kept] > 0).all() and mean[has_spread].nunique() > 1:
        power = np.polyfit(np.log(mean[has_spread]), np.log(sd[has_spread]), 1)[0]
        relative_mean = (mean / mean[has_spread].median()).where(is_kept)
        spells = spells.assign(CV=sd / mean, VIM=sd / relative_mean**power)
    return spells[is_kept].reset_index(drop=True)


def _adjusters(cohort: Cohort, mean: pd.Series, subject: Ints, time: Floats) -> Floats:
    """Return the mean so far and the covariates, as (member, column), each with an SD of 1.

    A column that does not vary is left out.
    """
    changes = cohort.varying
    change_subjects = changes.index.get_level_values(0).to_numpy()
    change_times = changes.index.get_level_values(1).to_numpy()
    varying = VaryingCovariates(change_subjects, change_times, changes.to_numpy(float)).at(
        subject, time
    )
    baseline = cohort.hazard_covariates.drop(columns=cohort.centre_terms).to_numpy(float)
    columns = np.column_stack([mean, baseline[subject], varying])
    columns = columns[:, np.ptp(columns, axis=0) > 0]
    return columns / columns.std(axis=0)


def _ratio_per_sd(measure: Floats, adjusters: Floats, sets: RiskSets) -> Ratio:
    """Return a measure's ratio per SD among those at risk, which is averaged over event times."""
    sd = np.sqrt(sets.variances(measure)).mean()
    if not sd > 0:
        return Ratio()
    terms = np.column_stack([measure / sd, adjusters])
    try:
        coefficients, covariance = cox(terms, sets, np.full(terms.shape[1], NEARLY_FLAT))
    except FitFailure:
        return Ratio()
    return Ratio.of(coefficients[0], covariance[0, 0] ** 0.5)
