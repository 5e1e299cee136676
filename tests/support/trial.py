"""A trial with a competing event, a trend by arm, a covariate that changes, and two sites.

It shares no code with the package.
"""

import numpy as np
import pandas as pd

import tbwiv_core as tbwiv

TRUTH = {
    "alpha_level": 0.6,
    "gamma[arm=treated]": -0.4,
    "gamma[flare]": 0.7,
    "beta[arm=treated]": 0.3,
    "beta[arm=treated:time]": -0.15,
    "transplant:alpha_level": -0.3,
    "transplant:gamma[arm=treated]": 0.5,
    "transplant:gamma[flare]": -0.5,
}
ROLES = {
    "id": "id",
    "time": "year",
    "marker": "y",
    "followup": "exit",
    "event": "status",
    "event_values": ("death",),
    "competing": ("transplant",),
    "covariates": ("arm",),
    "trend_by": ("arm",),
    "varying_covariates": ("flare",),
    "strata": "site",
}
_STEP = 0.01
_TIMES = np.arange(0, 8, _STEP) + _STEP / 2


def trial_tables(n, seed=1, *, bends=0.0, fading=0.0, flares_until=8):
    """``bends`` is curvature's effect on death, and ``fading`` the yearly change in the arm's."""
    rng, t = np.random.default_rng(seed), _TIMES
    treated, north = rng.random((2, n, 1)) < 0.5
    intercept, slope, height = rng.normal([0, 0, 0], [0.8, 0.15, 0.9 * bool(bends)], (n, 1, 3)).T.mT
    days = 50 * np.arange(16) + rng.integers(0, 20, (n, 16)) * (np.arange(16) > 0)

    def level(t):
        line = intercept + 0.3 * treated + (0.15 + slope - 0.15 * treated) * t
        return line + height * np.sin(t)

    is_new = (rng.random(days.shape) < 0.3) & (days * _STEP <= flares_until) | (days == 0)
    latest = np.maximum.accumulate(is_new * np.arange(16), axis=1)
    flares = np.take_along_axis(rng.random(days.shape) < 0.4, latest, 1)
    flare = np.take_along_axis(flares, (days[:, None] * _STEP < t[:, None]).sum(axis=2) - 1, 1)
    death = 0.6 * level(t) + (fading * (t - 3) - 0.4) * treated + 0.7 * flare
    death += bends * np.abs(height * np.sin(t)) + np.where(north, 0.2 * t - 3.8, -0.1 * t - 2.6)
    transplant = 0.5 * treated - 0.3 * level(t) - 0.5 * flare + np.where(north, -2.6, 0.1 * t - 3.4)

    ends = [rng.uniform(3, 16, n).clip(max=8)]
    for log_hazard in (death, transplant):
        cumulative = np.pad(np.exp(log_hazard).cumsum(axis=1) * _STEP, ((0, 0), (1, 0)))
        edges = np.linspace(0, 8, len(t) + 1)
        ends.append([np.interp(rng.exponential(), own, edges, right=99) for own in cumulative])
    subjects = pd.DataFrame(
        {
            "id": np.arange(n),
            "exit": np.min(ends, axis=0),
            "status": np.array(["alive", "death", "transplant"])[np.argmin(ends, axis=0)],
            "arm": np.where(treated, "treated", "control").ravel(),
            "site": np.where(north, "north", "south").ravel(),
        }
    )
    years = days * _STEP
    readings = {"year": years, "y": rng.normal(level(years), 0.3), "flare": 1 * flares}
    visits = pd.DataFrame(
        {"id": np.arange(n).repeat(16)} | {k: v.ravel() for k, v in readings.items()}
    )
    return visits[visits["year"] < subjects["exit"].to_numpy().repeat(16)], subjects


def trial(n, seed=1, **roles):
    visits, subjects = trial_tables(n, seed)
    subjects["entry"] = subjects["exit"] * (subjects["id"] % 4) / 5
    return cohort_of(visits, subjects, **roles)


def cohort_of(visits, subjects, **roles):
    return tbwiv.load_cohort(visits, tbwiv.Columns(**ROLES | roles), subjects=subjects)
