"""Each piece of work is done once for the whole class, and the students take turns."""

import logging
import threading
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from tbwiv_core.classroom import copying, limits
from tbwiv_core.classroom.room import Classroom
from tbwiv_core.common.errors import InputError
from tbwiv_core.workspace.doorbell import last_ring
from tbwiv_core.workspace.files import remove_folder, subfolders
from tbwiv_core.workspace.tasks.lanes import Lane
from tbwiv_core.workspace.tasks.status import State, record_stop
from tbwiv_core.workspace.tasks.task import Task
from tbwiv_core.workspace.worker import worker_count

_SECONDS_BETWEEN_ROUNDS = 0.5
_ROUNDS_BETWEEN_SWEEPS = 120
_MOST_AUTOMATIC = 16  # fits at once, which take turns among themselves


class Relay:
    """It gives the common workspace only as much as can run, so it decides whose turn is next."""

    def __init__(self, room: Classroom) -> None:
        self._room, self._stop = room, threading.Event()
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._rings: dict[Path, bytes] = {}  # of the students who have nothing waiting
        self._checked: set[Path] = set()  # the waiting tasks that are within their limits
        self._common: dict[str, Task] = {}  # by key, all that were handed in
        self._running: dict[str, tuple[Path, float]] = {}  # by key, for whom and since when
        self._last_turn: dict[Path, float] = {}

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        self._stop.set()
        self._thread.join()

    def one_round(self) -> None:
        wanted: dict[str, list[Task]] = {}
        for task in self._waiting():
            with _unless_deleted(task):
                wanted.setdefault(copying.key_of(task), []).append(task)
        for key in self._running.keys() - wanted.keys():
            self._common[key].cancel()
            del self._running[key]
        waiting = [key for key, tasks in wanted.items() if not self._is_in_hand(key, tasks)]
        while chosen := self._next_of(waiting, wanted):
            waiting.remove(chosen)
            with _unless_deleted(task := min(wanted[chosen], key=self._turn_of)):
                self._common[chosen] = copying.hand_in(task, self._room.common)
                self._running[chosen] = task.workspace, time.monotonic()
                self._last_turn[task.workspace] = time.monotonic()

    def sweep(self) -> None:
        """Delete the common data sets, studies and simulations that no student has any more."""
        for shelf in ("datasets", "uploads", "studies", "plans"):
            kept = {
                each.name for own in self._room.students for each in subfolders(own.path / shelf)
            }
            for folder in subfolders(self._room.common.path / shelf):
                is_in_use = any(
                    self._common[key].folder.is_relative_to(folder) for key in self._running
                )
                if folder.name not in kept and not is_in_use:
                    remove_folder(folder)

    def _serve(self) -> None:
        rounds = 0
        while not self._stop.wait(_SECONDS_BETWEEN_ROUNDS):
            try:
                self.one_round()
                if not (rounds := (rounds + 1) % _ROUNDS_BETWEEN_SWEEPS):
                    self.sweep()
            except Exception:  # the class must go on
                logging.getLogger(__name__).exception("The class's relay failed")

    def _waiting(self) -> list[Task]:
        """Return every student's tasks that wait or run, after refusing those over a limit."""
        tasks = []
        for student in self._room.students:
            if (ring := last_ring(student.path)) == self._rings.get(student.path):
                continue
            queue = student.queue()
            own = [task for task in queue if task.folder in self._checked]
            for task in (task for task in queue if task.folder not in self._checked):
                try:
                    limits.check_task(task, len(own))
                    limits.check_disk(student.path)
                    own.append(task)
                except InputError as refusal:
                    record_stop(task.folder, refusal)
            if not own:
                self._rings[student.path] = ring
            tasks += own
        self._checked = {task.folder for task in tasks}
        return tasks

    def _is_in_hand(self, key: str, tasks: list[Task]) -> bool:
        """Pass on its progress or its result, and return whether it needs no new turn."""
        if not (common := self._common.get(key)):
            return False
        state = common.status().state
        if state != State.DONE and key not in self._running:
            return False
        is_overdue = state != State.DONE and self._is_overdue(key)
        for task in tasks:
            with _unless_deleted(task):
                if state == State.DONE:
                    copying.hand_back(common, task)
                elif is_overdue:
                    record_stop(task.folder, _out_of_time())
                else:
                    copying.show_status(common, task)
        if is_overdue:
            common.cancel()
        if is_overdue or state not in (State.QUEUED, State.RUNNING):
            self._running.pop(key, None)
        return True

    def _is_overdue(self, key: str) -> bool:
        return time.monotonic() - self._running[key][1] > limits.MOST_SECONDS

    def _next_of(self, waiting: list[str], wanted: dict[str, list[Task]]) -> str | None:
        """Return the work to start next, if its lane has room."""
        busy = Counter(self._common[key].lane for key in self._running)
        room = dict.fromkeys(Lane, worker_count()) | {Lane.AUTOMATIC: _MOST_AUTOMATIC}
        free = {lane for lane in Lane if busy[lane] < room[lane]}
        possible = [key for key in waiting if wanted[key][0].lane in free]
        return min(possible, key=lambda key: min(map(self._turn_of, wanted[key])), default=None)

    def _turn_of(self, task: Task) -> tuple[int, float, float]:
        """The student with the least running goes first, and then whoever has waited longest."""
        running = sum(student == task.workspace for student, _ in self._running.values())
        return running, self._last_turn.get(task.workspace, 0.0), task.created


def _out_of_time() -> InputError:
    minutes = limits.MOST_SECONDS / 60
    return InputError(f"In a class, a task is stopped after {minutes:g} minutes.", "Ask for less.")


@contextmanager
def _unless_deleted(task: Task) -> Iterator[None]:
    """A student can delete a task at any moment. One that is still there records the error."""
    try:
        yield
    except (OSError, InputError) as error:
        record_stop(task.folder, error)
