"""Each piece of work is done once for the whole class, and the students take turns."""

import logging
import threading
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from tbwiv_core.classroom import copying, limits
from tbwiv_core.classroom.room import Classroom
from tbwiv_core.common.errors import InputError
from tbwiv_core.workspace.files import remove_folder, subfolders
from tbwiv_core.workspace.store import Store
from tbwiv_core.workspace.tasks.lanes import Lane
from tbwiv_core.workspace.tasks.status import State, record_failure
from tbwiv_core.workspace.tasks.task import Task, queue_token
from tbwiv_core.workspace.worker import worker_count

_SECONDS_BETWEEN_ROUNDS = 0.5
_ROUNDS_BETWEEN_SWEEPS = 120
_MOST_AUTOMATIC = 16  # fits at once, which take turns among themselves


class _Turn(NamedTuple):
    """The workspace of the student for whom some work was started, and when (monotonic seconds)."""

    student: Path
    started: float


class Relay:
    """A thread that copies students' requests to the common workspace, and results back.

    It gives the common workspace only as much as can run at once, and so decides whose turn is
    next. Tasks that ask for the same work have the same key, from ``copying.work_key``.
    """

    def __init__(self, room: Classroom) -> None:
        self._room = room
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._idle_tokens: dict[Path, bytes] = {}  # by student, the queue's token when last empty
        self._admitted: set[Path] = set()  # the folders of pending tasks that passed the limits
        self._common_tasks: dict[str, Task] = {}  # by key, every task that was ever copied in
        self._running: dict[str, _Turn] = {}  # by key
        self._last_turn: dict[Path, float] = {}  # by student, when their last turn began

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        self._stop.set()
        self._thread.join()

    def run_round(self) -> None:
        """Cancel work that nobody wants, pass on progress and results, and start what has room."""
        wanted: dict[str, list[Task]] = {}
        for task in self._pending_tasks():
            with _recording_errors(task):
                wanted.setdefault(copying.work_key(task), []).append(task)

        for key in self._running.keys() - wanted.keys():
            self._common_tasks[key].cancel()
            del self._running[key]

        waiting = []
        for key, tasks in wanted.items():
            if not self._pass_on(key, tasks):
                waiting.append(key)

        while key_to_start := self._next_key(waiting, wanted):
            waiting.remove(key_to_start)
            self._start_work(key_to_start, min(wanted[key_to_start], key=self._turn_order))

    def sweep(self) -> None:
        """Delete the common data sets, studies and simulations that no student has any more."""
        for subfolder in ("datasets", "uploads", "studies", "plans"):
            kept = {
                folder.name
                for student in self._room.students
                for folder in subfolders(student.path / subfolder)
            }
            for folder in subfolders(self._room.common.path / subfolder):
                is_in_use = any(
                    self._common_tasks[key].folder.is_relative_to(folder) for key in self._running
                )
                if folder.name not in kept and not is_in_use:
                    remove_folder(folder)

    def _serve(self) -> None:
        """Run rounds until stopped, with a sweep now and then."""
        rounds = 0
        while not self._stop.wait(_SECONDS_BETWEEN_ROUNDS):
            try:
                self.run_round()
                rounds += 1
                if rounds % _ROUNDS_BETWEEN_SWEEPS == 0:
                    self.sweep()
            except Exception:  # the class must go on
                logging.getLogger(__name__).exception("The class's relay failed")

    def _pending_tasks(self) -> list[Task]:
        """Return every student's tasks that wait or run, after refusing those over a limit."""
        tasks = []
        for student in self._room.students:
            token = queue_token(student.path)
            if token == self._idle_tokens.get(student.path):  # they have queued nothing since
                continue
            admitted = self._admit(student)
            if not admitted:
                self._idle_tokens[student.path] = token
            tasks += admitted
        self._admitted = {task.folder for task in tasks}
        return tasks

    def _admit(self, student: Store) -> list[Task]:
        """Return a student's pending tasks, after failing each new one that breaks a limit."""
        queue = student.queue()
        admitted = [task for task in queue if task.folder in self._admitted]
        new_tasks = [task for task in queue if task.folder not in self._admitted]
        for task in new_tasks:
            try:
                limits.check_task(task, len(admitted))
                limits.check_disk(student.path)
                admitted.append(task)
            except InputError as refusal:
                record_failure(task.folder, refusal)
        return admitted

    def _pass_on(self, key: str, tasks: list[Task]) -> bool:
        """Give the students' tasks the progress or result of this work, and stop it if overdue.

        Return False if there is nothing to pass on, because the work has yet to be started.
        """
        common_task = self._common_tasks.get(key)
        if not common_task:
            return False
        state = common_task.status().state
        if state != State.DONE and key not in self._running:
            return False
        is_overdue = state != State.DONE and self._is_overdue(key)
        for task in tasks:
            with _recording_errors(task):
                if state == State.DONE:
                    copying.copy_result(common_task, task)
                elif is_overdue:
                    record_failure(task.folder, _out_of_time())
                else:
                    copying.copy_status(common_task, task)
        if is_overdue:
            common_task.cancel()
        if is_overdue or state not in (State.QUEUED, State.RUNNING):
            self._running.pop(key, None)
        return True

    def _start_work(self, key: str, task: Task) -> None:
        """Queue the task's work in the common workspace, as a turn of the task's student."""
        with _recording_errors(task):
            self._common_tasks[key] = copying.copy_request(task, self._room.common)
            self._running[key] = _Turn(task.workspace, time.monotonic())
            self._last_turn[task.workspace] = time.monotonic()

    def _is_overdue(self, key: str) -> bool:
        return time.monotonic() - self._running[key].started > limits.MOST_SECONDS

    def _next_key(self, waiting: list[str], wanted: dict[str, list[Task]]) -> str | None:
        """Return the key of the work to start next, or None if none waits in a lane with room."""
        busy = Counter(self._common_tasks[key].lane for key in self._running)
        capacity = dict.fromkeys(Lane, worker_count()) | {Lane.AUTOMATIC: _MOST_AUTOMATIC}
        free_lanes = {lane for lane in Lane if busy[lane] < capacity[lane]}
        possible = [key for key in waiting if wanted[key][0].lane in free_lanes]
        return min(possible, key=lambda key: min(map(self._turn_order, wanted[key])), default=None)

    def _turn_order(self, task: Task) -> tuple[int, float, float]:
        """Return a sort key that is least for the task whose turn is next.

        The student with the least running goes first, and then whoever has waited longest.
        """
        running = sum(turn.student == task.workspace for turn in self._running.values())
        return running, self._last_turn.get(task.workspace, 0.0), task.created


def _out_of_time() -> InputError:
    minutes = limits.MOST_SECONDS / 60
    return InputError(f"In a class, a task is stopped after {minutes:g} minutes.", "Ask for less.")


@contextmanager
def _recording_errors(task: Task) -> Iterator[None]:
    """Record an error of a file or of the data as the task's failure, and carry on.

    A student can delete a task at any moment, and then there is nowhere to record it.
    """
    try:
        yield
    except (OSError, InputError) as error:
        record_failure(task.folder, error)
