"""Prediction for new subjects, as the command line and the Python API offer it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tbwiv_core.common.progress import Progress
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.data.cohort.new_subjects import load_new_subjects
from tbwiv_core.data.reading.read import Source
from tbwiv_core.fits.fit import Fit
from tbwiv_core.prediction.forecast import Forecaster
from tbwiv_core.prediction.notices import forecast_assumptions, forecast_warnings


@dataclass(frozen=True, eq=False)
class Prediction:
    """``risks`` has ``id``, ``risk``, ``lower`` and ``upper``; ``notices`` name who is left out.

    A competing event V adds ``V:risk``, ``V:lower`` and ``V:upper``, and ``survival`` is the rest.
    """

    risks: pd.DataFrame
    notices: list[str]


def predict(
    fit: Fit,
    visits: Source,
    *,
    landmark: float | None = None,
    horizon: float,
    subjects: Source | None = None,
    progress: Progress | None = None,
) -> Prediction:
    """Each new subject's risk of the event by the horizon, if free of it at the landmark.

    The tables have the columns of the fitted study, but need no outcome. Both times are on that
    study's scale. With no landmark, each forecast starts at that subject's last reading, or at the
    end of the exposure window, and ``risks`` has the column ``landmark`` too.
    """
    forecaster = Forecaster.of(fit)
    forecaster.check_times(fit.cohort.risk_start if landmark is None else landmark, horizon)
    cohort = load_new_subjects(fit.cohort, visits, landmark, subjects=subjects, horizon=horizon)
    notices = [*cohort.notices, *forecast_warnings([fit], cohort, horizon)]
    notices += forecast_assumptions(fit.cohort)
    times = cohort.subjects[["followup"]].set_axis(["landmark"], axis=1).assign(horizon=horizon)
    risks = risks_between(forecaster, cohort, times, progress)
    if landmark is None:
        risks["landmark"] = times["landmark"]
    return Prediction(risks, list(map(str, notices)))


def times_ahead(cohort: Cohort, ahead: float, end: float) -> pd.DataFrame:
    """Return each new subject's ``landmark``, and a ``horizon`` that far ahead or at the end."""
    landmarks = cohort.subjects["followup"]
    return pd.DataFrame({"landmark": landmarks, "horizon": (landmarks + ahead).clip(upper=end)})


def risks_between(
    forecaster: Forecaster, cohort: Cohort, times: pd.DataFrame, progress: Progress | None = None
) -> pd.DataFrame:
    """Return ``Forecaster.risks``, from each subject's own ``landmark`` to their ``horizon``."""
    pairs = times.groupby(["landmark", "horizon"]).indices
    if len(pairs) == 1:
        return forecaster.risks(cohort, times["landmark"][0], times["horizon"][0], progress)
    parts = []
    for number, rows in enumerate(map(np.asarray, pairs.values())):
        if progress:
            progress("Predicting", number / len(pairs))
        landmark, horizon = times.iloc[rows[0]]
        parts.append(forecaster.risks(cohort.only(rows), landmark, horizon).set_axis(rows))
    return pd.concat(parts).sort_index()
