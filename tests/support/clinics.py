"""Readings with a known noise, and an outcome that depends on nothing or on scatter.

It shares no code with the package's simulator.
"""

import numpy as np
import pandas as pd

import tbwiv_core as tbwiv

COLUMNS = {"id": "id", "time": "year", "marker": "y", "followup": "exit", "event": "died"}


def clinic(
    n=400, seed=1, *, sd=3.0, spread=0.4, effect=0.0, level_sd=15.0, visits=14, years_to_death=9
):
    """One row a visit, with the true ``level``, the subject's ``sd``, and a normal ``draw``.

    ``effect`` is the log hazard ratio per SD of ``sd``. The marker ``y`` has even noise.
    """
    rng = np.random.default_rng(seed)
    start, slope, bend, score = rng.standard_normal((4, n, 1))
    own = sd * np.exp(spread * score)
    risk = effect * (own - own.mean()) / (own.std() or 1)
    death = rng.exponential(years_to_death / np.exp(risk))
    year = (
        (np.arange(visits) + rng.uniform(0, 0.4, (n, visits)) * (np.arange(visits) > 0))
        * 7
        / visits
    )
    table = {
        "id": np.arange(n)[:, None],
        "year": year,
        "level": 120 + level_sd * start + 1.5 * slope * year + 4 * bend * np.sin(year),
        "sd": own,
        "draw": rng.standard_normal(year.shape),
        "male": rng.integers(2, size=(n, 1)),
        "exit": death.clip(max=7),
        "died": 1 * (death < 7),
    }
    columns = np.broadcast_arrays(*table.values())
    rows = pd.DataFrame({name: each.ravel() for name, each in zip(table, columns, strict=True)})
    rows = rows[rows["year"] < rows["exit"]].reset_index(drop=True)
    return with_noise(rows)


def in_centres(n, count, seed=1):
    """A centre's ``shared`` score raises its readings, their noise and its death rate."""
    rng = np.random.default_rng([seed, count])
    centre = rng.integers(count, size=n)
    shared = rng.standard_normal(count)[centre]
    death = rng.exponential(9 / np.exp(0.6 * shared))
    everyone = clinic(n, seed, spread=0.3, years_to_death=1e9)
    own = {"centre": centre, "shared": shared, "exit": death.clip(max=7), "died": 1 * (death < 7)}
    rows = everyone.assign(**{name: values[everyone["id"]] for name, values in own.items()})
    rows = rows.assign(level=rows["level"] + 8 * rows["shared"]).query("year < exit")
    return with_noise(rows, np.exp(0.4 * rows["shared"])).reset_index(drop=True)


def with_noise(rows, size=1.0):
    return rows.assign(y=rows["level"] + size * rows["sd"] * rows["draw"])


def cohort_of(rows, **roles):
    return tbwiv.load_cohort(rows, tbwiv.Columns(**COLUMNS | roles))


def carried_forward(rows, share=0.4):
    """Also returns which rows are copies."""
    is_copy = (np.random.default_rng(0).random(len(rows)) < share) & rows["id"].duplicated()
    return rows.assign(y=rows["y"].mask(is_copy).ffill()), is_copy


def in_pairs(rows, apart=0.0):
    """Two readings at each visit, either side of ``y``."""
    half = np.random.default_rng(0).normal(0, 0.5, len(rows))
    earlier = rows.assign(y=rows["y"] - half, year=rows["year"] - apart)
    return pd.concat([earlier, rows.assign(y=rows["y"] + half)])
