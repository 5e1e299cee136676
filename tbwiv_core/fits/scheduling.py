"""How the automatic fits of one process share its cores, and the clock of their budgets."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import count

from tbwiv_core.common.errors import InputError
from tbwiv_core.common.system import usable_cores
from tbwiv_core.data.cohort.cohort import Cohort

USUAL_BUDGET = 300.0  # seconds
_SUBJECTS_IN_USUAL_BUDGET = 1500
_POLL_SECONDS = 0.5
_LONGEST_SILENCE = 3.0  # seconds


def budget_for(cohort: Cohort, given: float | None = None) -> float:
    """Return the seconds allowed: those given, or five minutes and more for a large study."""
    if given is None:
        return USUAL_BUDGET * max(1, len(cohort.subjects) / _SUBJECTS_IN_USUAL_BUDGET)
    if not given > 0:
        raise InputError(f"The budget must be above 0 seconds, not {given:g}.")
    return given


class CoreScheduler:
    """A queue in which fits take turns on the cores, with the clock for their budgets.

    As many fits as there are cores work at once, and the one that has had the least time goes next.
    So quick answers come first, and a hard model cannot use up the time of the others.
    """

    def __init__(self, cores: int) -> None:
        self.cores = cores
        self._changed = threading.Condition()
        self._arrivals = count()
        self._waiting: set[tuple[float, int]] = set()  # (seconds used, order of arrival)
        self._working = 0
        self._seconds = 0.0
        self._last_tick: float | None = None

    @property
    def seconds(self) -> float:
        """The time for which any fit has been at work.

        A long silence counts as a short one. It means that the engines were compiling, or that
        the computer slept, and neither should use up a budget.
        """
        return self._seconds

    def tick(self) -> None:
        """Advance the clock, to note that a fit is still at work."""
        with self._changed:
            now = time.monotonic()
            if self._last_tick is not None:
                self._seconds += min(now - self._last_tick, _LONGEST_SILENCE)
            self._last_tick = now

    @contextmanager
    def turn(self, seconds_used: float, while_waiting: Callable[[], None]) -> Iterator[int]:
        """Wait for a turn, and yield the number of cores that it may use.

        ``seconds_used`` is the time that this fit has had so far. ``while_waiting`` is called now
        and then, and raises to give up.
        """
        cores = self._wait_for_turn(seconds_used, while_waiting)
        try:
            self.tick()
            yield cores
        finally:
            self.tick()
            with self._changed:
                self._working -= 1
                if not self._working:
                    self._last_tick = None
                self._changed.notify_all()

    def _wait_for_turn(self, seconds_used: float, while_waiting: Callable[[], None]) -> int:
        """Queue until this fit is next and a core is free, and return its share of the cores."""
        with self._changed:
            place = seconds_used, next(self._arrivals)
            self._waiting.add(place)
        try:
            while True:
                with self._changed:
                    if self._changed.wait_for(lambda: self._is_next(place), _POLL_SECONDS):
                        sharing = self._working + len(self._waiting)
                        self._working += 1
                        return max(1, self.cores // sharing)
                while_waiting()
        finally:
            with self._changed:
                self._waiting.remove(place)
                self._changed.notify_all()

    def _is_next(self, place: tuple[float, int]) -> bool:
        return self._working < self.cores and place == min(self._waiting)


# Every saved fit that this process runs uses this one, so any that run together share the cores.
SHARED_SCHEDULER = CoreScheduler(usable_cores())
