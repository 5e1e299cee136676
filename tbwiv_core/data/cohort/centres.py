"""Centres, each with its own baseline risk, level and noise, as covariates from a first step.

A centre that is a large share of the study has an indicator. The others share three covariates:
the centre's level and its noise, as best linear predictions, and its log hazard. With those in
the hazard, a term's coefficient compares subjects within a centre (Mundlak 1978).
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from tbwiv_core.common.arrays import Bools, Floats, Ints
from tbwiv_core.common.errors import InputError
from tbwiv_core.common.text import a_few
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.data.limits import MOST_CENTRES, MOST_TERMS, check_count

# If a few centres held most of the rest, their level and noise would tell them apart, and the
# others' events would then give away a subject's own.
_LARGEST_SHARE = 1 / 8
_TIME_BINS = 20
_LEAST_VARIANCE = 0.02  # between centres: of the log hazard, or as a share of that within them
_USUAL_VARIANCE = 0.5  # of the log of a noise variance, between subjects


def check_centres(names: pd.Series) -> None:
    """Refuse too few or too many centres. ``names`` has each subject's centre."""
    count = names.nunique()
    if not 1 < count <= min(MOST_CENTRES, len(names) - 1):
        raise InputError(
            f"There must be 2 to {MOST_CENTRES} centres, and fewer than subjects, but column "
            f"{names.name!r} has {count:,}: {a_few(names.unique())}."
        )


def with_centre_terms(cohort: Cohort) -> Cohort:
    """Return the cohort with its centres' terms, estimated afresh from its readings and events."""
    if not (name := cohort.columns.centre):
        return cohort
    centre = cohort.centre
    names = cohort.subjects["centre"]
    is_small = _is_small(np.bincount(centre))[centre]
    large = sorted(set(names[~is_small]))
    if not is_small.any():
        large = large[1:]  # the first is the reference
    shared_terms = {f"{name}={label}": (names == label).to_numpy(float) for label in large}
    risk_terms = {}
    if is_small.any():
        shared_terms[f"{name}'s level"] = _shrunken_means(
            *_subject_levels(cohort), centre, is_small
        )
        shared_terms[f"{name}'s noise"] = _shrunken_means(*_log_variances(cohort), centre, is_small)
        for cause, event in enumerate(["", *cohort.columns.competing_names], 1):
            term = f"{name}'s risk of {event}" if event else f"{name}'s risk"
            risk_terms[term] = _log_frailties(cohort, cause, is_small)

    def joined(terms: pd.DataFrame, new_terms: dict[str, Floats]) -> pd.DataFrame:
        """Replace any earlier centre terms by those of the new ones that are not constant."""
        varying = {term: values for term, values in new_terms.items() if np.ptp(values) > 0}
        kept = terms.drop(columns=cohort.centre_terms, errors="ignore")
        return pd.DataFrame(dict(kept.items()) | varying, terms.index)

    hazard = joined(cohort.hazard_covariates, shared_terms | risk_terms)
    check_count("The model", hazard.shape[1], MOST_TERMS, "covariate terms")
    marker = joined(cohort.marker_covariates, shared_terms)
    return replace(cohort, marker_covariates=marker, hazard_covariates=hazard)


def fitted_centre_terms(fitted: Cohort, names: pd.Series) -> pd.DataFrame:
    """Return new subjects' centre terms, which are their centres' averages in the fit."""
    known = fitted.hazard_covariates[fitted.centre_terms].groupby(fitted.subjects["centre"]).mean()
    if unseen := sorted(set(names) - set(known.index)):
        raise InputError(
            f"Column {fitted.columns.centre!r} has {a_few(map(repr, unseen))}, which the fit has "
            f"never seen. Its centres are {a_few(map(repr, known.index))}."
        )
    return known.loc[names.tolist()].reset_index(drop=True)


def _is_small(sizes: Ints) -> Bools:
    """Return which centres are small, from the number of subjects in each.

    The largest are taken away, until none is a large share of those that are left.
    """
    is_small = np.ones(len(sizes), bool)
    for largest in np.argsort(-sizes, stable=True):
        if sizes[largest] <= _LARGEST_SHARE * sizes[is_small].sum():
            break
        is_small[largest] = False
    return is_small


