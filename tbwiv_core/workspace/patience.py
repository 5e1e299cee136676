"""Waiting for a file that another program has open.

Windows refuses to replace, rename or delete it meanwhile, and to read one that is being replaced.
The other program is usually the app itself, an antivirus or a backup, and soon lets go.
"""

import os
from collections.abc import Callable
from typing import TypeVar

from tenacity import Retrying, retry_if_exception_type, stop_after_delay, wait_exponential

# Elsewhere a refusal is for good.
PATIENCE_SECONDS = 5.0 if os.name == "nt" else 0.0

Result = TypeVar("Result")


def patiently(action: Callable[[], Result]) -> Result:
    return Retrying(
        retry=retry_if_exception_type(PermissionError),
        wait=wait_exponential(multiplier=0.002, max=0.1),
        stop=stop_after_delay(PATIENCE_SECONDS),
        reraise=True,
    )(action)
