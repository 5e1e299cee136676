"""A file that changes whenever work is queued, so that an idle worker need not read every task."""

import secrets
from contextlib import suppress
from pathlib import Path

_BELL = "locks/doorbell"


def ring(workspace: Path) -> None:
    with suppress(OSError):  # a worker still looks now and then
        (workspace / _BELL).parent.mkdir(exist_ok=True)
        (workspace / _BELL).write_bytes(secrets.token_bytes(8))


def last_ring(workspace: Path) -> bytes:
    """Return a value that differs after each ring."""
    try:
        return (workspace / _BELL).read_bytes()
    except OSError:
        return b""
