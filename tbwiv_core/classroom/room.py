"""The workspaces of a class, and the tickets by which each browser finds its own."""

import hashlib
import hmac
import secrets
import shutil
import threading
from pathlib import Path

from tbwiv_core.classroom.folder import COMMON
from tbwiv_core.classroom.limits import MOST_STUDENTS, StudentStore
from tbwiv_core.common.errors import InputError
from tbwiv_core.workspace.store import Store


class Classroom:
    """A workspace for each student, and a ``common`` one that does their work.

    Only the common workspace has workers, and no page ever shows it.
    """

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._secret = secrets.token_bytes(32)
        self._students: dict[str, Store] = {}  # by ticket
        self._guard = threading.Lock()
        self.common = Store(folder / COMMON)

    @property
    def students(self) -> list[Store]:
        """The workspaces of the students who have come so far."""
        with self._guard:
            return list(self._students.values())

    def new_ticket(self) -> str:
        """Return a ticket for a browser's cookie: a random name, signed by this class."""
        name = secrets.token_hex(16)
        return f"{name}.{self._signature(name)}"

    def accepts(self, ticket: str | None) -> bool:
        """Return whether this class issued the ticket."""
        name, _, signature = (ticket or "").partition(".")
        return hmac.compare_digest(signature.encode(), self._signature(name).encode())

    def workspace_of(self, ticket: str | None) -> Store:
        """Return the workspace of the ticket's holder, which is made when first asked for."""
        if not (ticket and self.accepts(ticket)):
            raise InputError(
                "This class keeps your work apart by a cookie, which your browser did not send.",
                "Allow cookies for this address, and reload the page.",
            )
        with self._guard:
            if ticket not in self._students:
                if len(self._students) >= MOST_STUDENTS:
                    raise InputError(f"This class is full, with {MOST_STUDENTS} browsers.")
                self._students[ticket] = StudentStore(self._folder / secrets.token_hex(8))
            return self._students[ticket]

    def close(self) -> None:
        """Delete every workspace of the class."""
        shutil.rmtree(self._folder, ignore_errors=True)

    def _signature(self, name: str) -> str:
        return hmac.new(self._secret, name.encode(), hashlib.sha256).hexdigest()
