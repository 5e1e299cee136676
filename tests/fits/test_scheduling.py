"""Fits take turns on the cores, and pool their rounds."""

from concurrent.futures import ThreadPoolExecutor
from threading import Event

import numpy as np
import pytest

from tbwiv_core.fits import scheduling as turns_module
from tbwiv_core.fits.pooling import PooledDraws
from tbwiv_core.fits.scheduling import CoreScheduler


def test_the_fit_that_has_had_the_least_goes_next():
    turns, order, used = CoreScheduler(1), [], (30, 0, 5)
    is_waiting = {seconds: Event() for seconds in used}

    def work(seconds):
        with turns.turn(seconds, is_waiting[seconds].set):
            order.append(seconds)

    with ThreadPoolExecutor(3) as threads, turns.turn(0, lambda: None):
        for seconds in used:
            threads.submit(work, seconds)
            is_waiting[seconds].wait()
    assert order == [0, 5, 30]


def test_a_fit_that_gives_up_waiting_holds_up_no_other():
    def give_up():
        raise KeyError

    turns = CoreScheduler(1)
    with turns.turn(9, give_up), pytest.raises(KeyError), turns.turn(0, give_up):
        pass
    with turns.turn(9, give_up) as cores:
        assert cores == 1


def test_the_clock_leaves_out_idle_time_and_most_of_a_long_silence(monkeypatch):
    turns, now = CoreScheduler(2), [0]
    monkeypatch.setattr(turns_module.time, "monotonic", lambda: now[0])
    with turns.turn(0, lambda: None):
        now[0] = 2
    now[0] = 1000
    with turns.turn(0, lambda: None):
        now[0] = 1001
        turns.tick()
        now[0] = 1100  # compiling
    assert turns.seconds == 2 + 1 + 3


def test_pooled_rounds_are_evenly_thinned_and_lose_no_divergence():
    def pool(iterations, thin, diverged):
        kept = np.array([iterations[thin - 1 :: thin]])
        divergences = np.isin(iterations, diverged).reshape(1, -1, thin).sum(axis=2)
        statistics = {"divergences": divergences, "iterations": np.full(kept.shape, thin)}
        arrays = {f"statistic:{name}": values for name, values in statistics.items()}
        return PooledDraws(
            arrays | {"log_likelihood": kept, "statistic:diverging": divergences > 0}, thin
        )

    both = pool(range(8), 1, [0, 2]).followed_by(pool(range(8, 16), 4, [9]))
    assert both.arrays["log_likelihood"].tolist() == [[3, 7, 11, 15]]
    assert both.arrays["statistic:divergences"].tolist() == [[2, 0, 1, 0]]
    assert (both.iterations, both.arrays["statistic:iterations"].sum()) == (16, 16)
