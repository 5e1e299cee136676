"""When an FPCA's eigenvalues would mislead."""

import numpy as np
import pandas as pd
import pytest

from tbwiv_core.basis.fpca import fpca_of_visits, reconstructed_trajectory
from tbwiv_core.cautions.of_fpca import fpca_cautions
from tbwiv_core.common.codes import Caution
from tests.support.notices import codes


def readings(seed, subjects=60, slope_sd=0.0, noise_sd=1.0):
    """Lines that cross at time 2.5, so that subjects do not differ in their mean."""
    rng = np.random.default_rng(seed)
    subject = np.repeat(np.arange(subjects), 8)
    time = np.sort(rng.uniform(0, 5, (subjects, 8))).ravel()
    level = rng.normal(0, slope_sd, subjects)[subject] * (time - 2.5)
    marker = level + rng.normal(0, noise_sd, len(time))
    return pd.DataFrame({"subject": subject, "time": time, "marker": marker})


def cautions(visits):
    return fpca_cautions(fpca_of_visits(visits), visits)


def test_pure_noise_is_named_and_a_difference_in_slope_alone_is_not():
    assert all(Caution.ONLY_NOISE in codes(cautions(readings(seed))) for seed in range(10))
    assert not any(cautions(readings(seed, subjects=15, slope_sd=1)) for seed in range(10))


@pytest.mark.parametrize(("row", "time", "words"), [(7, 11, "run to 11"), (0, -6, "start at -6")])
def test_a_lone_reading_that_doubles_the_span_is_named(row, time, words):
    visits = readings(0, slope_sd=1)
    visits.loc[row, "time"] = time
    (caution,) = cautions(visits)
    assert caution.code == Caution.EMPTY_STRETCH
    assert words in caution.fact


def test_components_rebuild_a_subject_whose_readings_have_little_noise():
    visits = readings(0, subjects=200, slope_sd=1, noise_sd=0.05)
    result, own = fpca_of_visits(visits), visits[visits["subject"] == 3]
    curve = reconstructed_trajectory(result, 3, result.components(), own["time"].to_numpy())
    assert curve == pytest.approx(own["marker"].to_numpy(), abs=0.2)