def _subject_levels(cohort: Cohort) -> tuple[Floats, Floats]:
    """Return each subject's mean distance from the study's mean, and a weight, which is 1."""
    visits = cohort.visits
    bins = _TIME_BINS * (visits["time"].rank(method="min") - 1) // len(visits)
    distance = visits["marker"] - visits["marker"].groupby(bins).transform("mean")
    return distance.groupby(visits["subject"]).mean().to_numpy(), np.ones(len(cohort.subjects))


def _log_variances(cohort: Cohort) -> tuple[Floats, Floats]:
    """Return the log of each subject's noise variance, and its precision.

    Each reading is set against the line through its two neighbours (Gasser et al. 1986).
    """
    visits = cohort.visits.groupby(["subject", "time"], as_index=False)["marker"].mean()
    by_subject = visits.groupby("subject")[["time", "marker"]]
    before, after = by_subject.shift(1), by_subject.shift(-1)
    share = (after["time"] - visits["time"]) / (after["time"] - before["time"])
    residual = visits["marker"] - share * before["marker"] - (1 - share) * after["marker"]
    squares = (residual**2 / (1 + share**2 + (1 - share) ** 2)).groupby(visits["subject"])
    variance = squares.mean().fillna(0).to_numpy()
    freedom = (squares.count().to_numpy() + 1) / 2
    is_known = variance > 0
    if not is_known.any():
        return np.zeros(len(variance)), np.zeros(len(variance))
    least = np.median(variance[is_known]) / 100
    unbiased = np.log(variance.clip(min=least)) + 1 / freedom  # a log's mean is low by about that
    return unbiased, is_known / (_USUAL_VARIANCE + 2 / freedom + 2 / freedom**2)


def _shrunken_means(values: Floats, weights: Floats, centre: Ints, is_small: Bools) -> Floats:
    """Return each subject's centre's mean, shrunk as in a one-way model with random effects.

    Every argument has one entry a subject. Only the small centres count, and the others get 0.
    """
    weights = weights * is_small
    totals = np.bincount(centre, weights)
    centres, subjects = np.count_nonzero(totals), np.count_nonzero(weights)
    if not 1 < centres < subjects:
        return np.zeros(len(values))
    values = values - np.average(values, weights=weights)
    means = np.bincount(centre, weights * values) / totals.clip(min=1e-12)
    within = weights @ (values - means[centre]) ** 2 / (subjects - centres)
    excess = totals @ means**2 - (centres - 1) * within
    between = excess / (totals.sum() - totals @ totals / totals.sum())
    between = max(between, _LEAST_VARIANCE * within * subjects / weights.sum(), 1e-12)
    return (means * totals * between / (totals * between + within + 1e-300))[centre]


def _log_frailties(cohort: Cohort, cause: int, is_small: Bools) -> Floats:
    """Return the log of each subject's centre's gamma frailty, from the other subjects alone.

    The frailty is (shape + events) / (shape + expected events). The expected events come from the
    small centres' Nelson-Aalen hazard, and the shape is estimated by moments.
    """
    events = 1.0 * (cohort.cause == cause) * is_small
    entry, followup = cohort.subjects[["entry", "followup"]].to_numpy().T
    times = np.sort(followup[events > 0])
    entered = np.searchsorted(np.sort(entry[is_small]), times)
    left = np.searchsorted(np.sort(followup[is_small]), times)
    nelson_aalen = np.r_[0, np.cumsum(1 / (entered - left))]
    at_exit = nelson_aalen[np.searchsorted(times, followup, "right")]
    at_entry = nelson_aalen[np.searchsorted(times, entry, "right")]
    expected = (at_exit - at_entry) * is_small

    centre = cohort.centre
    all_events, all_expected = np.bincount(centre, events), np.bincount(centre, expected)
    excess = np.sum((all_events - all_expected) ** 2 - all_events)
    shape = 1 / max(float(excess / (all_expected @ all_expected + 1e-12)), _LEAST_VARIANCE)
    posterior_shape = shape + all_events[centre] - events
    posterior_rate = shape + all_expected[centre] - expected
    return np.log(posterior_shape / posterior_rate)
