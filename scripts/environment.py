"""Make .venv with the pinned packages, unless it is up to date. Arguments are requirements files.

It runs before anything is installed, so it uses the standard library alone. With ``--suits`` it
only tells, by its exit status, whether the Python that runs it will do.
"""

import os
import platform
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
OLDEST, NEWEST = (3, 11), (3, 14)


def suits() -> bool:
    """Return whether there are wheels for this Python. There are none for Intel's on a Mac."""
    return (
        OLDEST <= sys.version_info[:2] <= NEWEST
        and platform.python_implementation() == "CPython"
        and not sysconfig.get_config_var("Py_GIL_DISABLED")
        and (platform.system(), platform.machine()) != ("Darwin", "x86_64")
        and (os.name != "nt" or sysconfig.get_platform() == "win-amd64")
    )


def set_up(requirements: "list[str]") -> None:
    """Make .venv if need be, and install the requirements files that have changed."""
    if not _succeeds(PYTHON, __file__, "--suits"):  # such as when its Python has been removed
        _create()
    stale = [name for name in requirements if _recorded(name) != _wanted(name)]
    if not stale:
        return
    _say(f"Installing {' and '.join(stale)} into .venv. The first time takes a few minutes.")
    _install([f"--requirement={name}" for name in stale] + ["--editable", "."])
    packages = next(VENV.glob("Lib/site-packages" if os.name == "nt" else "lib/*/site-packages"))
    _link_checkout(packages)
    _say("Compiling the packages, so that the app starts quickly.")
    # On every core, and without their tests. A file that is for another Python may fail.
    _succeeds(PYTHON, "-m", "compileall", "-q", "-j", "0", "-x", _tests_in(packages), packages)
    for name in stale:
        _stamp(name).write_bytes(_wanted(name))


def _create() -> None:
    """Make an empty .venv, with uv if it is installed."""
    if uv := shutil.which("uv"):
        command = [uv, "venv", "--quiet", "--python", sys.executable]
    else:
        command = [sys.executable, "-mvenv"]
    if subprocess.call([*command, "--clear", str(VENV)]):
        shutil.rmtree(VENV, ignore_errors=True)
        message = "Could not make .venv."
        if sys.platform == "linux":
            message += " On Debian or Ubuntu, run `sudo apt install python3-venv`."
        sys.exit(message)


def _install(arguments: "list[str]") -> None:
    """Install packages into .venv, with uv if it is installed, or else with pip."""
    if uv := shutil.which("uv"):
        command = [uv, "pip", "install", "--quiet", "--python", str(PYTHON)]
    else:
        command = [str(PYTHON), "-m", "pip", "install", "--quiet", "--no-compile"]
    if subprocess.call(command + arguments, cwd=ROOT):
        sys.exit("The packages could not be installed, for the reason above. See docs/install.md.")


def _link_checkout(packages: Path) -> None:
    """Point the editable install at the checkout by a relative path.

    On Windows, Python before 3.13 misreads a .pth file with accents.
    """
    for link in packages.glob("*tbwiv.pth"):
        link.write_text(os.path.relpath(ROOT, packages.resolve()), encoding="utf-8")


def _tests_in(packages: Path) -> str:
    """Return a regular expression for the files of the installed packages' own tests."""
    return rf"{packages.name}[/\\].*[/\\]tests[/\\]"


def _stamp(requirements: str) -> Path:
    """Return the file that records what was last installed from this requirements file."""
    return VENV / f"installed-{'-'.join(Path(requirements).parts)}"


def _wanted(requirements: str) -> bytes:
    """Return what the stamp of this requirements file holds when .venv is up to date."""
    return (ROOT / requirements).read_bytes() + (ROOT / "pyproject.toml").read_bytes()


def _recorded(requirements: str) -> bytes:
    """Return what the stamp of this requirements file holds now."""
    return _stamp(requirements).read_bytes() if _stamp(requirements).exists() else b""


def _succeeds(*command: "str | Path") -> bool:
    """Run a command silently, and return whether it started and exited with 0."""
    try:
        return not subprocess.run(command, capture_output=True).returncode
    except OSError:
        return False


def _say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


if __name__ == "__main__":
    if sys.argv[1:] == ["--suits"]:
        sys.exit(not suits())
    set_up(sys.argv[1:])
