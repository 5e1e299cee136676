"""How real readings depart from even, independent noise.

Each habit takes a study's visits, with the true ``level``, the subject's own ``sd``, the covariate
``w`` and the end of ``followup``. It returns the rows that a clinic would have, with a ``marker``.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy.special import expit

from tbwiv_core.common.arrays import Floats
from tbwiv_core.simulation.families import MEAN_LEVEL

Generator = np.random.Generator
Habit = Callable[[pd.DataFrame, Generator], pd.DataFrame]

_DAY = 1 / 365


def even(visits: pd.DataFrame, rng: Generator, size: Floats | float = 1.0) -> pd.DataFrame:
    """Add independent normal noise, whose SD is ``size`` times the subject's own."""
    return visits.assign(marker=rng.normal(visits["level"], size * visits["sd"]))


def settling(visits: pd.DataFrame, rng: Generator) -> pd.DataFrame:
    """Add noise that is twice as large at first, as while a dose is found."""
    return even(visits, rng, 1 + np.exp(-visits["time"].to_numpy() / 1.5))


def by_group(visits: pd.DataFrame, rng: Generator) -> pd.DataFrame:
    """Add noise that is twice as large in the group that has the higher risk."""
    return even(visits, rng, 2.0 ** (0.5 - visits["w"].to_numpy()))


def by_level(visits: pd.DataFrame, rng: Generator) -> pd.DataFrame:
    """Add noise that is about half as large again for each SD of the level."""
    return even(visits, rng, np.exp(0.3 * (visits["level"].to_numpy() - MEAN_LEVEL)))


def rechecked(visits: pd.DataFrame, rng: Generator) -> pd.DataFrame:
    """Take each high reading twice more in the next week, with most of the same error."""
    visits = even(visits, rng)
    high = visits[visits["marker"] > MEAN_LEVEL + 1]
    rows = [visits]
    for days in (2, 5):
        error = 0.85 * (high["marker"] - high["level"]) + rng.normal(0, 0.5 * high["sd"])
        rows.append(high.assign(time=high["time"] + days * _DAY, marker=high["level"] + error))
    return pd.concat(rows).query("time <= followup")


def lingering(visits: pd.DataFrame, rng: Generator) -> pd.DataFrame:
    """Add errors that fade over a few months, as an infection's effect does."""
    gaps = visits.groupby("id")["time"].diff().fillna(np.inf).to_numpy()
    kept = np.exp(-gaps / 0.4)  # each error's correlation with the one before
    errors = rng.standard_normal(len(visits))
    for row in range(1, len(errors)):
        errors[row] = kept[row] * errors[row - 1] + np.sqrt(1 - kept[row] ** 2) * errors[row]
    return visits.assign(marker=visits["level"] + visits["sd"] * errors)


def replicated(visits: pd.DataFrame, rng: Generator) -> pd.DataFrame:
    """Take two or three readings at each visit, which differ far less than visits do."""
    rows = even(visits, rng).loc[visits.index.repeat(rng.integers(2, 4, len(visits)))]
    return rows.assign(marker=rng.normal(rows["marker"], 0.08))


def carried_forward(visits: pd.DataFrame, rng: Generator) -> pd.DataFrame:
    """Copy the last reading at many visits, and at more for those who are well."""
    visits = even(visits, rng)
    is_copy = rng.random(len(visits)) < 0.7 * expit(MEAN_LEVEL - visits["level"])
    return visits.assign(marker=visits["marker"].mask(is_copy & visits["id"].duplicated()).ffill())


def floored(visits: pd.DataFrame, rng: Generator) -> pd.DataFrame:
    """Put about a fifth of the readings at the lowest score."""
    visits = even(visits, rng)
    return visits.assign(marker=visits["marker"].clip(lower=MEAN_LEVEL - 1.2))


def rounded(visits: pd.DataFrame, rng: Generator) -> pd.DataFrame:
    """Round the readings to a step of twice the usual noise."""
    visits = even(visits, rng)
    return visits.assign(marker=(2 * visits["marker"]).round() / 2)
