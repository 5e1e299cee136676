"""What is needed of the operating system: its cores, and the C++ runtime on Windows."""

import os
from ctypes import CDLL

from tbwiv_core.common.errors import InputError

_ON_WINDOWS = os.name == "nt"


def check_cpp_runtime() -> None:
    """Refuse to run on Windows without Microsoft's Visual C++ runtime.

    Numba's wheel for Windows needs it, and fails without naming it.
    """
    if _ON_WINDOWS:
        try:
            CDLL("msvcp140.dll")
        except OSError as error:
            raise InputError(
                "TB-WIV needs Microsoft's Visual C++ runtime (MSVCP140.dll), which this computer "
                "lacks. Install it with `winget install Microsoft.VCRedist.2015+.x64`, or from "
                "https://aka.ms/vs/17/release/vc_redist.x64.exe, and start again."
            ) from error


def usable_cores() -> int:
    """Return the number of cores that this process is allowed to use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
