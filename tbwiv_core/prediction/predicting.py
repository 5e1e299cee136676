"""Prediction for new subjects, as the command line and the Python API offer it."""

from dataclasses import dataclass

import pandas as pd

from tbwiv_core.common.progress import Progress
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
    landmark: float,
    horizon: float,
    subjects: Source | None = None,
    progress: Progress | None = None,
) -> Prediction:
    """Each new subject's risk of the event by the horizon, if free of it at the landmark.

    The tables have the columns of the fitted study, but need no outcome. Both times are on that
    study's scale.
    """
    forecaster = Forecaster.of(fit)
    forecaster.check_times(landmark, horizon)
    cohort = load_new_subjects(fit.cohort, visits, landmark, subjects=subjects)
    notices = [*cohort.notices, *forecast_warnings([fit], cohort, horizon)]
    notices += forecast_assumptions(fit.cohort)
    return Prediction(
        forecaster.risks(cohort, landmark, horizon, progress), list(map(str, notices))
    )
