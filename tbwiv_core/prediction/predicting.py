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
    """New subjects' risks, with what to know about them.

    Attributes:
        risks: One row a subject, with ``id``, ``risk``, and its 95% limits ``lower`` and ``upper``.
            A competing event V adds ``V:risk``, ``V:lower`` and ``V:upper``, and ``survival`` is
            then the chance of no event.
        notices: Who was left out, what the forecast assumes, and where it goes beyond the study.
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
    """Forecast each new subject's risk of the event by the horizon, if free of it at the landmark.

    Args:
        fit: The fitted model.
        visits: The new subjects' readings, as a path or a table. It has the columns of the fitted
            study, but needs no outcome.
        landmark: The time from which to forecast. Later readings are not used. By default it is
            each subject's last reading, or the end of the exposure window.
        horizon: The time by which the event is to happen. Like the landmark, it is a time on the
            fitted study's scale, and not a duration.
        subjects: A table of the new subjects' covariates, if ``visits`` does not hold them.
        progress: A function that is called with the stage's name and the fraction done.

    Returns:
        A ``Prediction``, with the table ``risks`` and a list of ``notices``. If no landmark was
        given, ``risks`` has the column ``landmark`` too.

    Raises:
        InputError: If the times are outside the fitted range, or the tables cannot be used.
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
    """Return ``Forecaster.risks``, from each subject's ``landmark`` to its ``horizon``.

    ``times`` has those two columns, and one row a subject.
    """
    rows_by_times = times.groupby(["landmark", "horizon"]).indices
    if len(rows_by_times) == 1:
        return forecaster.risks(cohort, times["landmark"][0], times["horizon"][0], progress)
    parts = []
    for number, rows in enumerate(map(np.asarray, rows_by_times.values())):
        if progress:
            progress("Predicting", number / len(rows_by_times))
        landmark, horizon = times.iloc[rows[0]]
        parts.append(forecaster.risks(cohort.only(rows), landmark, horizon).set_axis(rows))
    return pd.concat(parts).sort_index()
