"""The measures that applied papers report, each in a Cox model and from past visits only."""

import warnings
from contextlib import suppress

import numpy as np
import pandas as pd

from tbwiv_core.arrays import Floats
from tbwiv_core.data.cohort import Cohort
from tbwiv_core.judging.ratio import Ratio
from tbwiv_core.model.hazard.varying import Varying

LEAST_READINGS = 3
_LEAST_EVENTS = 10
_FLAT = 0.01  # the score at which a fit has converged
MEASURES = {
    "SD": "standard deviation",
    "CV": "coefficient of variation",
    "ARV": "average real variability",
    "VIM": "variability independent of the mean",
}


def simple_ratios(cohort: Cohort) -> dict[str, Ratio]:
    """Per SD, beside the mean so far and the covariates. One that is undefined is left out."""
    spells = running_measures(cohort)
    if spells["event"].sum() < _LEAST_EVENTS:
        return {}
    subject, changes = spells["subject"].to_numpy(), cohort.varying
    owners, times = (changes.index.get_level_values(k).to_numpy() for k in range(2))
    just_after = np.nextafter(spells["start"].to_numpy(), np.inf)
    varying = Varying(owners, times, changes.to_numpy(float)).at(subject, just_after)
    covariates = np.hstack([cohort.hazard_covariates.to_numpy(float)[subject], varying])
    spells = spells.assign(stratum=cohort.stratum[subject])
    ratios = {name: _cox(spells, name, covariates) for name in MEASURES if name in spells}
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


def _cox(spells: pd.DataFrame, measure: str, covariates: Floats) -> Ratio:
    from statsmodels.duration.hazard_regression import PHReg  # slow to import

    if not spells[measure].std() > 0:
        return Ratio()
    terms = np.column_stack([spells[measure], spells["mean"], covariates])
    terms = terms[:, np.ptp(terms, axis=0) > 0]
    terms = (terms - terms.mean(axis=0)) / terms.std(axis=0)
    origin = spells["start"].min()  # it takes no negative times, and counts tied entries as at risk
    entry = np.nextafter((spells["start"] - origin).to_numpy(), np.inf)
    stop, event, stratum = (spells[name].to_numpy() for name in ("stop", "event", "stratum"))
    model = PHReg(stop - origin, terms, event, entry, stratum)
    for method in ("newton", "bfgs"):  # Newton's steps can overshoot on a skewed measure
        with warnings.catch_warnings(action="ignore"), suppress(np.linalg.LinAlgError):
            found = model.fit(method=method)
            is_flat = np.abs(model.score(found.params)).max() < _FLAT
            if is_flat and (ratio := Ratio.of(found.params[0], found.bse[0])).exists:
                return ratio
    return Ratio()
