"""Finding a C++ compiler that works."""

import os
import platform
import shutil
import subprocess
from contextlib import suppress

from tbwiv_core.common.errors import InputError

_HELP = {
    "Darwin": "run `xcode-select --install`",
    "Windows": "install RTools, or run `python -m cmdstanpy.install_cxx_toolchain`",
}
_USUAL_HELP = "install g++ and make, on Debian or Ubuntu with `sudo apt install build-essential`"


def find_compiler() -> str | None:
    """Return the path of a C++ compiler that runs, or None.

    Each candidate is run, because macOS has a ``g++`` that only offers to install one.
    """
    if platform.system() == "Windows":
        import cmdstanpy

        with suppress(ValueError):  # there is no RTools
            cmdstanpy.utils.cxx_toolchain_path()  # which puts it on the PATH
    names = [os.environ["CXX"]] if os.environ.get("CXX") else ["g++", "clang++", "c++"]
    return next(
        (path for path in map(shutil.which, names) if path and _reports_version(path)), None
    )


def require_compiler() -> str:
    """Return the path of a C++ compiler, or raise an error that says how to install one."""
    if compiler := find_compiler():
        return compiler
    raise InputError(
        f"Stan needs a C++ compiler: {_HELP.get(platform.system(), _USUAL_HELP)}. "
        "The built-in engine works without one."
    )


def _reports_version(compiler: str) -> bool:
    try:
        return not subprocess.run([compiler, "--version"], capture_output=True).returncode
    except OSError:
        return False
