"""The measures that applied papers report, each in a Cox model and from past visits only."""

import numpy as np
import pandas as pd

from tbwiv_core.common.arrays import Floats
from tbwiv_core.common.errors import FitFailure
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.model.hazard.varying import Varying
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
    """Per SD, beside the mean so far and the covariates. One that is undefined is left out."""
    spells = running_measures(cohort)
    if spells["event"].sum() < _LEAST_EVENTS:
        return {}
    firsts = spells.groupby("subject")["start"].first().reindex(cohort.subjects.index)
    sets = risk_sets(cohort, 0, firsts.fillna(np.inf).to_numpy(), most_rows)
    if len(sets.times) < _LEAST_EVENTS:
        return {}
    subject, time, changes = sets.subject, sets.times[sets.owner], cohort.varying
    rows = spells.iloc[
        latest_rows(spells["subject"].to_numpy(), spells["start"].to_numpy(), subject, time)
    ]
    owners, times = (changes.index.get_level_values(k).to_numpy() for k in range(2))
    varying = Varying(owners, times, changes.to_numpy(float)).at(subject, time)
    baseline = cohort.hazard_covariates.drop(columns=cohort.centre_terms).to_numpy(float)
    others = np.column_stack([rows["mean"], baseline[subject], varying])
    others = others[:, np.ptp(others, axis=0) > 0]
    others = others / others.std(axis=0)
    ratios = {
        name: _per_sd(rows[name].to_numpy(), others, sets) for name in MEASURES if name in rows
    }
    return {name: ratio for name, ratio in ratios.items() if ratio.exists}


def running_measures(cohort: Cohort) -> pd.DataFrame:
    """One row a spell at risk, from a visit to the next or the exit, with the measures up to then.

    Spells begin with the third reading. CV and VIM are of the unlogged marker, if it is positive.
    """
    visits, subjects, columns = cohort.visits, cohort.subjects, cohort.columns
    subject, marker = visits["subject"], visits["marker"]
    own = subjects.iloc[subject].set_index(visits.index)
    count = subject.groupby(subject).cumcount() + 1

    def so_far(values: pd.Series) -> tuple[pd.Series, pd.Series]:
        first = values.groupby(subject).transform("first")
        mean, square = (((values - first) ** k).groupby(subject).cumsum() / count for k in (1, 2))
        return first + mean, ((square - mean**2).clip(lower=0) * count / (count - 1)) ** 0.5

    mean, sd = so_far(marker)
    steps = marker.groupby(subject).diff().abs().fillna(0).groupby(subject).cumsum()
    stop = visits["time"].groupby(subject).shift(-1).fillna(np.inf).clip(upper=own["followup"])
    spells = pd.DataFrame(
        {
            "subject": subject,
            "start": visits["time"].clip(lower=own["entry"]),
            "stop": stop,
            "event": own["event"] & (stop == own["followup"]),
            "mean": mean,
            "SD": sd,
            "ARV": steps / (count - 1),
        }
    )
    kept = (count >= LEAST_READINGS) & (spells["start"] < spells["stop"])
    mean, sd = so_far(marker.apply(np.exp) - columns.log_shift) if columns.log else (mean, sd)
    if (mean[kept] > 0).all() and mean[varying := kept & (sd > 0)].nunique() > 1:
        power = np.polyfit(np.log(mean[varying]), np.log(sd[varying]), 1)[0]
        relative = (mean / mean[varying].median()).where(kept)
        spells = spells.assign(CV=sd / mean, VIM=sd / relative**power)
    return spells[kept].reset_index(drop=True)


def _per_sd(measure: Floats, others: Floats, sets: RiskSets) -> Ratio:
    """The SD is that among those at risk, averaged over event times."""
    if not (sd := np.sqrt(sets.variances(measure)).mean()) > 0:
        return Ratio()
    terms = np.column_stack([measure / sd, others])
    try:
        coefficients, covariance = cox(terms, sets, np.full(terms.shape[1], NEARLY_FLAT))
    except FitFailure:
        return Ratio()
    return Ratio.of(coefficients[0], covariance[0, 0] ** 0.5)
